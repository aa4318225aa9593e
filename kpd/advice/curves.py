"""A lever's gain against its size, or against the risk that could undo it."""

from itertools import pairwise

import numpy as np

from kpd.advice.levers import Lever, Risk
from kpd.advice.records import Curve, Dose, LeverResult, Range
from kpd.advice.stages import Stage
from kpd.advice.trials import GAIN, OWN_DONOR, Columns, Trials, Tried


def cost_of(lever: Lever, change: Columns) -> float | None:
    """Return a lever's mean cost, if that can be counted."""
    if not lever.cost.column:
        return None
    spent = change[lever.cost.column] - change.get(lever.cost.less, 0)
    return float(np.nanmean(lever.cost.sign * spent))


def crossing(doses: list[Dose], level: float) -> float | None:
    """Return the first dose at which the median gain passes `level`, by linear interpolation."""
    for before, after in pairwise(doses):
        start = before.gain.median - level
        end = after.gain.median - level
        if start * end <= 0 and start != end:
            return before.dose + (after.dose - before.dose) * start / (start - end)
    return None


def _at_risk(lever: Lever, risk: Risk, share: float) -> Lever:
    return lever._replace(changes=lambda *given: lever.changes(*given) | {risk.key: share})


def _dose(amount: float, lever: Lever, tried: Tried) -> Dose:
    return Dose(
        dose=amount,
        gain=tried.gain.overall,
        cost=cost_of(lever, tried.change),
        could_take_own_donor=float(np.nanmean(tried.change[OWN_DONOR])),
    )


def _doses(trials: Trials, by_dose: dict[float, Lever], usual: Tried) -> list[Dose]:
    """Run each dose once in each parameter set, and take the usual size's Monte Carlo variance."""
    changes = trials.run([[lever] for lever in by_dose.values()], 1, Stage.SIZES)
    doses = []
    for (amount, lever), change in zip(by_dose.items(), changes, strict=True):
        gain = trials.posterior(change[GAIN], usual.gain.run_variance)
        doses.append(_dose(amount, lever, Tried(change, gain)))
    return doses


def _curve(name: str, lever: Lever, doses: list[Dose], level: float, risk: Risk | None) -> Curve:
    return Curve(
        lever=name,
        title=lever.any_size or lever.title,
        dose_name=risk.name if risk else lever.unit,
        is_share=bool(risk) or isinstance(lever.size, float),
        is_risk=bool(risk),
        usual=None if risk else lever.size,
        doses=doses,
        level=level,
        break_even=crossing(doses, level),
    )


def curves(
    trials: Trials, results: list[LeverResult], tried: dict[str, Tried], most: int
) -> list[Curve]:
    """Return the curves of the `most` best levers that have sizes, and of each that has a risk.

    A size breaks even where it equals the best other lever, and a risk where nothing is left.
    """
    by_size: list[Curve] = []
    by_risk = []
    for result in results:
        lever = trials.levers[result.id]
        usual = tried[result.id]
        if lever.other_sizes and len(by_size) < most:
            sizes = {size: lever._replace(size=size) for size in lever.other_sizes}
            doses = [Dose(dose=0, gain=Range(median=0, low=0, high=0), cost=0)]
            doses += [_dose(lever.size, lever, usual), *_doses(trials, sizes, usual)]
            doses.sort(key=lambda point: point.dose)
            rival = next((other.gain.median for other in results if other is not result), 0.0)
            by_size.append(_curve(result.id, lever, doses, rival, None))
        if lever.risk:
            shares = {share: _at_risk(lever, lever.risk, share) for share in lever.risk.shares}
            by_risk.append(_curve(result.id, lever, _doses(trials, shares, usual), 0, lever.risk))
    return by_size + by_risk
