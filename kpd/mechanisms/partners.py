"""Other programmes, each with rates and caps of its own, that share one pool with this one."""

from typing import TYPE_CHECKING, Annotated, Protocol

import numpy as np
from pydantic import AfterValidator, Field

from kpd.arrays import Bools
from kpd.mechanisms.base import Arrivals, Mechanism
from kpd.mechanisms.exchange import Exchange
from kpd.people.pool import Arcs
from kpd.schema import MAX_PAIRS, Cap, Count, OrNone, Rate, Section, key

if TYPE_CHECKING:  # it loads Numba, which reading a config should not
    from kpd.people.cohort import Cohort

HOME = "home"


class Partner(Section):
    pair_rate: Rate = key(..., "Mean number of its pairs that arrive in a period.")
    altruist_rate: Rate = key(0.0, "Mean number of its altruists that arrive in a period.")
    initial_pairs: Annotated[Count, Field(le=MAX_PAIRS)] = key(0, "Its pairs at the start.")
    max_cycle: Annotated[Cap | None, OrNone] = key(None, "Its cap on cycles; null is ours.")
    max_chain: Annotated[Cap | None, OrNone] = key(None, "Its cap on chains; null is ours.")

    def size_beside(self, pair_rate: float) -> float:
        """Return its rate of new pairs relative to ours.

        Its rates of compatible pairs and of deceased donors are ours times this.
        """
        return self.pair_rate / pair_rate if pair_rate else 1.0


def _name(name: str) -> str:
    if name == HOME or not name.strip():
        raise ValueError(f"a partner needs a name, and {HOME!r} stands for the programme itself")
    return name


class PartnerOptions(Section):
    partners: dict[Annotated[str, AfterValidator(_name)], Partner] = key(
        {}, "Other programmes, by name. They have the same population and options as this one."
    )
    share_pool: bool = key(True, "Whether the partners share the pool, or each goes alone.")


class _Home(Protocol):
    """The options of our own programme that the mechanism reads."""

    pair_rate: float
    compatible_rate: float
    deceased_chain_rate: float
    partners: dict[str, Partner]
    share_pool: bool


def _arrivals(name: str, partner: Partner, home: _Home) -> list[Arrivals]:
    """Return a partner's pairs and altruists, and its compatible pairs and deceased donors."""
    own = f"partner {name}"
    size = partner.size_beside(home.pair_rate)
    groups = [Arrivals(own, partner.pair_rate, partner.altruist_rate, partner.initial_pairs)]
    if home.compatible_rate:
        rate = size * home.compatible_rate
        groups.append(Arrivals(f"compatible of {own}", pair_rate=rate, compatible=True))
    if home.deceased_chain_rate:
        groups.append(Arrivals(f"deceased of {own}", donor_rate=size * home.deceased_chain_rate))
    return groups


def in_any_programme(cohort: "Cohort", kind: str) -> Bools:
    """Return whether each member came in the arrivals named `kind`, ours or a partner's."""
    kinds = np.array([name.partition(" of partner ")[0] for name in cohort.origins])
    return np.asarray(kinds == kind)[cohort.origin]


class Partners(Mechanism):
    """Adds the partners' people to the pool, and counts each programme's transplants.

    An exchange keeps to the caps of all its members. A chain's last kidney goes to the
    deceased-donor list of its altruist's programme.
    """

    def __init__(self, options: _Home) -> None:
        self.partners = options.partners
        self.shared = options.share_pool
        self.names = [HOME, *options.partners]
        self.arrivals = {
            name: _arrivals(name, partner, options) for name, partner in self.partners.items()
        }

    def populate(self) -> list[Arrivals]:
        return [group for groups in self.arrivals.values() for group in groups]

    def start(self) -> None:
        cohort = self.run.cohort
        self.programme = np.zeros(len(cohort.arrival), np.int64)  # by member: a place in `names`
        self.lists = {0: HOME}  # by origin
        for place, (name, partner) in enumerate(self.partners.items(), 1):
            members = np.any([cohort.came_as(group.name) for group in self.arrivals[name]], axis=0)
            self.programme[members] = place
            self.lists[cohort.origins.index(f"partner {name}")] = name
            if partner.max_cycle is not None:
                self.run.caps.cycle[members] = partner.max_cycle
            if partner.max_chain is not None:
                self.run.caps.chain[members] = partner.max_chain

    def screen(self, arcs: Arcs) -> Bools | bool:
        if self.shared:
            return True
        giver = self.run.cohort.owner[arcs.donor_id]
        return np.asarray(self.programme[giver] == self.programme[arcs.patient_id])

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
        """Count the gifts to each list at their own times, which leaves out those in a warm-up."""
        if not self.partners:
            return {}
        for end in self.run.chain_ends:
            whose = self.lists.get(self.run.cohort.origin[end.began])
            if whose and end.kidneys:
                self.count(f"kidneys_{whose}", end.kidneys, end.time)
        return {}
