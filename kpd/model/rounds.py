"""One matching round of a simulation: its graph, and the exchanges chosen in it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import repeat
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Ints
from kpd.config.settings import Matching
from kpd.errors import InputError
from kpd.matching.engines import solve
from kpd.matching.graph import Graph, Solution
from kpd.matching.levels import Details
from kpd.mechanisms.exchange import Exchange
from kpd.mechanisms.run import Run
from kpd.people.dice import Dice
from kpd.people.pool import Arcs, People, Policy, best_donors, weigh
from kpd.schema import MAX_PAIRS


class Offer(NamedTuple):
    """The arcs of a round. Two donors of a pair may each have one to the same patient."""

    graph: Graph
    members: Ints  # by vertex: their number in the run
    donors: Ints  # the numbers in the run of the round's donors
    details: Details
    caps: tuple[int, int]  # the most that any member allows

    def _keeping(self, kept: Bools) -> "Offer":
        arcs = np.flatnonzero(kept)
        details = self.details._replace(donor=self.details.donor[arcs])
        return self._replace(graph=self.graph.part(arcs), details=details)

    def without(self, arcs: list[int]) -> "Offer":
        kept = np.ones(len(self.graph.weight), np.bool_)
        kept[arcs] = False
        return self._keeping(kept)

    def among(self, members: set[int], failed_arcs: list[int], usable: Bools) -> "Offer":
        inside = (self.members[:, None] == [*members]).any(1) & usable
        kept = inside[self.graph.source] & inside[self.graph.target]
        kept[failed_arcs] = False
        return self._keeping(kept)


class Booking(NamedTuple):
    """An exchange that awaits surgery, and where it lies in its round."""

    exchange: Exchange
    offer: Offer
    arcs: tuple[int, ...]

    @property
    def tests(self) -> list[tuple[float, int, int]]:
        """The round's time, the donor and the patient of each transplant."""
        exchange = self.exchange
        return list(zip(repeat(exchange.period), exchange.donors, exchange.patients))

    def usable_vertices(self, run: Run) -> Bools:
        """Those that a repair may use: this exchange's own, and any of its round that are free."""
        graph = self.offer.graph
        members = self.offer.members
        is_patient = np.arange(graph.size) < graph.pairs
        usable = np.where(is_patient, run.waiting[members], run.offering[members])
        usable &= ~run.booked[members]
        gives = np.bincount(graph.source, minlength=graph.size) > 0
        usable &= ~(gives & run.given[members])  # they have done so since that round
        arcs = list(self.arcs)
        usable[graph.source[arcs]] = usable[graph.target[arcs]] = True
        return usable


def bookings(run: Run, offer: Offer, solution: Solution) -> list[Booking]:
    chosen = np.array([arc for arcs in solution.exchanges for arc in arcs], np.int64)
    donors = offer.donors[offer.details.donor[chosen]].tolist()
    patients = offer.members[offer.graph.target[chosen]].tolist()
    sources = offer.graph.source[chosen]
    givers = offer.members[sources].tolist()
    starts_chain = (sources >= offer.graph.pairs).tolist()
    months = [run.calendar.months_to_surgery] * len(chosen)
    booked = []
    first = 0
    for arcs in solution.exchanges:
        end = first + len(arcs)
        steps = donors[first:end], patients[first:end], months[first:end]
        exchange = Exchange(run.time, starts_chain[first], givers[first], *steps)
        booked.append(Booking(exchange, offer, arcs))
        first = end
    return booked


def _shuffled(run: Run, present: Bools) -> Ints:
    """The matcher breaks ties by the order of the vertices, which must not be that of arrival."""
    members = present.nonzero()[0]
    return members.take(Dice(run.cohort.key.take(members)).uniform("order", run.round).argsort())


def _patients(run: Run, patients: Ints) -> People:
    people = run.cohort.patients.part(patients)
    months = (run.time - run.first_round.take(patients)) * run.calendar.period_months
    waited = people.fields["waited"] + months.round(6)  # the rounds' times are not exact
    return People(people.role, people.ids, {**people.fields, "waited": waited})


def _failed(run: Run, ruled_out: Ints, donors: Ints, taker: Ints) -> Bools:
    """By the round's donor and patient. All others fall into the last row or column."""
    row = np.full(len(run.cohort.owner), -1)
    row[donors] = np.arange(len(donors))
    failed = np.zeros((len(donors) + 1, taker.max() + 2), np.bool_)
    failed[row.take(ruled_out[0]), taker.take(ruled_out[1])] = True
    return failed


def _donors_of(run: Run, giver: Ints) -> tuple[Ints, Ints]:
    """The round's donors in the order of their vertices, and those vertices."""
    owner = giver.take(run.cohort.owner)
    donors = (owner >= 0).nonzero()[0]
    order = owner.take(donors).astype(np.int16).argsort(kind="stable")  # a radix sort
    donors = donors.take(order)
    return donors, owner.take(donors)


def _vertices(run: Run, patients: Ints, starters: Ints) -> tuple[Ints, Ints]:
    """By member: the vertex at which they receive, and that from which they give, or -1.

    The two differ for a pair whose donor offers to give early, or has done so.
    """
    taker = np.full(len(run.waiting), -1)
    taker[patients] = np.arange(len(patients))
    giver = taker.copy()
    giver[run.given] = -1
    giver[starters] = np.arange(len(patients), len(patients) + len(starters))
    return taker, giver


def _arcs(
    run: Run, patients: Ints, donors: Ints, owner: Ints, taker: Ints, ruled_out: Ints
) -> Arcs:
    cohort = run.cohort
    members = cohort.owner.take(donors)
    rows, target = cohort.compatibility.arcs(cohort, donors, patients, taker.take(members))
    if ruled_out.size and len(rows):
        failed = _failed(run, ruled_out, donors, taker)
        kept = ~failed.take(rows * failed.shape[1] + target)
        rows = rows[kept]
        target = target[kept]
    return Arcs(
        _patients(run, patients),
        cohort.donors.part(donors),
        patient_index=target,
        donor_index=rows,
        from_altruist=(owner >= len(patients)).take(rows),
        period=run.round,
        failure_by_patient=run.failure_chance.take(patients),
        paired_by_donor=members < cohort.pairs,
    )


def _with_caps(graph: Graph, run: Run, members: Ints) -> tuple[Graph, tuple[int, int]]:
    """With the members' own caps, if they have any, and the most that any of them allows."""
    if run.own_caps is None:
        return graph, run.usual_caps
    cycle, chain = (caps.take(members) for caps in run.own_caps)
    longest = int(cycle.max(initial=0)), int(chain.max(initial=0))
    return replace(graph, cycle_caps=cycle, chain_caps=chain), longest


def make_offer(
    run: Run, policy: Policy, screens: Sequence[Callable[[Arcs], Bools]], ruled_out: Ints
) -> Offer:
    """Shuffle those who are present, find their arcs, screen them and weigh them."""
    cohort = run.cohort
    free = ~(run.booked | run.absent)
    patients = _shuffled(run, run.waiting & free)
    starters = _shuffled(run, run.offering & free)
    members = np.concatenate((patients, starters))
    if len(members) > MAX_PAIRS:
        raise InputError(f"programme: the pool outgrew the limit of {MAX_PAIRS:,} members")
    taker, giver = _vertices(run, patients, starters)
    donors, owner = _donors_of(run, giver)
    arcs = _arcs(run, patients, donors, owner, taker, ruled_out)
    for screen in screens:
        kept = np.asarray(screen(arcs))
        if not kept.all():
            arcs = arcs.part(kept)
    rows = np.array(arcs.donor_index)  # the kernels are compiled for arrays that can be written
    target = np.array(arcs.patient_index)
    weight = weigh(policy, arcs)
    in_need = ~cohort.compatible[patients]
    if not in_need.all():
        weight *= in_need[target]
    graph = Graph(len(patients), len(starters), owner.take(rows), target, weight)
    graph, longest = _with_caps(graph, run, members)
    return Offer(graph, members, donors, Details(rows, owner, None, in_need), longest)


def choose(offer: Offer, options: Matching) -> Solution:
    graph = offer.graph
    caps = offer.caps
    if options.objective:
        from kpd.matching.ranked import solve_ranked

        # Simulated people have no ages, which the UK's own score would need.
        levels = ["score" if name == "uk_score" else name for name in options.objective]
        return solve_ranked(graph, offer.details, levels, caps, work_limit=options.work_limit)
    if len(offer.donors) == graph.size:
        return solve(graph, *caps, options.engine, options.work_limit)
    graph, kept = best_donors(graph)
    return solve(graph, *caps, options.engine, options.work_limit).renumbered(kept)
