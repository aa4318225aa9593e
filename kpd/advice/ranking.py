"""Ranks the levers over all the settings that fit, and looks closer at the best."""

from itertools import pairwise

import numpy as np

from kpd.advice.levers import ALREADY, Lever, Levers, Risk
from kpd.advice.records import (
    Advice,
    Curve,
    Dose,
    FittedRates,
    LeftOut,
    LeverResult,
    Range,
    Together,
    range_of,
)
from kpd.advice.runner import Runner
from kpd.advice.sensitivity import key_unknown
from kpd.advice.trials import ALTRUISTS, EFFECTS, GAIN, OWN_DONOR, Differences, Trials
from kpd.arrays import Floats
from kpd.config.layers import changed
from kpd.config.preset import Preset
from kpd.config.setup import Setup

_LEADING = 3


def _range(gains: Floats) -> Range:
    found = range_of(gains)
    assert found  # a count of kidneys always has a value
    return found


def left_out(trials: Trials) -> list[LeftOut]:
    """A lever that any kept setting allows is tried."""
    preset = trials.preset
    stated = dict.fromkeys(preset.cannot_use, "The programme cannot use this.")
    stated |= dict.fromkeys(preset.has, ALREADY)
    found = []
    for name, lever in trials.levers.items():
        reasons = [stated.get(name) or lever.obstacle(setup) for setup in trials.setups]
        if all(reasons):
            found.append(LeftOut(id=name, title=lever.title, reason=reasons[0]))
    return found


def _result(
    name: str, lever: Lever, change: Differences, among_best: float, beats_first: float
) -> LeverResult:
    cost = None
    if lever.cost.column:
        spent = change[lever.cost.column] - change.get(lever.cost.less, 0)
        cost = float(np.median(lever.cost.sign * spent))
    return LeverResult(
        id=name,
        title=lever.title,
        size=lever.description.format(lever.size),
        gain=_range(change[GAIN]),
        among_best_three=among_best,
        beats_first=beats_first,
        altruists_own=float(np.median(change[ALTRUISTS])),
        could_take_own_donor=float(np.median(change[OWN_DONOR])),
        cost=cost,
        cost_unit=lever.cost.unit,
        effects={column: range_of(change[column]) for column in EFFECTS},
    )


def ranked(levers: Levers, changes: dict[str, Differences]) -> list[LeverResult]:
    """By the median gain. A lever is among the best in a setting only if it gains there."""
    gains = np.array([change[GAIN] for change in changes.values()])
    order = sorted(changes, key=lambda name: -np.median(changes[name][GAIN]))
    results = []
    for name in order:
        change = changes[name]
        better = (gains > change[GAIN]).sum(0)
        among_best = ((better < _LEADING) & (change[GAIN] > 0)).mean()
        beats_first = (change[GAIN] > changes[order[0]][GAIN]).mean()
        results.append(_result(name, levers[name], change, float(among_best), float(beats_first)))
    return results


def crossing(doses: list[Dose], level: float) -> float | None:
    """The first dose at which the median gain passes `level`, on straight lines between doses."""
    for before, after in pairwise(doses):
        start = before.gain.median - level
        end = after.gain.median - level
        if start * end <= 0 and start != end:
            return before.dose + (after.dose - before.dose) * start / (start - end)
    return None


def _at_risk(lever: Lever, risk: Risk, share: float) -> Lever:
    return lever._replace(changes=lambda *given: lever.changes(*given) | {risk.key: share})


def _curve(trials: Trials, name: str, level: float, risk: Risk | None = None) -> Curve:
    """A lever's gain against its size, or else against its risk."""
    lever = trials.levers[name]
    if risk:
        variants = {share: [_at_risk(lever, risk, share)] for share in risk.shares}
        doses = []
    else:
        sizes = sorted((lever.size, *lever.other_sizes))
        variants = {size: [lever._replace(size=size)] for size in sizes}
        doses = [Dose(dose=0, gain=Range(median=0, low=0, high=0))]
    changes = trials.run([*variants.values()], f"step 5 of 5, trying other sizes of {name}")
    for amount, change in zip(variants, changes, strict=True):
        doses.append(Dose(dose=amount, gain=_range(change[GAIN])))
    return Curve(
        lever=name,
        title=lever.title,
        dose_name=risk.name if risk else lever.unit,
        is_share=bool(risk) or isinstance(lever.size, float),
        is_risk=bool(risk),
        doses=doses,
        level=level,
        break_even=crossing(doses, level),
    )


def _curves(trials: Trials, results: list[LeverResult]) -> list[Curve]:
    """A size breaks even where it equals the best other lever, and a risk where nothing is left."""
    curves = []
    for result in [each for each in results if trials.levers[each.id].other_sizes][:_LEADING]:
        rival = next((other.gain.median for other in results if other is not result), 0.0)
        curves.append(_curve(trials, result.id, rival))
    risks = {result.id: trials.levers[result.id].risk for result in results}
    return curves + [_curve(trials, name, 0.0, risk) for name, risk in risks.items() if risk]


def _together(trials: Trials, best: list[str]) -> Together | None:
    if len(best) < 2:
        return None
    variant = [trials.levers[name] for name in best]
    (change,) = trials.run([variant], "step 4 of 5, trying the best levers together")
    return Together(levers=best, gain=_range(change[GAIN]))


def each_lever(trials: Trials) -> dict[str, Differences]:
    excluded = {lever.id for lever in left_out(trials)}
    variants = {name: [lever] for name, lever in trials.levers.items() if name not in excluded}
    changes = trials.run([*variants.values()], "step 3 of 5, the longest, trying each lever")
    return dict(zip(variants, changes, strict=True))


def advise_on(
    preset: Preset, setup: Setup, fit: FittedRates, runner: Runner, levers: Levers
) -> Advice:
    central = changed(setup, fit.rates, preset.title).programme
    trials = Trials(preset, setup, fit.kept, runner, levers)
    changes = each_lever(trials)
    results = ranked(levers, changes)
    leading = [changes[result.id][GAIN] for result in results[: 2 * _LEADING]]
    return Advice(
        title=preset.title,
        pairs_per_year=central.pair_rate * 12 / central.period_months,
        settings=len(fit.kept),
        levers=results,
        left_out=left_out(trials),
        together=_together(trials, [result.id for result in results[:_LEADING]]),
        curves=_curves(trials, results),
        key_unknown=key_unknown(fit.kept, leading),
    )
