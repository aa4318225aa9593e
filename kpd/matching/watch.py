"""Lets another thread follow a search, stop it, and take the best that it has."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from kpd.arrays import Bools
from kpd.matching.graph import Solution


@dataclass
class Watch:
    stop: Bools = field(default_factory=lambda: np.zeros(1, np.bool_))  # the kernels read it too
    latest: Callable[[], Solution] = lambda: Solution([], 0.0, math.inf)

    @property
    def stopped(self) -> bool:
        return bool(self.stop[0])
