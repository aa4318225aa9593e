"""Caps that differ by vertex, as when several programmes share a pool."""

from dataclasses import replace

import numpy as np
import pytest

from kpd.errors import SolverError
from kpd.matching import engines
from kpd.matching.colgen import driver
from kpd.matching.engines import ENGINES, solve
from kpd.matching.graph import check_exchanges
from kpd.matching.levels import Details
from kpd.matching.ranked import solve_ranked
from tests.matching.test_engines import brute_force, graph_of, random_graph


def with_caps(graph, seed, cycle_caps, chain_caps):
    rng = np.random.default_rng(seed)
    return replace(
        graph,
        cycle_caps=rng.choice(cycle_caps, graph.size) if seed % 5 else None,
        chain_caps=rng.choice(chain_caps, graph.size) if seed % 7 else None,
    )


def by_ranking(graph, caps):
    details = Details(graph.source, np.arange(graph.size), None, np.ones(graph.pairs, bool))
    return solve_ranked(graph, details, ["score"], caps)


@pytest.mark.parametrize("route", [*ENGINES, "ranked", "blossom"])
@pytest.mark.slow
def test_own_caps_agree_with_brute_force(monkeypatch, route):
    monkeypatch.setattr(engines, "NODES_BEFORE_BLOSSOM", 0)
    binding = 0
    for seed in range(80):
        free = random_graph(seed, 6, seed % 3, 0.45, (1, 2, 5), by_vertex=seed % 2)
        graph = with_caps(free, seed, (0, 2, 3, 3, 9), (0, 1, 2, 3, 9))
        caps = (2, 1) if route == "blossom" else [(4, 4), (3, 2), (2, 4), (4, 0)][seed % 4]
        if route == "ranked":
            found = by_ranking(graph, caps)
        else:
            found = solve(graph, *caps, route.replace("blossom", "colgen"))
        assert (found.objective, found.optimal) == (brute_force(graph, *caps), True)
        binding += found.objective < brute_force(free, *caps)
    assert binding > 20


@pytest.mark.parametrize("plain_nodes", [1, 100])
@pytest.mark.parametrize("seed", range(1, 17))
@pytest.mark.slow
def test_own_caps_agree_with_picef_on_larger_pools(monkeypatch, seed, plain_nodes):
    monkeypatch.setattr(driver, "PLAIN_NODES", plain_nodes)
    weights = np.arange(1.0, 60) if seed % 2 else (2, 3)
    graph = random_graph(seed, 40, seed % 4, 0.16, weights, by_vertex=not seed % 2)
    graph = with_caps(graph, seed, (2, 3, 4), (1, 2, 5))
    found = solve(graph, 4, 5)
    assert (found.objective, found.optimal) == (solve(graph, 4, 5, "picef").objective, True)


@pytest.mark.parametrize(
    ("exchange", "caps"),
    [
        ((0, 1), {"cycle_caps": [2, 1, 2]}),
        ((2, 0), {"chain_caps": [2, 1, 2]}),
        ((2, 0), {"chain_caps": [2, 2, 1]}),
    ],
)
def test_the_check_holds_each_vertex_to_its_cap(exchange, caps):
    graph = graph_of(2, 1, {(0, 1): 1, (1, 0): 1, (2, 0): 1})
    check_exchanges(graph, [exchange], 3, 3)
    capped = replace(graph, **{name: np.array(own) for name, own in caps.items()})
    with pytest.raises(SolverError, match="cap"):
        check_exchanges(capped.part(np.arange(3)), [exchange], 3, 3)
