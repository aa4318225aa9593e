"""Intervals by a paired bootstrap over the evaluation runs.

A `Sample` holds a quantity's value on the runs as they are, followed by its value on each of a
fixed set of resamples. Every case uses the same resamples, and run i has the same people in every
case, so plain arithmetic on samples gives paired differences and ratios.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from kpd.arrays import Floats
from kpd.io.tables import Estimate

RESAMPLES = 2000
Sample = Floats


@cache
def _resamples(runs: int) -> Floats:
    drawn = np.random.default_rng(runs).multinomial(runs, np.full(runs, 1 / runs), RESAMPLES)
    return np.vstack((np.ones(runs), drawn))


def mean(by_run: ArrayLike) -> Sample:
    values = np.asarray(by_run, float)
    return np.asarray(np.einsum("br,r...->b...", _resamples(len(values)), values) / len(values))


def _student(count: int, confidence: float) -> float:
    """Return the factor from a bootstrap's standard error over `count` units to a margin."""
    from scipy.special import stdtrit  # slow to import

    return float(stdtrit(count - 1, (1 + confidence) / 2)) * math.sqrt(count / (count - 1))


def over_seeds(samples: list[Sample], runs: int, confidence: float) -> Sample:
    """Return the mean over the learning seeds, which are resampled as the runs are.

    `estimate` uses the runs' degrees of freedom, so the spread between seeds is widened here to
    allow for there being fewer seeds.
    """
    seeds = len(samples)
    if seeds == 1:
        return samples[0]
    drawn = np.random.default_rng((seeds, 1)).multinomial(seeds, [1 / seeds] * seeds, RESAMPLES)
    widen = _student(seeds, confidence) / _student(max(runs, 2), confidence)
    shares = np.vstack((np.ones(seeds), 1 + widen * (drawn - 1))) / seeds
    return np.asarray(np.einsum("bs,sb...->b...", shares, np.array(samples)))


def ratio(above: Sample, below: Sample) -> Sample:
    """Divide two samples. 0 ÷ 0 is NaN, and two infinite values count as equal."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.isinf(above) & np.isinf(below), 1.0, above / below)


def change(after: Sample, before: Sample) -> Sample:
    """Return the change in percent."""
    return 100 * (ratio(after, before) - 1)


def estimate(sample: Sample, runs: int, confidence: float) -> Estimate:
    """Return the value with its margin, which is Student's t times the bootstrap's standard error.

    For a plain mean, that is the usual interval.
    """
    if math.isnan(sample[0]):
        return Estimate(None)
    if runs < 2 or not np.isfinite(sample).all():
        return Estimate(float(sample[0]))
    return Estimate(float(sample[0]), _student(runs, confidence) * float(sample[1:].std()))
