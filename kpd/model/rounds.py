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
from kpd.mechanisms.base import Exchange
from kpd.mechanisms.run import Run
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

    def among(self, members: list[int], failed_arcs: list[int]) -> "Offer":
        inside = (self.members[:, None] == members).any(1)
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


def bookings(run: Run, offer: Offer, solution: Solution) -> list[Booking]:
    chosen = np.array([arc for arcs in solution.exchanges for arc in arcs], np.int64)
    donors = offer.donors[offer.details.donor[chosen]].tolist()
    patients = offer.members[offer.graph.target[chosen]].tolist()
    givers = offer.members[offer.graph.source[chosen]].tolist()
    booked = []
    first = 0
    for arcs in solution.exchanges:
        end = first + len(arcs)
        exchange = Exchange(
            period=run.time,
            chain=givers[first] != patients[end - 1],
            donors=donors[first:end],
            patients=patients[first:end],
            months=[run.calendar.months_to_surgery] * len(arcs),
            starter=givers[first],
        )
        booked.append(Booking(exchange, offer, arcs))
        first = end
    return booked


def _shuffled(run: Run, present: Bools) -> Ints:
    """The matcher breaks ties by the order of the vertices, which must not be that of arrival."""
    members = present.nonzero()[0]
    return members.take(run.cohort.dice.part(members).throw("order", run.round).argsort())


def _patients(run: Run, patients: Ints) -> People:
    calendar = run.calendar
    people = run.cohort.patients.part(patients)
    rounds = run.round - run.first_round[patients]
    waited = people.fields["waited"] + rounds * calendar.between_rounds * calendar.period_months
    return People(people.role, people.ids, {**people.fields, "waited": waited})


def _not_failed(run: Run, donors: Ints, vertex: Ints, rows: Ints, target: Ints) -> Bools:
    """By arc. Those who are not in the round fall into the last row or column."""
    members = int(vertex.max()) + 1
    row = np.full(len(run.cohort.owner), -1)
    row[donors] = np.arange(len(donors))
    failed = np.zeros((len(donors) + 1, members + 1), np.bool_)
    failed[row.take(run.failed_donors), vertex.take(run.failed_patients)] = True
    return np.asarray(~failed.take(rows * failed.shape[1] + target))


def _donors_of(run: Run, vertex: Ints) -> tuple[Ints, Ints]:
    """The round's donors in the order of their vertices, and those vertices."""
    owner = vertex.take(run.cohort.owner)
    donors = (owner >= 0).nonzero()[0]
    order = owner.take(donors).astype(np.int16).argsort(kind="stable")  # a radix sort
    donors = donors.take(order)
    return donors, owner.take(donors)


def _arcs(run: Run, patients: Ints, donors: Ints, owner: Ints, vertex: Ints) -> Arcs:
    cohort = run.cohort
    rows, target = cohort.arcs(donors, patients, owner)
    if len(run.failed_donors) and len(rows):
        kept = _not_failed(run, donors, vertex, rows, target)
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
        paired_by_donor=cohort.owner.take(donors) < cohort.pairs,
    )


def _with_caps(graph: Graph, run: Run, members: Ints) -> tuple[Graph, tuple[int, int]]:
    """With the members' own caps, if they have any, and the most that any of them allows."""
    if run.own_caps is None:
        return graph, run.usual_caps
    cycle, chain = (caps.take(members) for caps in run.own_caps)
    longest = int(cycle.max(initial=0)), int(chain.max(initial=0))
    return replace(graph, cycle_caps=cycle, chain_caps=chain), longest


def make_offer(run: Run, policy: Policy, screens: Sequence[Callable[[Arcs], Bools]]) -> Offer:
    """Shuffle those who are present, find their arcs, screen them and weigh them."""
    cohort = run.cohort
    free = ~(run.booked | run.absent)
    patients = _shuffled(run, run.waiting & free)
    starters = _shuffled(run, run.offering & free)
    members = np.concatenate((patients, starters))
    if len(members) > MAX_PAIRS:
        raise InputError(f"programme: the pool outgrew the limit of {MAX_PAIRS:,} members")
    vertex = np.full(len(cohort.arrival), -1)
    vertex[members] = np.arange(len(members))
    donors, owner = _donors_of(run, vertex)
    arcs = _arcs(run, patients, donors, owner, vertex)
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
