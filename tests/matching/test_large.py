"""The methods for large pools, forced on in small ones."""

from dataclasses import replace

import numpy as np
import pytest

import kpd
from kpd.matching import engines
from kpd.matching.colgen import pricing
from kpd.matching.colgen.network import uncapped
from kpd.matching.engines import solve, useful_network
from kpd.matching.graph import Monitor
from kpd.matching.large import assignment, search
from kpd.pools.problem import pool_graph
from tests.matching.test_engines import WEIGHTS, brute_force, random_graph
from tests.matching.test_own_caps import with_caps

CAPS = [(3, 3), (2, 0), (3, 0), (2, 1), (2, 3), (4, 2), (99, 99)]


def force(monkeypatch, part, too_large=0):
    monkeypatch.setattr(search, "_TOO_LARGE", too_large)
    monkeypatch.setattr(engines, "LARGE_VERTICES", 0)
    monkeypatch.setattr(engines, "LARGE_ARCS", 0)
    monkeypatch.setattr(search, "PART", part)


def varied(seed, pairs, density, weights):
    """A graph that may have a weight on its altruists, and caps by vertex."""
    graph = random_graph(seed, pairs, seed % 3, density, weights, by_vertex=seed % 2)
    altruist_weight = [0, 0, -1.5, 1][seed // 2 % 4] * max(weights)
    graph = replace(graph, weight=graph.weight + altruist_weight * (graph.source >= pairs))
    return graph if seed % 11 > 3 else with_caps(graph, seed, (0, 2, 3, 9), (0, 1, 2, 9))


@pytest.mark.parametrize("step", [1 / 64, 1e-11])
def test_the_assignment_agrees_with_scipy_and_its_prices_cover_every_arc(monkeypatch, step):
    monkeypatch.setattr(assignment, "_DEGREE", 2)
    for seed in range(12):
        weights = np.arange(-9, 65) / 64 if step > 1e-9 else np.sin(np.arange(99))
        net = useful_network(random_graph(seed, 40, seed % 4, 0.2, weights, seed % 2), (40, 40))
        found = assignment.assign(net, step, Monitor().stop)
        assert sorted(found.donor) == [*range(net.size)]
        assert found.price.sum() == pytest.approx(uncapped(net), abs=1e-12)
        assert min(found.price.min(), found.slack.min()) >= 0


@pytest.mark.parametrize(("work_limit", "too_large"), [(1, 0), (3, 0), (None, 0), (None, 99)])
def test_matchings_and_bounds_agree_with_brute_force(monkeypatch, work_limit, too_large):
    force(monkeypatch, part=4, too_large=too_large)
    for seed in range(42):
        graph = varied(seed, 6, 0.45, WEIGHTS[seed // 7])
        caps = CAPS[seed % 7]
        found = solve(graph, *caps, work_limit=work_limit)
        optimum = brute_force(graph, *caps)
        assert found.objective - 1e-12 <= optimum <= found.bound + 1e-12
        assert found.optimal or work_limit


@pytest.mark.slow
@pytest.mark.parametrize("largest_core", [0, 1], ids=["handed over", "with a core"])
def test_larger_pools_agree_with_picef(monkeypatch, largest_core):
    force(monkeypatch, part=12)
    monkeypatch.setattr(search, "_LARGEST_CORE", largest_core)
    core_bound = search.core_bound
    tighter = []

    def spy(parts, core, known):
        bound, used = core_bound(parts, core, known)
        tighter.append(bound < known and not core.all())
        return bound, used

    monkeypatch.setattr(search, "core_bound", spy)
    for seed in range(36):
        graph = varied(seed, 40, 0.13, [(1,), (2, 3), (-2, 1, 5, 8)][seed // 12])
        caps = CAPS[seed % 6]
        found = solve(graph, *caps)
        assert (found.objective, found.optimal) == (solve(graph, *caps, "picef").objective, True)
    assert sum(tighter) > 10 or not largest_core


@pytest.mark.parametrize("policy", [kpd.Myopic(-1.5), kpd.Kpd()])
def test_a_generated_pool_needs_no_search_of_the_whole(monkeypatch, policy):
    graph = pool_graph(kpd.generate(400, 20), policy)
    whole = solve(graph, 3, 3)
    kernels = len(pricing.relax.signatures)
    force(monkeypatch, part=100)
    monkeypatch.setattr(search, "_LARGEST_CORE", 0.9)
    monkeypatch.delattr(search, "Driver")
    found = solve(graph, 3, 3)
    assert (found.objective, found.optimal) == (whole.objective, True)
    assert len(pricing.relax.signatures) == kernels


def test_a_stopped_search_has_a_true_bound(monkeypatch):
    force(monkeypatch, part=4)
    graph = random_graph(1, 6, 1, 0.5, (1, 2))
    found = solve(graph, 3, 3, monitor=Monitor(np.ones(1, bool)))
    assert found.objective == 0 < brute_force(graph, 3, 3) <= found.bound
