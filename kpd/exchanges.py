"""Matches a user's pool, and names the result in the pool's own ids."""

import time
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from kpd.config import validate
from kpd.errors import InputError
from kpd.matching.engines import solve
from kpd.matching.graph import Graph
from kpd.model.people import Policy, Pool, best_donors, weigh
from kpd.settings import Matching as MatchingSettings


class Transplant(NamedTuple):
    donor: str
    recipient: str
    weight: float


@dataclass(frozen=True)
class Matching:
    """The chosen exchanges, each in order of giving. A chain's first donor is its altruist."""

    cycles: list[list[Transplant]]
    chains: list[list[Transplant]]
    objective: float
    bound: float
    """No matching weighs more."""
    optimal: bool
    seconds: float
    """Spent on solving alone."""

    @property
    def transplants(self) -> int:
        return sum(map(len, self.cycles + self.chains))

    def as_dict(self) -> dict[str, Any]:
        """What `kpd match --json` prints."""
        return {
            "objective": self.objective,
            "bound": self.bound,
            "optimal": self.optimal,
            "transplants": self.transplants,
            "seconds": self.seconds,
            "cycles": [[t.recipient for t in cycle] for cycle in self.cycles],
            "chains": [
                {"altruist": chain[0].donor, "recipients": [t.recipient for t in chain]}
                for chain in self.chains
            ],
            "donations": [t._asdict() for steps in self.cycles + self.chains for t in steps],
        }


@cache
def load_engine() -> None:
    """Compile or load every kernel, on a triangle, which takes branching to solve."""
    source, target = np.array([[0, 0, 1, 1, 2, 2], [1, 2, 0, 2, 0, 1]])
    solve(Graph(3, 0, source, target, np.ones(6)), 2, 0)


def pool_graph(pool: Pool, policy: Policy | None) -> Graph:
    """Every donor's arcs, weighed by the policy or else by the pool's scores."""
    if not pool.has_arcs:
        raise InputError(
            f"{pool.name}: no arcs are given, and kpd does not invent them; "
            "add the compatible donors and recipients, as a second table or as matches"
        )
    try:
        weights = pool.arc_fields["score"] if policy is None else weigh(policy, pool.arcs)
    except InputError as error:
        raise InputError(f"{pool.name}: {error}") from None
    sizes = len(pool.patients.ids), int((pool.owner < 0).sum())
    return Graph(*sizes, pool.donor_vertices[pool.arc_donor], pool.arc_patient, weights)


def match(
    pool: Pool,
    policy: Policy | None = None,
    *,
    max_cycle: int = 5,
    max_chain: int = 5,
    engine: str = "colgen",
    work_limit: int | None = None,
) -> Matching:
    """The heaviest cycles and chains under a policy, or with none under the pool's own scores.

    The result is proven optimal unless `work_limit`, in search nodes, runs out first.
    """
    given = {"max_cycle": max_cycle, "max_chain": max_chain, "work_limit": work_limit}
    options = validate(MatchingSettings, given | {"engine": engine}, "the options")
    graph, kept = best_donors(pool_graph(pool, policy))
    if options.engine == "colgen":
        load_engine()
    start = time.perf_counter()
    solution = solve(
        graph, options.max_cycle, options.max_chain, options.engine, options.work_limit
    )
    seconds = time.perf_counter() - start

    cycles: list[list[Transplant]] = []
    chains: list[list[Transplant]] = []
    for exchange in sorted(solution.exchanges, key=min):  # arcs are sorted by source
        chain = graph.is_chain(exchange)
        first = 0 if chain else exchange.index(min(exchange))
        (chains if chain else cycles).append(
            [
                Transplant(
                    str(pool.donors.ids[pool.arc_donor[kept[arc]]]),
                    str(pool.patients.ids[graph.target[arc]]),
                    float(graph.weight[arc]),
                )
                for arc in exchange[first:] + exchange[:first]
            ]
        )
    return Matching(cycles, chains, solution.objective, solution.bound, solution.optimal, seconds)
