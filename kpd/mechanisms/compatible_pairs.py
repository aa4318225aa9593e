"""Pairs who need no exchange, and join for one round to help others."""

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
        self.visitors = in_any_programme(self.run.cohort, self.name)
        self.ours = self.run.cohort.came_as(self.name)

    def screen(self, arcs: Arcs) -> Bools:
        """They receive only from an incompatible pair, since anything else helps nobody."""
        to_visitor = self.visitors[arcs.patient_id]
        from_visitor = self.visitors[self.run.cohort.owner[arcs.donor_id]]
        return ~(to_visitor & (from_visitor | arcs.from_altruist))

    def after_round(self) -> None:
        """Whatever the round has brought them, their own donor remains to them."""
        self.count("compatible_pairs", int((self.run.waiting & self.ours).sum()))
        self.run.waiting &= ~self.visitors
