"""One matching round of a simulation: its graph, and the exchanges chosen in it."""

from typing import NamedTuple

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.config.settings import Matching
from kpd.errors import InputError
from kpd.matching.engines import solve
from kpd.matching.graph import Graph, Solution
from kpd.matching.levels import Details
from kpd.people.cohort import Cohort
from kpd.people.pool import Arcs, People, Policy, best_donors, weigh
from kpd.schema import MAX_PAIRS


class Offer(NamedTuple):
    """The arcs of a round. Two donors of a pair may each have one to the same patient."""

    graph: Graph
    patients: Ints  # by vertex: the index in the cohort
    donors: Ints  # those indices, of the round's donors
    details: Details

    def among(self, members: Ints, failed: list[tuple[int, int]]) -> "Offer":
        """Only the arcs between these vertices that have not failed."""
        graph, inside = self.graph, np.zeros(self.graph.size, np.bool_)
        inside[members] = True
        arcs = np.flatnonzero(inside[graph.source] & inside[graph.target])
        arcs = arcs[[ends not in failed for ends in zip(*self.ends(arcs), strict=True)]]
        details = self.details._replace(donor=self.details.donor[arcs])
        return self._replace(graph=graph.part(arcs), details=details)

    def ends(self, arcs: Ints) -> tuple[list[int], list[int]]:
        """The cohort's donors and patients."""
        donors, patients = self.details.donor[arcs], self.graph.target[arcs]
        return self.donors[donors].tolist(), self.patients[patients].tolist()


def make_offer(
    cohort: Cohort,
    members: tuple[Ints, Ints],
    failed: list[tuple[int, int]],
    policy: Policy,
    waited: Floats,
    number: int,
) -> Offer:
    """`members` are the pairs, and those who may start a chain."""
    patients, starters = members
    if (size := len(patients) + len(starters)) > MAX_PAIRS:
        raise InputError(f"programme: the pool outgrew the limit of {MAX_PAIRS:,} members")
    vertex = np.full(len(cohort.arrival), -1)
    vertex[np.concatenate(members)] = np.arange(size)
    (donors,), spare = (
        ((owner := vertex.take(cohort.owner)) >= 0).nonzero(),
        cohort.compatible[patients],
    )
    donors = donors.take(owner.take(donors).astype(np.int16).argsort(kind="stable"))  # a radix sort
    owner = owner.take(donors)
    rows, target = cohort.arcs(donors, patients, owner)
    if (visitors := spare.any()) or failed:
        barred = np.zeros((len(donors) + 1, size + 1), np.bool_)  # the last are for the absent
        row = np.full(len(cohort.owner), -1)
        row[donors] = np.arange(len(donors))
        giver, taker = np.array(failed, np.int64).reshape(-1, 2).T
        barred[row[giver], vertex[taker]] = True
        # A compatible patient receives only from an incompatible pair, and earns no weight.
        needless = np.append(spare, np.ones(len(starters), np.bool_))[owner]
        barred[np.ix_(needless.nonzero()[0], spare.nonzero()[0])] = True
        kept = ~barred[rows, target]
        rows, target = rows[kept], target[kept]
    source = owner.take(rows)
    people = cohort.patients.part(patients)
    people = People(people.role, people.ids, {**people.fields, "waited": waited})
    arcs = Arcs(
        people,
        cohort.donors.part(donors),
        target.view(),
        rows.view(),
        source >= len(patients),
        {},
        number,
    )
    weight = weigh(policy, arcs) * ~spare[target] if visitors else weigh(policy, arcs)
    graph = Graph(len(patients), len(starters), source, target, weight)
    return Offer(graph, patients, donors, Details(rows, owner, None, ~spare))


def choose(offer: Offer, options: Matching) -> Solution:
    graph, caps = offer.graph, (options.max_cycle, options.max_chain)
    if options.objective:
        from kpd.matching.ranked import solve_ranked

        levels = ["score" if name == "uk_score" else name for name in options.objective]
        return solve_ranked(
            graph, offer.details, levels, caps, work_limit=options.work_limit
        )  # nobody has an age
    if len(offer.donors) == graph.size:
        return solve(graph, *caps, options.engine, options.work_limit)
    graph, kept = best_donors(graph)
    return solve(graph, *caps, options.engine, options.work_limit).renumbered(kept)
