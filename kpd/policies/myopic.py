"""The myopic policy of the paper's Section 2.2, which takes the most transplants in each round."""

from dataclasses import dataclass

import numpy as np

from kpd.arrays import Floats
from kpd.people.pool import Arcs


@dataclass(frozen=True)
class Myopic:
    """Each patient weighs 1, and each chain adds `altruist_weight`, which is the paper's W."""

    altruist_weight: float = 0.0

    def __call__(self, arcs: Arcs) -> Floats:
        return np.where(arcs.from_altruist, 1.0 + self.altruist_weight, 1.0)
