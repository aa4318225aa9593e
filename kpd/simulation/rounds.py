"""One matching round of a simulation: its graph, and the exchanges chosen in it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import repeat
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.config.settings import MatchingOptions
from kpd.errors import InputError
from kpd.jit import kernel
from kpd.matching.engines import solve
from kpd.matching.graph import Graph, Solution
from kpd.matching.levels import Details
from kpd.mechanisms.exchange import Exchange
from kpd.mechanisms.run import Run
from kpd.people.arc_fields import ArcFields
from kpd.people.exchanges import ExchangeLevels
from kpd.people.pool import Arcs, People, Policy, best_donors, weigh
from kpd.people.streams import RandomStreams
from kpd.schema import MAX_PAIRS


class Offer(NamedTuple):
    """The weighted graph that a round offers to the matcher, and the people behind its vertices.

    Two donors of one pair may each have an arc to the same patient.
    """

    graph: Graph
    members: Ints  # by vertex: their number in the run
    donors: Ints  # the numbers in the run of the round's donors
    details: Details
    caps: tuple[int, int]  # the most that any member allows

    def _keeping(self, kept: Bools) -> "Offer":
        arcs = np.flatnonzero(kept)
        return self._replace(graph=self.graph.part(arcs), details=self.details.part(arcs))

    def without(self, arcs: list[int]) -> "Offer":
        """Return the offer without these arcs."""
        kept = np.ones(len(self.graph.weight), np.bool_)
        kept[arcs] = False
        return self._keeping(kept)

    def among(self, members: set[int], failed_arcs: list[int], usable: Bools) -> "Offer":
        """Return the offer among these members' usable vertices, without the arcs that failed."""
        inside = (self.members[:, None] == [*members]).any(1) & usable
        kept = inside[self.graph.source] & inside[self.graph.target]
        kept[failed_arcs] = False
        return self._keeping(kept)


class Booking(NamedTuple):
    """An exchange that awaits surgery, with its round's graph and its arcs in that graph."""

    exchange: Exchange
    offer: Offer
    arcs: tuple[int, ...]
    tests: list[tuple[float, int, int]]  # each transplant's round's time, donor and patient

    def usable_vertices(self, run: Run) -> Bools:
        """Return the vertices that a repair may use: this exchange's, and any that are free."""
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
    """Return a booking for each exchange in a round's solution."""
    chosen = np.array([arc for arcs in solution.exchanges for arc in arcs], np.int64)
    donors = offer.donors[offer.details.donor[chosen]].tolist()
    patients = offer.members[offer.graph.target[chosen]].tolist()
    sources = offer.graph.source[chosen]
    givers = offer.members[sources].tolist()
    starts_chain = (sources >= offer.graph.pairs).tolist()
    months = [run.calendar.months_to_surgery] * len(chosen)
    tests = list(zip(repeat(run.time), donors, patients))
    booked = []
    first = 0
    for arcs in solution.exchanges:
        end = first + len(arcs)
        steps = donors[first:end], patients[first:end], months[first:end]
        exchange = Exchange(run.time, starts_chain[first], givers[first], *steps)
        booked.append(Booking(exchange, offer, arcs, tests[first:end]))
        first = end
    return booked


def _shuffled(run: Run, present: Bools) -> Ints:
    """Return the members present in random order, since the matcher breaks ties by order."""
    members = present.nonzero()[0]
    streams = RandomStreams(run.cohort.key.take(members))
    return members.take(streams.uniform("order", run.round).argsort())


def _patients(run: Run, time: float, patients: Ints) -> People:
    """Return some patients as of a time, with the months that each has waited by then."""
    present = run.cohort.as_of(time, run.cohort.patients, patients)
    months = (time - run.first_round.take(patients)) * run.calendar.period_months
    waited = present.fields["waited"] + months.round(6)  # the rounds' times are not exact
    return replace(present, fields={**present.fields, "waited": waited})


def arcs_between(run: Run, time: float, donors: Ints, patients: Ints, starts_chain: Bools) -> Arcs:
    """Return the arc from each of these donors to the patient in the same place, as of a time."""
    cohort = run.cohort
    givers, donor_index = np.unique(donors, return_inverse=True)
    takers, patient_index = np.unique(patients, return_inverse=True)
    return Arcs(
        _patients(run, time, takers),
        cohort.as_of(time, cohort.donors, givers),
        patient_index,
        donor_index,
        from_altruist=starts_chain,
        fields=ArcFields(cohort.arc_fields, donors, patients),
        failure_by_patient=run.failure_chance.take(takers),
    )


def everyone(run: Run) -> Arcs:
    """Return all the run's people and no arcs, to show which fields an expression can read."""
    cohort = run.cohort

    def known(people: People) -> People:
        fields = {name: v for name, v in people.fields.items() if name not in cohort.lacking}
        return People(people.role, people.ids, fields)

    nobody = np.zeros(0, np.int64)
    return Arcs(
        known(cohort.patients),
        known(cohort.donors),
        nobody,
        nobody,
        from_altruist=np.zeros(0, np.bool_),
        fields=ArcFields(cohort.arc_fields, nobody, nobody),
        failure_by_patient=run.failure_chance,
    )


@kernel
def _vertices(members: Ints, pairs: int, given: Bools, owner: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the round's donors in order of vertex, their vertices, and their patients' vertices.

    The last two differ for a donor who offers to give early. One who has given has no vertex.
    """
    taker = np.full(len(given), -1)
    giver = np.full(len(given), -1)
    for vertex, member in enumerate(members):
        if vertex < pairs:
            taker[member] = vertex
        if vertex >= pairs or not given[member]:
            giver[member] = vertex
    first = np.zeros(len(members) + 2, np.int64)  # a counting sort
    for member in owner:
        first[giver[member] + 2] += giver[member] >= 0
    for vertex in range(len(members)):
        first[vertex + 2] += first[vertex + 1]
    found = np.empty((3, first[-1]), np.int64)
    for donor, member in enumerate(owner):
        vertex = giver[member]
        if vertex >= 0:
            place = first[vertex + 1]
            found[0, place] = donor
            found[1, place] = vertex
            found[2, place] = taker[member]
            first[vertex + 1] += 1
    return found[0], found[1], found[2]


@kernel
def _not_ruled_out(
    rows: Ints, target: Ints, donors: Ints, patients: Ints, ruled_out: Ints, people: int
) -> tuple[Ints, Ints]:
    """Drop the arcs that have failed before, in place, and return the rest.

    Failures of people who are not in this round go into a spare last row or column of the table.
    """
    row = np.full(people, len(donors))
    column = np.full(people, len(patients))
    for place, donor in enumerate(donors):
        row[donor] = place
    for place, patient in enumerate(patients):
        column[patient] = place
    failed = np.zeros((len(donors) + 1, len(patients) + 1), np.bool_)
    for each in range(ruled_out.shape[1]):
        failed[row[ruled_out[0, each]], column[ruled_out[1, each]]] = True
    kept = 0
    for arc in range(len(rows)):
        rows[kept], target[kept] = rows[arc], target[arc]
        kept += not failed[rows[arc], target[arc]]
    return rows[:kept], target[:kept]


def _arcs(run: Run, patients: Ints, donors: Ints, owner: Ints, own: Ints, ruled_out: Ints) -> Arcs:
    """Return the arcs among a round's people, apart from those that have failed before."""
    cohort = run.cohort
    rows, target = cohort.compatibility.arcs(cohort, donors, patients, own)
    if ruled_out.size:
        people = len(cohort.owner) + cohort.pairs
        rows, target = _not_ruled_out(rows, target, donors, patients, ruled_out, people)
    fields: Mapping[str, Floats] = {}
    if cohort.arc_fields:
        fields = ArcFields(cohort.arc_fields, donors.take(rows), patients.take(target))
    return Arcs(
        _patients(run, run.time, patients),
        cohort.as_of(run.time, cohort.donors, donors),
        patient_index=target,
        donor_index=rows,
        from_altruist=(owner >= len(patients)).take(rows),
        fields=fields,
        period=run.round,
        failure_by_patient=run.failure_chance.take(patients),
        paired_by_donor=cohort.owner.take(donors) < cohort.pairs,
        patient_by_donor=own,
    )


def _with_caps(graph: Graph, run: Run, members: Ints) -> tuple[Graph, tuple[int, int]]:
    """Return the graph with any caps of the members' own, and the highest caps in it."""
    if run.own_caps is None:
        return graph, run.usual_caps
    cycle, chain = (caps.take(members) for caps in run.own_caps)
    longest = int(cycle.max(initial=0)), int(chain.max(initial=0))
    return replace(graph, cycle_caps=cycle, chain_caps=chain), longest


def make_offer(
    run: Run,
    policy: Policy,
    screens: Sequence[Callable[[Arcs], Bools]],
    ruled_out: Ints,
    levels: ExchangeLevels,
) -> Offer:
    """Shuffle those who are present, find their arcs, screen them and weigh them."""
    cohort = run.cohort
    free = ~(run.booked | run.absent)
    patients = _shuffled(run, run.waiting & free)
    starters = _shuffled(run, run.offering & free)
    members = np.concatenate((patients, starters))
    if len(members) > MAX_PAIRS:
        raise InputError(f"programme: the pool outgrew the limit of {MAX_PAIRS:,} members")
    donors, owner, own = _vertices(members, len(patients), run.given, cohort.owner)
    arcs = _arcs(run, patients, donors, owner, own, ruled_out)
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
    details = Details(rows, owner, None, in_need, levels.functions(arcs, weight))
    return Offer(graph, members, donors, details, longest)


def choose(offer: Offer, options: MatchingOptions) -> Solution:
    """Return the best matching in a round, by weight or by the ranked objective."""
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
