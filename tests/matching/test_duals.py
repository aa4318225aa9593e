"""Dual prices, against the linear program over every exchange."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from kpd.matching.duals import dual_prices
from kpd.matching.graph import Graph


def exchanges(graph, max_cycle, max_chain):
    """The vertices and the weight of each cycle and chain."""
    ends = zip(graph.source.tolist(), graph.target.tolist(), strict=True)
    weight = dict(zip(ends, graph.weight, strict=True))
    for size in range(2, max(max_cycle, max_chain + 1) + 1):
        for path in itertools.permutations(range(graph.size), size):
            is_chain = path[0] >= graph.pairs
            steps = [*itertools.pairwise(path if is_chain else (*path, path[0]))]
            fits = len(steps) <= (max_chain if is_chain else max_cycle)
            if fits and all(step in weight for step in steps):
                yield list(path), sum(weight[step] for step in steps)


@pytest.mark.parametrize("caps", [(2, 0), (0, 2), (3, 2), (4, 4)])
@pytest.mark.parametrize("seed", range(5))
def test_the_prices_solve_the_dual_program(seed, caps):
    rng = np.random.default_rng(seed)
    source, target = np.nonzero((rng.random((9, 7)) < 0.4) & ~np.eye(9, 7, dtype=bool))
    graph = Graph(7, 2, source, target, rng.uniform(-3, 10, len(source)))
    listed = [*exchanges(graph, *caps)]
    uses = [[v in vertices for vertices, _ in listed] for v in range(graph.size)]
    best = -linprog([-weight for _, weight in listed], uses, np.ones(graph.size)).fun

    prices = dual_prices(graph, *caps)
    assert prices.min() >= 0
    assert all(prices[vertices].sum() >= weight - 1e-4 for vertices, weight in listed)
    assert prices.sum() >= best - 1e-4
    if max(caps) <= 3:  # at longer caps, the relaxation also admits walks that repeat a vertex
        assert prices.sum() == pytest.approx(best, abs=1e-4)


def test_only_the_scarce_member_has_a_price():
    """Pairs 1 and 2 can each swap with pair 3 alone, and pair 0 has no arc."""
    graph = Graph(4, 0, np.array([1, 3, 2, 3]), np.array([3, 1, 3, 2]), np.ones(4))
    assert dual_prices(graph, 3, 3) == pytest.approx([0, 0, 0, 2])
    assert not dual_prices(graph, 0, 3).any()
