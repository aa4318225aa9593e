"""Every measure that a table can show, each with its heading. A new one is one entry here."""

import math
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

import numpy as np

from kpd.errors import InputError
from kpd.measures import classes, own
from kpd.measures.estimates import Sample, change, mean, over_seeds, ratio
from kpd.measures.fairness import RHO, fairness
from kpd.measures.fields import BY_FIELD
from kpd.measures.programmes import BY_CPRA, PROGRAMME_MEASURES, rate, yearly
from kpd.measures.quantities import (
    KIDNEYS_NOTE,
    Measure,
    NamedValues,
    Quantity,
    Spread,
    mean_of,
    per,
    sum_of,
)
from kpd.measures.record_figures import record_figure
from kpd.measures.results import CaseResult, Means, NotRun
from kpd.simulation.cpra_groups import cpra_group_shares, first_bands

RATE = "programme.altruist_rate"
_BANDS_SCORE = "A cPRA band scores its share of the population ÷ its unmatched, so higher is fairer"
_OF_SCORES = {
    "utilitarian": "Utilitarian fairness is the scores' weighted mean",
    "nash": "Nash fairness is the scores' weighted geometric mean",
    "egalitarian": "Egalitarian fairness is the lowest score",
}


def measure(outcome: CaseResult, name: str) -> Sample:
    """Return the bootstrap sample of a named measure in one case."""
    found = lookup(name)
    assert isinstance(found, Measure)
    return found.of(outcome)


def _less_kpd(name: str) -> Quantity:
    return lambda o: measure(o, name) - measure(o.kpd, name)


def unmatched(means: Means) -> Sample:
    """Count the unmatched patients in each cPRA band.

    Those who departed count too, so that no policy looks fair because its patients left.
    """
    return means["final_pool"] + means["departed"]


def fairness_by_seed(outcome: CaseResult, rho: float) -> Callable[[Means], Sample]:
    """Return the function that gives one learning seed's fairness score, relative to KPD's."""
    population = outcome.settings.population
    starts = outcome.settings.evaluation.fairness_groups
    shares = cpra_group_shares(population, starts)

    def score(means: Means) -> Sample:
        if "unmatched" in means.series:  # the groups split a band, so the runs counted them
            return fairness(means["unmatched"], shares, rho)
        by_group = np.add.reduceat(unmatched(means), first_bands(population, starts), axis=1)
        return fairness(by_group, shares, rho)

    kpd = score(outcome.kpd.trials[0])
    return lambda means: ratio(score(means), kpd)


def _blood_group_fairness(name: str) -> Measure:
    """Return the fairness score over the patients' blood groups. `name` is ρ or a score's name."""
    rho = RHO[name] if name in RHO else float(name)

    def relative_score(outcome: CaseResult) -> Sample:
        population = outcome.settings.population
        shares = (population.patient_groups or population.blood_groups).shares
        present = np.flatnonzero(shares)

        def score(means: Means) -> Sample:
            counts = means["by_group.final_pool"] + means["by_group.departed"]
            return fairness(counts[:, present], np.take(shares, present), rho)

        return outcome.pooled(lambda means: ratio(score(means), score(outcome.kpd.trials[0])))

    which = name if name in RHO else f"ρ = {rho:g}"
    return replace(_fairness(f"Fairness over blood groups, {which}", rho), of=relative_score)


def _fairness(heading: str, rho: float, *definition: str) -> Measure:
    note = "KPD with W = 0 has fairness 1."
    return Measure(
        heading, lambda o: o.pooled(fairness_by_seed(o, rho)), note, definition=definition
    )


def _match_rate(outcome: CaseResult) -> Sample:
    return 100 * outcome.pooled(lambda means: classes.share(means, "transplants", "participants"))


def _lowest(kind: str) -> Quantity:
    def rates(means: Means) -> Sample:
        return 100 * classes.share(means, f"{kind}.transplants", f"{kind}.participants")

    return lambda o: o.pooled(lambda means: classes.lowest(rates(means)))


def unpenalised(outcome: CaseResult) -> CaseResult:
    """Return the case with the same rule and parameters, but with W = 0."""
    for other in outcome.peers:
        if other.weight == 0 and outcome.like(other):
            return other
    raise NotRun


def _penalty_gain(name: str) -> Quantity:
    return lambda o: measure(o, name) - measure(unpenalised(o), name)


def _per_altruist(name: str, marginal: bool) -> Quantity:
    """Return the gain for each extra altruist, from the next lower rate or else from none."""

    def gain(outcome: CaseResult) -> Sample:
        lower = [
            other
            for other in outcome.peers
            if outcome.like(other, but=RATE)
            and (outcome.name, outcome.weight) == (other.name, other.weight)
            and other.setting(RATE) < outcome.setting(RATE)
            and (marginal or other.setting(RATE) == 0)
        ]
        if not lower:
            raise NotRun
        before = max(lower, key=lambda other: other.setting(RATE))
        return ratio(*(outcome.mean(n) - before.mean(n) for n in (name, "altruists")))

    return gain


def _lengths(cases: list[CaseResult]) -> dict[str, Measure]:
    """Return a column for each length of cycle and of chain. Lengths beyond 5 share one.

    Chains come first if their cap varies.
    """
    columns = {}
    kinds = [("cycle", 2), ("chain", 1)]
    if len({outcome.setting("matching.max_chain") for outcome in cases}) > 1:
        kinds.reverse()
    for kind, first in kinds:
        cap = max(outcome.setting(f"matching.max_{kind}") for outcome in cases)
        for size in range(first, min(cap, 6) + 1):
            part, more = (slice(5, None), "+") if size == 6 else (slice(size - 1, size), "")
            total = sum_of(f"{kind}_transplants", part)
            columns[f"{kind}_{size}{more}"] = Measure(f"In {size}{more}-{kind}s", total)
    return columns


def _repeats(cases: list[CaseResult]) -> dict[str, Measure]:
    return {
        f"repeats_{group}": Measure(
            f"Of group {group}", sum_of("repeat_altruists", slice(i, i + 1))
        )
        for i, group in enumerate(classes.GROUPS)
    }


def _last_steps(outcome: CaseResult) -> Sample:
    """Return the mean change of the weights in the last ten updates, in percent."""
    if not outcome.case.trials[0].steps:
        raise NotRun
    by_seed = [mean([np.mean(trial.steps[-10:])]) for trial in outcome.case.trials]
    return over_seeds(by_seed, outcome.runs, outcome.confidence)


def _autocorrelation(outcome: CaseResult) -> Sample:
    by_seed = [trial.autocorrelation for trial in outcome.case.trials]
    samples = [mean([value]) for value in by_seed if value is not None]
    if not samples:
        raise NotRun
    return over_seeds(samples, outcome.runs, outcome.confidence)


def _weights(outcome: CaseResult) -> dict[str, list[float]] | None:
    """Return the range of a learned policy's weights, or the terms of a tuned one."""
    history = outcome.case.course
    if history is None or history.values:
        return None
    if not history.terms:
        return {"Least and most": [np.min(history.pairs[-1]), np.max(history.pairs[-1])]}
    parts: dict[str, list[float]] = {}
    for label, value in history.terms.items():
        kind = label.split()[0] if label.startswith(("cPRA", "Altruist")) else "Class"
        parts.setdefault(kind, []).append(value)
    return parts


# fmt: off
MEASURES: dict[str, Measure | Spread | NamedValues] = {
    "kidneys": Measure("Kidneys", mean_of("kidneys"), KIDNEYS_NOTE),
    "kidneys_vs_kpd": Measure("Kidneys gained over KPD", _less_kpd("kidneys"), KIDNEYS_NOTE),
    "transplants": Measure("Transplants", mean_of("transplants")),
    "transplants_vs_kpd": Measure("Transplants gained over KPD", _less_kpd("transplants")),
    "listed": Measure("To the list", lambda o: o.mean("kidneys") - o.mean("transplants")),
    "listed_vs_kpd": Measure("To the list, gained over KPD", _less_kpd("listed")),
    "match_rate": Measure("Matched, %", _match_rate),
    "departed": Measure("Departed, %", rate("by_band", "departed")),
    "wait_recipients": Measure(
        "Wait of recipients, months", per("wait_of_recipients", "transplants")),
    "wait_all": Measure(
        "Wait of all, months", per("wait_total", "participants"),
        definition=("Wait of all is total wait ÷ patients, matched or not",)),
    "wait_vs_kpd": Measure("Wait of all against KPD, months", _less_kpd("wait_all")),
    "wait_per_transplant": Measure(
        "Total wait ÷ transplants, months", per("wait_total", "transplants"),
        "Total wait ÷ transplants is our reading of the paper's Wait Time."),
    "altruist_usage": Measure("Altruists used, %", per("altruists_used", "altruists", 100)),
    "altruists_used": Measure("Altruists used", mean_of("altruists_used")),
    "altruists_waiting": Measure("Altruists still waiting", mean_of("altruists_waiting")),
    "repeat_altruists": Measure(
        "Altruists who gave more than once", sum_of("repeat_altruists", slice(None))),
    "repeats_by_group": Spread("Those altruists, by blood group", _repeats),
    **{name: _fairness(f"{name.capitalize()} fairness", rho, _BANDS_SCORE, _OF_SCORES[name])
       for name, rho in RHO.items()},
    "lowest_band": Measure(
        "Worst-served cPRA band matched, %", _lowest("by_band"),
        definition=(
            "The worst-served band has the lowest share of its own patients matched",
            "Egalitarian fairness is another measure, and can disagree: it sets a band's "
            "unmatched patients against its share of the whole population")),
    "lowest_group": Measure("Worst-served blood group matched, %", _lowest("by_group")),
    "worst_change": Measure(
        "Worst change from KPD, points", lambda o: classes.lowest(classes.changes(o)),
        "The worst change is in the match rate of the cPRA band or blood group that fares worst."),
    "losers": NamedValues("Who clearly loses to KPD, points", lambda o: classes.shifts(o, -1)),
    "losing_pairs": NamedValues(
        "Pair types that clearly lose, points", lambda o: classes.shifts(o, -1, ("by_type",))),
    "penalty_gain": Measure("Gain over W = 0, percentage points", _penalty_gain("match_rate")),
    "penalty_kidneys": Measure("Kidneys gained over W = 0", _penalty_gain("kidneys"), KIDNEYS_NOTE),
    "hindsight": Measure(
        "Hindsight bound, %", per("hindsight", "participants", 100),
        "The hindsight bound holds for any policy, if each altruist gives once.",
        needs_bounds=True),
    "o_bound": Measure(
        "Bound from O donors, %", per("o_bound", "participants", 100), needs_bounds=True),
    "hindsight_closed": Measure(
        "Distance to bound closed, %",
        lambda o: 100 * ratio(
            measure(o, "transplants_vs_kpd"), o.mean("hindsight") - o.kpd.mean("transplants")),
        "Where nobody departs, delay alone closes the distance to the bound.", needs_bounds=True),
    "per_altruist": Measure(
        "Transplants per altruist", _per_altruist("transplants", False),
        definition=("Transplants per altruist are those gained over having no altruists",)),
    "per_extra_altruist": Measure(
        "Transplants per extra altruist", _per_altruist("transplants", True),
        definition=("Transplants per extra altruist are those gained over the next lower rate",)),
    "kidneys_per_altruist": Measure(
        "Kidneys per altruist", _per_altruist("kidneys", False), KIDNEYS_NOTE,
        definition=("Kidneys per altruist are those gained over having no altruists",)),
    "lengths": Spread("Transplants by length", _lengths),
    "last_steps": Measure(
        "Change at each of the last ten updates, %", _last_steps,
        "An update's change is a mean over the weights."),
    "autocorrelation": Measure(
        "Autocorrelation of the weights", _autocorrelation,
        "The autocorrelation is of the log weights at a lag of one update, in the second half."),
    "proven": Measure("Rounds proven, %", per("rounds_optimal", "rounds", 100)),
    **PROGRAMME_MEASURES,
    "weights": NamedValues("Weights", _weights),
}
# fmt: on


def _mechanisms_total(name: str) -> Measure:
    """Return the measure of what a mechanism counted under `name`.

    It is 0 in a case that never counted it, provided that another case of the table did.
    """
    key = f"totals.{name}"

    def total(outcome: CaseResult) -> Sample:
        if not any(key in other.case.trials[0].series for other in (outcome, *outcome.peers)):
            raise NotRun
        zero = mean(np.zeros(outcome.runs))
        return outcome.pooled(lambda means: means[key] if key in means.series else zero)

    words = name.replace("_", " ")
    return Measure(words[:1].upper() + words[1:], total)


def _difference(inner: Measure) -> Measure:
    heading = "Change in " + inner.heading[0].lower() + inner.heading[1:]
    return replace(
        inner,
        heading=heading.replace(", %", ", points"),
        of=lambda outcome: inner.of(outcome) - inner.of(outcome.reference),
    )


def _percent_change(inner: Measure) -> Measure:
    name = inner.heading.partition(",")[0]
    return replace(
        inner,
        heading=f"Change in {name[0].lower()}{name[1:]}, %",
        of=lambda outcome: change(inner.of(outcome), inner.of(outcome.reference)),
    )


_OF_A_COLUMN = {"difference": _difference, "percent_change": _percent_change, "yearly": yearly}


def lookup(
    column: str, own_measures: Collection[str] | None = None
) -> Measure | Spread | NamedValues:
    """Return the measure that a config names, or raise ValueError if there is none.

    Without `own_measures`, any other plain name is taken for a user's own measure.
    """
    if column in MEASURES:
        return MEASURES[column]
    figure = record_figure(column)
    if figure:
        return Measure(figure.heading, mean_of(f"totals.{column}"))
    if column.isidentifier() and (own_measures is None or column in own_measures):
        return Measure(own.heading_of(column), own.quantity(column))
    call = re.fullmatch(r"(\w+)\((.+)\)", column)
    function, argument = call.groups() if call else ("", "")
    if function == "total":
        return _mechanisms_total(argument)
    if function == "fairness" and not math.isnan(float(argument)):
        return _fairness(f"Fairness, ρ = {float(argument):g}", float(argument))
    if function == "blood_group_fairness" and (argument in RHO or not math.isnan(float(argument))):
        return _blood_group_fairness(argument)
    if function in BY_CPRA:
        return BY_CPRA[function](argument)
    if function in BY_FIELD:
        return BY_FIELD[function](argument)
    if function in _OF_A_COLUMN:
        inner = lookup(argument, own_measures)
        if isinstance(inner, Measure):
            return _OF_A_COLUMN[function](inner)
    of_a_column = ", ".join(f"{name}(COLUMN)" for name in _OF_A_COLUMN)
    forms = f"fairness(rho), total(NAME), mean(FIELD), {of_a_column}"
    names = ", ".join([*(own_measures or ()), *MEASURES])
    raise ValueError(f"{column!r} is not {forms}, a name under `measures`, or one of {names}")


def check_columns(columns: Iterable[str], where: str, own_measures: Collection[str] = ()) -> None:
    for name in own_measures:
        if name in MEASURES or record_figure(name):
            raise InputError(f"measures.{name}: a built-in measure has this name; choose another")
    for number, column in enumerate(columns):
        try:
            lookup(column, own_measures)
        except ValueError as error:
            raise InputError(f"{where}.{number}: {error}") from None
