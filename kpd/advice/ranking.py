"""Ranks the levers over all the settings that fit, and looks closer at the best."""

from itertools import pairwise

import numpy as np
from scipy.stats import rankdata, t

from kpd.advice.levers import ALREADY, LEVERS, check_levers
from kpd.advice.records import (
    Advice,
    Curve,
    Dose,
    Fit,
    KeyUnknown,
    LeftOut,
    LeverResult,
    Range,
    Rates,
    Together,
    range_of,
)
from kpd.advice.runner import Runner
from kpd.advice.trials import ALTRUISTS, EFFECTS, GAIN, OWN_DONOR, Differences, Trials, Variant
from kpd.arrays import Floats
from kpd.config.layers import changed
from kpd.config.preset import Preset
from kpd.config.setup import Setup

_LEADING = 3
_RENEGING = (0.0, 0.15, 0.4)


def _range(gains: Floats) -> Range:
    found = range_of(gains)
    assert found  # a count of kidneys always has a value
    return found


def left_out(preset: Preset, kept: list[Setup]) -> list[LeftOut]:
    """A lever that any kept setting allows is tried."""
    check_levers(preset.has + preset.cannot_use, preset.title)
    reasons = {}
    for name, lever in LEVERS.items():
        obstacles = [lever.obstacle(settings) for settings in kept]
        reasons[name] = obstacles[0] if all(obstacles) else ""
    reasons |= dict.fromkeys(preset.cannot_use, "The programme cannot use this.")
    reasons |= dict.fromkeys(preset.has, ALREADY)
    return [
        LeftOut(id=name, title=LEVERS[name].title, reason=reason)
        for name, reason in reasons.items()
        if reason
    ]


def _result(name: str, change: Differences, among_best: float, beats_first: float) -> LeverResult:
    lever = LEVERS[name]
    cost = None
    if lever.cost.column:
        spent = change[lever.cost.column] - change.get(lever.cost.less, 0)
        cost = float(np.median(lever.cost.sign * spent))
    return LeverResult(
        id=name,
        title=lever.title,
        size=lever.sized(),
        gain=_range(change[GAIN]),
        among_best_three=among_best,
        beats_first=beats_first,
        altruists_own=float(np.median(change[ALTRUISTS])),
        could_take_own_donor=float(np.median(change[OWN_DONOR])),
        cost=cost,
        cost_unit=lever.cost.unit,
        effects={column: range_of(change[column]) for column in EFFECTS},
    )


def ranked(changes: dict[str, Differences]) -> list[LeverResult]:
    """By the median gain. A lever is among the best in a setting only if it gains there."""
    gains = np.array([change[GAIN] for change in changes.values()])
    order = sorted(changes, key=lambda name: -np.median(changes[name][GAIN]))
    results = []
    for name in order:
        change = changes[name]
        better = (gains > change[GAIN]).sum(0)
        among_best = (better < _LEADING) & (change[GAIN] > 0)
        beats_first = change[GAIN] > changes[order[0]][GAIN]
        results.append(_result(name, change, float(among_best.mean()), float(beats_first.mean())))
    return results


def _explained(rates: Floats, gains: Floats) -> Floats:
    """By unknown: its squared rank correlation with each gain, times that one's variance, summed.

    Each has a row for each setting.
    """
    rate_ranks, gain_ranks = (
        rankdata(each, axis=0) - (len(each) + 1) / 2 for each in (rates, gains)
    )
    scale = np.outer((rate_ranks**2).sum(0), (gain_ranks**2).sum(0))
    squared = (rate_ranks.T @ gain_ranks) ** 2 / np.where(scale > 0, scale, 1)
    return np.asarray((squared * gains.var(0)).sum(1))


def key_unknown(kept: list[Rates], gains: list[Floats]) -> KeyUnknown | None:
    """The unknown whose order best explains the spread of these levers' gains.

    It is clear if its lead over each other one, and over nothing, passes a jackknife's test.
    """
    keys = [key for key in kept[0] if len({rates[key] for rates in kept}) > 1]
    count = len(kept)
    if not (keys and count > 2 and any(map(np.ptp, gains))):
        return None
    values = np.array([[rates[key] for key in keys] for rates in kept])
    outcomes = np.column_stack(gains)
    explained = _explained(values, outcomes)
    first = int(explained.argmax())
    others = ~np.eye(count, dtype=np.bool_)
    estimates = np.array([explained, *(_explained(values[r], outcomes[r]) for r in others)])
    leads = estimates[:, [first]] - estimates
    leads[:, first] = estimates[:, first]
    error = np.sqrt((count - 1) * leads[1:].var(0))
    clear = (leads[0] > t.ppf(0.975, count - 1) * error).all()
    return KeyUnknown(key=keys[first], clear=bool(clear))


def crossing(doses: list[Dose], level: float) -> float | None:
    """The first dose at which the median gain passes `level`, on straight lines between doses."""
    for before, after in pairwise(doses):
        start = before.gain.median - level
        end = after.gain.median - level
        if start * end <= 0 and start != end:
            return before.dose + (after.dose - before.dose) * start / (start - end)
    return None


def _curve(trials: Trials, name: str, level: float) -> Curve:
    """Bridge donors are tried against the share who renege, and other levers against their size."""
    lever = LEVERS[name]
    variants: list[Variant]
    if name == "bridge_donors":
        amounts = list(_RENEGING)
        variants = [((name, 1), ("programme.bridge_reneging", share)) for share in amounts]
        doses = []
    else:
        amounts = sorted((lever.dose, *lever.other_doses))
        variants = [((name, amount),) for amount in amounts]
        doses = [Dose(dose=0, gain=Range(median=0, low=0, high=0))]
    changes = trials.run(variants, f"step 5 of 5, trying other sizes of {name}")
    for amount, change in zip(amounts, changes, strict=True):
        doses.append(Dose(dose=amount, gain=_range(change[GAIN])))
    return Curve(
        lever=name,
        title=lever.title,
        dose_name=lever.dose_name or "Share of bridge donors who withdraw",
        is_share=isinstance(lever.dose, float),
        doses=doses,
        level=level,
        break_even=crossing(doses, level),
    )


def _curves(trials: Trials, levers: list[LeverResult]) -> list[Curve]:
    """A lever breaks even where it equals the best other one, and bridges where they gain none."""
    curves = []
    for result in [each for each in levers if LEVERS[each.id].other_doses][:_LEADING]:
        rival = next((other.gain.median for other in levers if other is not result), 0.0)
        curves.append(_curve(trials, result.id, rival))
    if any(result.id == "bridge_donors" for result in levers):
        curves.append(_curve(trials, "bridge_donors", 0.0))
    return curves


def _together(trials: Trials, best: list[str]) -> Together | None:
    if len(best) < 2:
        return None
    variant = tuple((name, LEVERS[name].dose) for name in best)
    (change,) = trials.run([variant], "step 4 of 5, trying the best levers together")
    return Together(levers=best, gain=_range(change[GAIN]))


def each_lever(trials: Trials, excluded: list[LeftOut]) -> dict[str, Differences]:
    names = [name for name in LEVERS if name not in {lever.id for lever in excluded}]
    variants = [((name, LEVERS[name].dose),) for name in names]
    return dict(
        zip(names, trials.run(variants, "step 3 of 5, the longest, trying each lever"), strict=True)
    )


def advise_on(preset: Preset, settings: Setup, fit: Fit, runner: Runner) -> Advice:
    central = changed(settings, fit.rates, preset.title)
    trials = Trials(preset, settings, fit.kept, runner)
    excluded = left_out(preset, trials.settings)
    changes = each_lever(trials, excluded)
    levers = ranked(changes)
    best = [result.id for result in levers[:_LEADING]]
    leading = [changes[result.id][GAIN] for result in levers[: 2 * _LEADING]]
    return Advice(
        title=preset.title,
        pairs_per_year=central.programme.pair_rate * 12 / central.programme.period_months,
        settings=len(fit.kept),
        levers=levers,
        left_out=excluded,
        together=_together(trials, best),
        curves=_curves(trials, levers),
        key_unknown=key_unknown(fit.kept, leading),
    )
