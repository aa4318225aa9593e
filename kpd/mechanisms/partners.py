"""Other programmes, each with rates and caps of its own, that share one pool with this one."""

from typing import Annotated, Protocol

import numpy as np
from pydantic import AfterValidator, Field

from kpd.arrays import Bools
from kpd.mechanisms.base import Arrivals, Exchange, Mechanism
from kpd.mechanisms.compatible_pairs import CompatibleOptions, CompatiblePairs
from kpd.mechanisms.deceased_chains import DeceasedChains, DeceasedOptions
from kpd.people.pool import Arcs
from kpd.schema import MAX_PAIRS, Cap, Count, OrNone, Rate, Section, key

HOME = "home"


class Partner(Section):
    pair_rate: Rate = key(..., "Mean number of its pairs that arrive in a period.")
    altruist_rate: Rate = key(0.0, "Mean number of its altruists that arrive in a period.")
    initial_pairs: Annotated[Count, Field(le=MAX_PAIRS)] = key(0, "Its pairs at the start.")
    max_cycle: Annotated[Cap | None, OrNone] = key(None, "Its cap on cycles; null is ours.")
    max_chain: Annotated[Cap | None, OrNone] = key(None, "Its cap on chains; null is ours.")

    def size_beside(self, pair_rate: float) -> float:
        """Its compatible pairs and deceased donors are ours times this, given our new pairs."""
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
    pair_rate: float
    compatible_rate: float
    deceased_chain_rate: float
    partners: dict[str, Partner]
    share_pool: bool


class _Theirs(Mechanism):
    """A mechanism at work in a partner, where it adds to none of the programme's totals."""

    def count(self, name: str, amount: float = 1, time: float | None = None) -> None:
        pass


class _TheirCompatiblePairs(_Theirs, CompatiblePairs):
    pass


class _TheirDeceasedChains(_Theirs, DeceasedChains):
    pass


def _mechanisms_of(name: str, partner: Partner, home: _Home) -> list[Mechanism]:
    """Those of ours that bring in people, since a partner needs people of its own."""
    size = partner.size_beside(home.pair_rate)
    found: dict[str, Mechanism] = {}
    if home.compatible_rate:
        compatible = CompatibleOptions.model_construct(compatible_rate=size * home.compatible_rate)
        found["compatible"] = _TheirCompatiblePairs(compatible)
    if home.deceased_chain_rate:
        rate = size * home.deceased_chain_rate
        deceased = DeceasedOptions.model_construct(deceased_chain_rate=rate)
        found["deceased"] = _TheirDeceasedChains(deceased)
    for kind, mechanism in found.items():
        mechanism.name = f"{kind} of partner {name}"
    return list(found.values())


class Partners(Mechanism):
    """An exchange keeps to the caps of all its members. A chain ends at its altruist's list."""

    def __init__(self, options: _Home) -> None:
        self.partners = options.partners
        self.shared = options.share_pool
        self.names = [HOME, *options.partners]
        self.arrivals: dict[str, list[Arrivals]] = {}  # by partner, its own pairs first
        self.theirs: list[Mechanism] = []
        for name, each in self.partners.items():
            own = Arrivals(
                f"partner {name}", each.pair_rate, each.altruist_rate, each.initial_pairs
            )
            mechanisms = _mechanisms_of(name, each, options)
            self.arrivals[name] = [own, *(group for m in mechanisms for group in m.populate())]
            self.theirs += mechanisms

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
        self.is_compatible = np.zeros(len(cohort.arrival), np.bool_)  # by member
        self.is_compatible[: cohort.pairs] = cohort.compatible
        for mechanism in self.theirs:
            mechanism.run = self.run
            mechanism.start()

    def screen(self, arcs: Arcs) -> Bools | bool:
        if self.shared and not self.theirs:
            return True
        giver = self.run.cohort.owner[arcs.donor_id]
        kept = self.programme[giver] == self.programme[arcs.patient_id]
        if self.shared:  # between programmes too, one compatible pair does not give to another
            kept |= ~(self.is_compatible[giver] & self.is_compatible[arcs.patient_id])
        for mechanism in self.theirs:
            kept &= np.asarray(mechanism.screen(arcs), np.bool_)
        return np.asarray(kept)

    def after_booking(self, exchange: Exchange) -> None:
        for mechanism in self.theirs:
            mechanism.after_booking(exchange)

    def after_round(self) -> None:
        for mechanism in self.theirs:
            mechanism.after_round()

    def after_surgery(self, exchange: Exchange) -> None:
        for mechanism in self.theirs:
            mechanism.after_surgery(exchange)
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
        for end in self.run.chain_ends if self.partners else ():
            whose = self.lists.get(self.run.cohort.origin[end.began])
            if whose and end.kidneys:
                self.count(f"kidneys_{whose}", end.kidneys, end.time)
        return {}
