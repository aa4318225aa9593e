"""A user's own update function f(x), which the rule `learned` takes in place of Lin's or Exp's."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kpd.arrays import Floats
from kpd.config.policy import PolicySpec
from kpd.errors import InputError
from kpd.user_code import checked_function


def _weights(result: Any, x: Floats) -> Floats:
    weights = np.asarray(result)
    if weights.dtype.kind not in "iuf":
        raise InputError(f"an update must return an array of numbers, not {result!r:.40}")
    if weights.shape != x.shape:
        raise InputError(
            f"an update must return an array with the shape of x, {x.shape}, not {weights.shape}"
        )
    is_bad = ~(np.isfinite(weights) & (weights > 0))
    if is_bad.any():
        raise InputError(
            "an update must return finite weights above 0, since they are divided by the least, "
            f"but this returned {weights[is_bad][0]:g} for x = {x[is_bad][0]:g}"
        )
    return weights.astype(float)


def own_update(spec: PolicySpec) -> Callable[[Floats], Floats]:
    """Load a policy's update function, with its params."""
    return checked_function(spec.update, spec.params, _weights)
