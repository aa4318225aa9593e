"""Our own simple rules, which add to Canada's points so as to keep O kidneys for O patients."""

from dataclasses import dataclass, field

import numpy as np

from kpd.arrays import Floats
from kpd.config.population import Population
from kpd.people.groups import Group, band_of
from kpd.people.pool import Arcs
from kpd.policies.kpd_points import Kpd
from kpd.simulation.shares import band_shares, last_percents


@dataclass(frozen=True)
class KeepO(Kpd):
    """KPD, keeping O kidneys for O patients.

    A pair that takes an O kidney and gives another earns `points.keep_o`. The reverse loses them.
    """

    def __call__(self, arcs: Arcs) -> Floats:
        needs, brings = (arcs.patients.complete(n) == 0 for n in ("blood_group", "paired_group"))
        earned = self.points.keep_o * (1.0 * needs - brings)
        return np.asarray(super().__call__(arcs) + earned.take(arcs.patient_index))


@dataclass(frozen=True)
class SpareB(KeepO):
    """`KeepO`, with points for those who would lose by it: group B, and the hardest to match."""

    def __call__(self, arcs: Arcs) -> Floats:
        patients = arcs.patients
        points = self.points
        earned = points.group_b * (patients.complete("blood_group") == Group.B)
        earned += points.hardest * (patients.complete("cpra") >= points.hardest_from)
        return np.asarray(super().__call__(arcs) + earned.take(arcs.patient_index))


@dataclass(frozen=True)
class LevelQueues(KeepO):
    """`KeepO`, with points for the top cPRA band and for the bands whose queues are longest.

    A queue is a band's number in the pool over its share of the population. Fixed weights level
    the queues at one horizon only; these follow the pool.
    """

    population: Population = field(default_factory=Population)

    def __call__(self, arcs: Arcs) -> Floats:
        shares = band_shares(self.population)
        band = band_of(arcs.patients.complete("cpra"), last_percents(self.population))
        band = band.clip(max=len(shares) - 1)
        queue = np.bincount(band, minlength=len(shares)) / np.where(shares, shares, np.inf)
        earned = (self.points.long_queue * (queue / (queue.max() or 1)) ** 4).round(-1)
        earned[-1] += self.points.top_band
        return np.asarray(super().__call__(arcs) + earned[band].take(arcs.patient_index))
