"""The share of patients transplanted by each length of wait."""

import numpy as np
from numpy.typing import ArrayLike

from kpd.arrays import Floats


def share_transplanted(spells: ArrayLike) -> Floats:
    """The Aalen–Johansen estimate, from counts of the transplanted, departed and still waiting.

    Those are the second last axis, and the periods met are the last. Someone who departs can no
    longer be transplanted. Someone still waiting counts for as long as they were seen. The share
    is NaN beyond the longest wait of anyone who is still waiting.
    """
    counts = np.asarray(spells, float)
    done = counts[..., 0, :]
    departed = counts[..., 1, :]
    at_risk = counts.sum(-2)[..., ::-1].cumsum(-1)[..., ::-1]
    seen = np.maximum(at_risk, 1)
    remaining = np.cumprod(1 - (done + departed) / seen, -1)
    before = np.concatenate((np.ones_like(remaining[..., :1]), remaining[..., :-1]), -1)
    return np.where((at_risk == 0) & (before > 0), np.nan, (before * done / seen).cumsum(-1))
