"""Group fairness: the weighted power mean of the bands' utilities."""

import math

import numpy as np
from numpy.typing import ArrayLike

from kpd.arrays import Floats

RHO = {"utilitarian": 1.0, "nash": 0.0, "egalitarian": -math.inf}


def fairness(unmatched: ArrayLike, shares: ArrayLike, rho: float) -> Floats:
    """The power mean of share ÷ unmatched count, over the last axis, which holds the bands.

    An empty band has infinite utility, so the result may be infinite. It is never NaN.
    """
    alpha = np.asarray(shares, float)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        utility = alpha / np.asarray(unmatched, float)
        if rho == 0:
            return np.asarray(np.exp((alpha * np.log(utility)).sum(-1)))
        # Powers are taken relative to the utility that dominates, so that none overflows.
        unit = utility.min(-1) if rho < 0 else utility.max(-1)
        if math.isinf(rho):
            return np.asarray(unit)
        relative = (alpha * (utility / np.expand_dims(unit, -1)) ** rho).sum(-1) ** (1 / rho)
        return np.where(np.isinf(unit), np.inf, unit * relative)
