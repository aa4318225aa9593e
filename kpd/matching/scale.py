"""Puts weights on a scale at which an engine's arithmetic can be trusted, and says how far.

Huge scores that force or forbid an arc are solved exactly too, if they are near multiples of one
number.
"""

import math
from typing import NamedTuple

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.jit import kernel

_ROUNDING = 2e-15  # of the largest weight: what a few additions of floats can lose
_COARSE = 1e-6  # a grid at least this coarse suits every engine


class Tier(NamedTuple):
    """A change of weights from k·`was` + rest to k·`now` + rest, which keeps matchings in order.

    That holds because a matching's rests sum to between `least` and `most`, less than `now` apart.
    """

    was: float
    now: float
    least: float
    most: float

    def bound(self, bound: float) -> float:
        """Return a bound on the changed weights as one on the weights before the change."""
        count = math.floor((bound - self.least) / self.now + 1e-9)
        return count * self.was + min(self.most, max(self.least, bound - count * self.now))


class Scale(NamedTuple):
    """The weights that an engine gets, and how to read its answer."""

    weight: Floats  # at most 1 in size
    step: float  # the engine treats a smaller gain as none
    on_grid: bool  # whether all weights are multiples of `step`
    exact: bool  # whether a proof to within `step` is a proof
    unit: float
    tiers: list[Tier]

    def bound(self, bound: float) -> float:
        """Return an engine's bound as one on the original weights."""
        bound = (bound + (0 if self.on_grid else 2 * self.step)) * self.unit
        for tier in reversed(self.tiers):
            bound = tier.bound(bound)
        return bound


@kernel
def _grid(weight: Floats, scale: float, slack: float) -> float:
    """Return the weights' greatest common divisor if all are integers when scaled, or else 0."""
    divisor, last, before = 0, 0.0, 0.0
    for value in weight:
        if value != last and value != before:
            before = last
            whole, last = np.rint(value * scale), value
            if abs(value * scale - whole) > slack * scale or (whole == 0 and value != 0):
                return 0.0
            if divisor == 0 or whole != np.rint(whole / divisor) * divisor:
                divisor = math.gcd(divisor, int(whole))
    return divisor / scale


def _divisor(weight: Floats, largest: float) -> float:
    """Return the common divisor of integers, or of decimals or thirds up to nine digits, or 0."""
    scale = 3 * 10.0 ** min(300, max(0, 8 - math.floor(math.log10(largest))))
    divisor = _grid(weight, 1.0, 0.0) if largest < 2**53 else 0.0
    if not divisor and largest < 1e6:
        return _grid(weight, scale, _ROUNDING * largest)
    return divisor


def _tier(target: Ints, weight: Floats, large: float) -> tuple[Tier, Floats] | None:
    """Shrink the huge scores with which people force an arc, if all are near multiples of one."""
    counts = np.rint(weight / large)
    rest = weight - counts * large
    if not 0 < abs(rest).max() < large / 100:
        return None
    low, high = np.zeros((2, int(target.max()) + 1))
    np.minimum.at(low, target, rest)
    np.maximum.at(high, target, rest)
    now = 10.0 ** math.ceil(math.log10(2 * (high - low).sum()))
    if now >= large:
        return None
    return Tier(large, now, low.sum(), high.sum()), counts * now + rest


def _next_tier(target: Ints, weight: Floats, largest: float) -> tuple[Tier, Floats] | None:
    """Return the first tier that a power of ten, or the largest weight, gives."""
    powers = 10.0 ** (round(math.log10(largest)) - np.arange(7))
    for large in (*powers, largest):
        found = _tier(target, weight, large)
        if found:
            return found
    return None


def cbc_factor(step: float) -> float:
    """Return the factor for CBC's weights. Its tolerances are absolute, and integers prune best."""
    return min(1 / step, 1e7)


def rescale(target: Ints, weight: Floats, finest: float) -> Scale:
    """Return the weights scaled to at most 1, and the least difference that counts.

    `finest` is the least difference that the engine sees, as a share of the largest weight.
    """
    tiers: list[Tier] = []
    while True:
        unit = float(abs(weight).max())
        grid = _divisor(weight, unit)
        found = _next_tier(target, weight, unit) if grid < _COARSE * unit else None
        if not found:
            break
        tier, weight = found
        tiers.append(tier)
    if grid >= 100 * finest * unit:
        return Scale(weight / unit, grid / unit, True, True, unit, tiers)
    # With no grid, sums can lie any distance apart. We call them tied within `finest` only if
    # that is far below one unit of score, and below the distance between any two weights.
    gaps = np.diff(np.unique(np.append(weight, 0.0)))
    sizes = abs(weight[weight != 0]).min()
    closest = min(gaps[gaps > _ROUNDING * unit].min(), sizes, 1e-6)
    exact = not grid and finest * unit < closest
    return Scale(weight / unit, finest, False, bool(exact), unit, tiers)
