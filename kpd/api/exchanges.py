"""Matches a user's pool, and names the result in the pool's own ids."""

import time

from kpd.config.settings import Matching as MatchingSettings
from kpd.config.study import validate
from kpd.errors import InputError
from kpd.matching.engines import load_engine, solve
from kpd.matching.graph import Graph
from kpd.model.people import Policy, Pool, best_donors, weigh
from kpd.model.transplants import Matching, Transplant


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
