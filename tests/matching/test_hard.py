"""The methods for hard rounds, forced on in small ones."""

from dataclasses import replace

import numpy as np
import pytest

from kpd.matching.colgen import hard
from kpd.matching.colgen.arc_losses import arc_losses
from kpd.matching.colgen.backtracking import Diver
from kpd.matching.colgen.network import both_ways
from kpd.matching.colgen.search import Search
from kpd.matching.engines import solve, useful_network
from kpd.matching.graph import Monitor, check_exchanges
from tests.matching.test_engines import brute_force, random_graph
from tests.matching.test_own_caps import with_caps

CAPS = [(3, 3), (2, 0), (4, 0), (0, 3), (2, 3), (5, 2)]
POINTS = (100, 105, 175, 225, 300)


@pytest.fixture
def hard_rounds(monkeypatch):
    """Take every round as hard, with no plain dive before, and list those that got that far."""
    met = []
    search_hard_round = hard.search_hard_round

    def spy(search, *arguments):
        met.append(search)
        search_hard_round(search, *arguments)

    monkeypatch.setattr(hard, "is_hard", lambda search: True)
    monkeypatch.setattr(hard, "NODES_BEFORE", 1)
    monkeypatch.setattr(hard, "search_hard_round", spy)
    monkeypatch.setattr(Search, "_dive", lambda *arguments: None)
    return met


@pytest.mark.parametrize("seed", range(12))
def test_no_matching_with_an_arc_exceeds_its_bound_at_any_prices(seed):
    graph = random_graph(seed, 5, seed % 3, 0.5, (-1, 1, 2, 3))
    caps = CAPS[seed % 6]
    net = useful_network(graph, caps)
    lists = both_ways(net, np.ones(len(net.weight), np.bool_))
    price = 4 * np.random.default_rng(seed).random(net.size)
    top, loss = arc_losses(net, lists, price, caps)
    assert brute_force(graph, *caps) <= top + 1e-9
    for arc, lost in zip(net.original, loss, strict=True):
        forcing = 1000 * (np.arange(len(graph.weight)) == arc)
        with_arc = brute_force(replace(graph, weight=graph.weight + forcing), *caps) - 1000
        assert with_arc < -500 or with_arc <= top - lost + 1e-9


def test_an_arc_loses_what_its_best_cycle_falls_short_of_the_prices():
    graph = random_graph(0, 3, 0, 1, (1,))
    net = useful_network(graph, (3, 0))
    lists = both_ways(net, np.ones(6, np.bool_))
    top, loss = arc_losses(net, lists, np.array([1.0, 2.0, 4.0]), (3, 0))
    assert top == 7
    ends = zip(net.source.tolist(), net.target.tolist(), strict=True)
    by_pair = {(0, 1): 1, (0, 2): 3, (1, 2): 4}
    assert loss.tolist() == [by_pair[min(pair), max(pair)] for pair in ends]


@pytest.mark.parametrize("seed", range(6))
def test_a_dive_beats_rounding_with_a_valid_matching_of_its_stated_weight(monkeypatch, seed):
    monkeypatch.setattr(Search, "_dive", lambda *arguments: None)
    graph = random_graph(seed, 90, 4, 0.045, np.array(POINTS) / 300, by_vertex=True)
    search = Search(useful_network(graph, (5, 5)), (5, 5), 1 / 60, Monitor().stop)
    search.run(1)
    rounded = search.value
    Diver(search).dive(search.master.everything)
    check_exchanges(graph, search.best, 5, 5)
    assert search.value == pytest.approx(graph.value(search.best))
    assert rounded < search.value <= search.bound + 1e-9


@pytest.mark.slow
def test_matchings_and_bounds_agree_with_picef(hard_rounds):
    for seed in range(36):
        weights = POINTS if seed % 4 else (0.1, 1 / 3, np.pi, -0.2)
        graph = random_graph(seed, 40, seed % 3, 0.12, weights, by_vertex=seed % 5)
        if seed % 7 == 0:
            graph = with_caps(graph, seed, (2, 3, 9), (1, 2, 9))
        caps = CAPS[seed % 6]
        optimum = solve(graph, *caps, "picef").objective
        assert solve(graph, *caps).objective == pytest.approx(optimum)
        limited = solve(graph, *caps, work_limit=4)
        assert limited.objective - 1e-6 <= optimum <= limited.bound + 1e-6
    assert len(hard_rounds) >= 20
