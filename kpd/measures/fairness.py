"""The paper's fairness scores, from its Section 4.1.

Patients are grouped by cPRA band. Group j has the share α[j] of the population, and q[j] of its
patients are left without a transplant at the end. Its utility is u[j] = α[j] / q[j], which falls
as the group piles up in the pool. A score is the weighted power mean of the utilities:

    M = (Σ α[j] · u[j] ** ρ) ** (1 / ρ)

As in the paper, the tables give a policy's score as a multiple of that of Canada's points (KPD).
The counts q are the means over the runs. That division is `fairness_by_seed` in columns.py.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from kpd.arrays import Floats

RHO = {
    "utilitarian": 1.0,  # the weighted mean of the utilities
    "nash": 0.0,  # their weighted geometric mean
    "egalitarian": -math.inf,  # the utility of the worst-off group, which is the paper's focus
}


def fairness(unmatched: ArrayLike, shares: ArrayLike, rho: float) -> Floats:
    """Return the score M, from each group's count q of unmatched patients and its share α.

    The groups lie along the last axis. A group with nobody unmatched has infinite utility, so the
    score may be infinite. It is never NaN.
    """
    alpha = np.asarray(shares, float)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        utility = alpha / np.asarray(unmatched, float)
        if rho == 0:
            return np.asarray(np.exp((alpha * np.log(utility)).sum(-1)))
        dominant = utility.min(-1) if rho < 0 else utility.max(-1)
        if math.isinf(rho):
            return np.asarray(dominant)
        # The utilities are divided by the dominant one first, so that no power overflows.
        relative = utility / np.expand_dims(dominant, -1)
        power_mean = (alpha * relative**rho).sum(-1) ** (1 / rho)
        return np.where(np.isinf(dominant), np.inf, dominant * power_mean)
