"""Transplants that are chosen and then cannot go ahead, as after a positive crossmatch.

All arcs of a chosen exchange are tested, and one that fails is not offered again.
"""

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.mechanisms.base import Mechanism
from kpd.schema import Section, Share, key


class FailureOptions(Section):
    failure_probability: Share = key(0.0, "Chance that a selected transplant cannot go ahead.")
    failure_by_cpra: Share = key(0.0, "Added to `failure_probability`, times the patient's cPRA.")

    def failure_chances(self, cpra: Floats) -> Floats:
        """Return the chance of failure for patients of these cPRAs."""
        return self.failure_probability + self.failure_by_cpra * cpra


class Failures(Mechanism):
    def __init__(self, options: FailureOptions) -> None:
        self.options = options

    def start(self) -> None:
        self.chance = np.zeros(self.run.cohort.pairs)
        self.after_cpra_change()

    def after_cpra_change(self) -> None:
        cpra = self.run.cohort.patients.fields["cpra"]
        others = (self.run.failure_chance - self.chance).clip(0)  # what other mechanisms added
        self.chance = self.options.failure_chances(cpra)
        self.run.failure_chance = others + self.chance

    def fails(self, donors: Ints, patients: Ints) -> Bools:
        return self.by_arc(donors, patients) < self.chance[patients]
