"""Published figures that totals cannot give, since they need the record of each person in a run.

They are worked out only for the figures of a programme, and then stand among the run's totals.
"""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.config.settings import Settings
from kpd.people.groups import Group
from kpd.simulation.log import RunLog
from kpd.simulation.patients import Outcome, Patients, measured, patients_of

_RIDGE = 0.01  # keeps a class in which nobody is transplanted from a ratio of exactly 0
_RATIO = re.compile(r"(adjusted_|)chance\((?:cpra (\d+)-(\d+)|(group|donor) (O|B|AB))\)")


class RecordFigure(NamedTuple):
    heading: str
    of: Callable[[RunLog, Settings], float]


def hazard_ratios(features: Floats, times: Floats, events: Bools) -> Floats:
    """Fit Cox's regression, with Breslow's rule for ties. `features` has a row for each person."""
    from scipy.optimize import minimize

    moments, counts = np.unique(times[events], return_counts=True)
    at_risk = (times >= moments[:, None]).astype(float)

    def loss(slopes: Floats) -> tuple[float, Floats]:
        scores = features @ slopes
        hazards = np.exp(scores)
        totals = at_risk @ hazards
        expected = hazards * ((counts / totals) @ at_risk)
        value = counts @ np.log(totals) - scores[events].sum() + _RIDGE * slopes @ slopes
        return value, features.T @ (expected - events) + 2 * _RIDGE * slopes

    start = np.zeros(features.shape[1])
    return np.asarray(np.exp(minimize(loss, start, jac=True, method="L-BFGS-B").x))


def _indicators(classes: Ints) -> list[Bools]:
    return [classes == each for each in np.unique(classes)[1:]]


def _chance(asked: re.Match[str], log: RunLog, settings: Settings) -> float:
    """Return a subhazard ratio, for which whoever departs stays at risk until the record ends."""
    adjusted, low, high, kind, group = asked.groups()
    span = measured(settings)
    periods = span.end - span.first
    patients = patients_of(log, settings, span)
    joined = (patients.first_period >= 0) & (patients.first_period < periods)
    patients = Patients._make(column[joined] for column in patients)
    factors = {"cpra": patients.band, "group": patients.blood_group, "donor": patients.paired_group}
    classes = factors.pop(kind or "cpra")
    if kind:
        these = classes == Group[group]
        reference = classes == Group.A
    else:
        percents = np.floor(100 * patients.cpra + 0.5)
        these = (int(low) <= percents) & (percents <= int(high))
        reference = percents == 0
    events = patients.outcome == Outcome.TRANSPLANTED
    if not (these.any() and (reference & events).any()):
        return np.nan
    columns = [these, *_indicators(np.where(these | reference, -1, classes))]
    if adjusted:
        for other in factors.values():
            columns += _indicators(other)
    ends: Floats = np.where(events, patients.last_period, periods - 1.0)
    times = ends - patients.first_period.astype(float)
    return float(hazard_ratios(np.column_stack(columns).astype(float), times, events)[0])


def chain_lengths(log: RunLog, settings: Settings) -> dict[int, int]:
    """Return the kidneys of each altruist's chain, through its bridge donors and to the list."""
    span = measured(settings)
    began: dict[int, int] = {}
    lengths = Counter[int]()
    for exchange in log.exchanges:
        if exchange.chain:
            altruist = began.get(exchange.starter, exchange.starter)
            began[exchange.patients[-1]] = altruist
            if span.has(exchange.period):
                lengths[altruist] += len(exchange.patients)
    for end in log.own_chain_ends:
        if span.has(end.time):
            lengths[end.began] += end.kidneys
    cohort = log.cohort
    came = cohort.counted & (cohort.arrival >= span.first)
    return {one: n for one, n in lengths.items() if n and one >= cohort.pairs and came[one]}


def _of_chains(
    average: Callable[[list[int]], np.floating], only_o: bool, log: RunLog, settings: Settings
) -> float:
    cohort = log.cohort
    of_group_o = set(cohort.owner[cohort.donor_group == Group.O].tolist())
    chains = chain_lengths(log, settings)
    lengths = [n for altruist, n in chains.items() if altruist in of_group_o or not only_o]
    return float(average(lengths)) if lengths else np.nan


CHAINS = {
    "mean_chain": RecordFigure("Mean kidneys in a chain", partial(_of_chains, np.mean, False)),
    "median_chain": RecordFigure(
        "Median kidneys in a chain", partial(_of_chains, np.median, False)
    ),
    "mean_o_chain": RecordFigure(
        "Mean kidneys in a group O altruist's chain", partial(_of_chains, np.mean, True)
    ),
}


def record_figure(column: str) -> RecordFigure | None:
    """Return the figure that a column names, if it is one of this module's."""
    asked = _RATIO.fullmatch(column)
    if not asked:
        return CHAINS.get(column)
    adjusted, low, high, kind, group = asked.groups()
    whose = f"at cPRA {low}–{high}%, against 0%"
    if kind:
        whose = f"{'in' if kind == 'group' else 'with a donor of'} group {group}, against A"
    start = "Adjusted chance" if adjusted else "Chance"
    return RecordFigure(f"{start} of a transplant {whose}", partial(_chance, asked))
