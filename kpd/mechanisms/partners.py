"""Other programmes, each with rates and caps of its own, that share one pool with this one."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from kpd.arrays import Bools
from kpd.mechanisms.base import Arrivals, Exchange, Mechanism
from kpd.people.pool import Arcs
from kpd.schema import MAX_PAIRS, Cap, Count, OrNone, Rate, Section, key

HOME = "home"


class Partner(Section):
    pair_rate: Rate = key(..., "Mean number of its pairs that arrive in a period.")
    altruist_rate: Rate = key(0.0, "Mean number of its altruists that arrive in a period.")
    initial_pairs: Annotated[Count, Field(le=MAX_PAIRS)] = key(0, "Its pairs at the start.")
    max_cycle: Annotated[Cap | None, OrNone] = key(None, "Its cap on cycles; null is ours.")
    max_chain: Annotated[Cap | None, OrNone] = key(None, "Its cap on chains; null is ours.")


def _name(name: str) -> str:
    if name == HOME or not name.strip():
        raise ValueError(f"a partner needs a name, and {HOME!r} stands for the programme itself")
    return name


class PartnerOptions(Section):
    partners: dict[Annotated[str, AfterValidator(_name)], Partner] = key(
        {}, "Other programmes, by name. They have the same population and options as this one."
    )
    share_pool: bool = key(True, "Whether the partners share the pool, or each goes alone.")


class Partners(Mechanism):
    """An exchange keeps to the caps of all its members. A chain ends at its altruist's list."""

    def __init__(self, options: PartnerOptions) -> None:
        self.partners = options.partners
        self.shared = options.share_pool
        self.names = [HOME, *options.partners]

    def populate(self) -> list[Arrivals]:
        return [
            Arrivals(f"partner {name}", each.pair_rate, each.altruist_rate, each.initial_pairs)
            for name, each in self.partners.items()
        ]

    def start(self) -> None:
        cohort = self.run.cohort
        self.programme = np.zeros(len(cohort.arrival), np.int64)  # by member: a place in `names`
        self.lists = {0: HOME}  # by origin
        for place, (name, partner) in enumerate(self.partners.items(), 1):
            members = cohort.came_as(f"partner {name}")
            self.programme[members] = place
            self.lists[cohort.origins.index(f"partner {name}")] = name
            if partner.max_cycle is not None:
                self.run.caps.cycle[members] = partner.max_cycle
            if partner.max_chain is not None:
                self.run.caps.chain[members] = partner.max_chain

    def screen(self, arcs: Arcs) -> Bools | bool:
        if self.shared:
            return True
        cohort = self.run.cohort
        giving = self.programme[cohort.owner[arcs.donor_id]]
        return np.asarray(giving == self.programme[arcs.patient_id])

    def after_surgery(self, exchange: Exchange) -> None:
        if not self.partners:
            return
        cohort = self.run.cohort
        for donor, patient in zip(exchange.donors, exchange.patients, strict=True):
            taking = self.programme[patient]
            self.count("crossings", self.programme[cohort.owner[donor]] != taking)
            if not cohort.compatible[patient]:
                self.count(f"transplants_{self.names[taking]}")
                self.count(f"kidneys_{self.names[taking]}")

    def totals(self) -> dict[str, float]:
        """Counts the gifts to each list at their own times, which leaves out a warm-up's."""
        for gift in self.run.listed if self.partners else ():
            if gift.origin in self.lists:
                self.count(f"kidneys_{self.lists[gift.origin]}", time=gift.time)
        return {}
