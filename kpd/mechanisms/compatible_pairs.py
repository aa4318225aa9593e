"""Pairs who need no exchange, and join for one round to help others.

These pairs receive only from an incompatible pair, and otherwise from their own donor. They count
in no measure.
"""

from kpd.arrays import Bools
from kpd.mechanisms.base import Arrivals, Mechanism
from kpd.mechanisms.partners import in_any_programme
from kpd.people.pool import Arcs
from kpd.schema import Rate, Section, key


class CompatibleOptions(Section):
    compatible_rate: Rate = key(0.0, "Compatible pairs in a period, who join for one round.")


class CompatiblePairs(Mechanism):
    def __init__(self, options: CompatibleOptions) -> None:
        self.rate = options.compatible_rate

    def populate(self) -> list[Arrivals]:
        return [Arrivals(self.name, pair_rate=self.rate, compatible=True)]

    def start(self) -> None:
        self.is_compatible = in_any_programme(self.run.cohort, self.name)
        self.ours = self.run.cohort.came_as(self.name)

    def screen(self, arcs: Arcs) -> Bools:
        """Let a compatible pair receive only from an incompatible one, as nothing else helps."""
        to_compatible = self.is_compatible[arcs.patient_id]
        from_compatible = self.is_compatible[self.run.cohort.owner[arcs.donor_id]]
        return ~(to_compatible & (from_compatible | arcs.from_altruist))

    def after_round(self) -> None:
        """Remove the compatible pairs. One that is not matched can still use its own donor."""
        self.count("compatible_pairs", int((self.run.waiting & self.ours).sum()))
        self.run.waiting &= ~self.is_compatible
