import itertools
import tempfile
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kpd
from kpd.errors import SolverError
from kpd.matching import engines
from kpd.matching.colgen import driver, search
from kpd.matching.engines import ENGINES, solve
from kpd.matching.graph import Graph, Solution, check


def graph_of(pairs, altruists, arcs):
    ends = np.array(list(arcs), int).reshape(-1, 2)
    return Graph(pairs, altruists, ends[:, 0], ends[:, 1], np.array(list(arcs.values()), float))


def random_graph(seed, pairs, altruists, density, weights, by_vertex=False):
    rng = np.random.default_rng(seed)
    worth = rng.choice(weights, pairs + 1)
    return graph_of(
        pairs,
        altruists,
        {
            (u, v): worth[v] if by_vertex else rng.choice(weights)
            for u in range(pairs + altruists)
            for v in range(pairs)
            if u != v and rng.random() < density
        },
    )


def brute_force(graph, max_cycle, max_chain):
    weight = dict(zip(zip(graph.source, graph.target, strict=True), graph.weight, strict=True))
    options = []
    for size in range(1, graph.pairs + 1):
        for order in itertools.permutations(range(graph.pairs), size):
            walks = [(a, *order) for a in range(graph.pairs, graph.size) if size <= max_chain]
            for walk in walks + [(*order, order[0])] * (size <= max_cycle):
                own = graph.chain_caps if walk[0] >= graph.pairs else graph.cycle_caps
                if own is not None and any(own[v] < size for v in walk):
                    continue
                if all(arc in weight for arc in itertools.pairwise(walk)):
                    value = sum(weight[arc] for arc in itertools.pairwise(walk))
                    options.append((frozenset(walk), value))

    @cache
    def best(free):
        return max([0] + [value + best(free - used) for used, value in options if used <= free])

    return best(frozenset(range(graph.size)))


WEIGHTS = [
    (1,),
    (1, 2),
    (-2, -0.5, 0, 1, 3),
    (0.1, 1 / 3, np.pi, -np.e),
    (1e-7, 3e-7),
    (-1e9, 1, 2),
]


@pytest.mark.parametrize("engine", ENGINES)
@settings(max_examples=250, derandomize=True, deadline=None, database=None)
@given(
    st.builds(
        random_graph,
        st.integers(0, 10**6),
        st.sampled_from([6, 5, 4, 2, 1, 0]),
        st.integers(0, 3),
        st.sampled_from([0.5, 0.3, 1, 0]),
        st.sampled_from(WEIGHTS),
    ),
    st.sampled_from([3, 2, 5, 0, 1]),
    st.sampled_from([2, 1, 6, 0]),
)
def test_engines_agree_with_brute_force(engine, graph, max_cycle, max_chain):
    solution = solve(graph, max_cycle, max_chain, engine)
    assert solution.optimal
    assert solution.objective == pytest.approx(brute_force(graph, max_cycle, max_chain), rel=1e-7)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.slow
def test_branching_agrees_with_picef_and_a_limit_keeps_a_true_bound(seed):
    graph = random_graph(seed, 32, seed % 3, 0.14, (1, 1.5, 2.125), by_vertex=seed % 2)
    caps = [(3, 2), (2, 7), (4, 0), (3, 12)][seed % 4]
    optimum = solve(graph, *caps, "picef").objective
    exact, limited = solve(graph, *caps), solve(graph, *caps, work_limit=1)
    assert exact.optimal
    assert exact.objective == pytest.approx(optimum)
    assert limited.objective - 1e-9 <= optimum <= limited.bound + 1e-9


TRIANGLE = graph_of(3, 0, dict.fromkeys(itertools.permutations(range(3), 2), 1))


def test_a_work_limit_leaves_an_odd_set_unproven():
    solution = solve(TRIANGLE, 2, 0, work_limit=1)
    assert (solution.objective, solution.bound, solution.optimal) == (2, 3, False)


def test_the_first_node_proves_a_large_unit_pool(cli):
    cli("generate", "--pairs=1024", "--altruists=51", "--seed=1", "--output=pool.input")
    found = kpd.match(kpd.read_pool("pool.input", "pool.ndds"), work_limit=1)
    assert found.optimal


@pytest.mark.parametrize("columns", [0, 10**6], ids=["narrowed", "handed to HiGHS"])
@pytest.mark.parametrize("seed", range(16))
@pytest.mark.slow
def test_the_later_methods_agree_with_picef(monkeypatch, columns, seed):
    monkeypatch.setattr(driver, "PLAIN_NODES", 1)
    monkeypatch.setattr(driver, "_MOST_COLUMNS", columns)
    weights = np.arange(1.0, 60) if seed % 2 else (2, 3)
    graph = random_graph(seed, 45, seed % 3, 0.16, weights, by_vertex=not seed % 2)
    caps = [(3, 3), (2, 2), (2, 7), (3, 7), (4, 0)][seed % 5]
    found = solve(graph, *caps)
    assert (found.objective, found.optimal) == (solve(graph, *caps, "picef").objective, True)


@pytest.mark.parametrize("seed", range(12))
def test_the_blossom_algorithm_agrees_with_picef(monkeypatch, seed):
    monkeypatch.setattr(engines, "NODES_BEFORE_BLOSSOM", 0)
    graph = random_graph(seed, 25, 3, 0.35, WEIGHTS[seed % len(WEIGHTS)])
    ours = solve(graph, 2, seed // 6).objective
    reference = solve(graph, 2, seed // 6, "picef").objective
    assert ours == pytest.approx(reference, rel=1e-6)


@pytest.mark.parametrize(
    ("exchanges", "objective", "bound", "caps", "cause"),
    [
        ([(0, 3)], 2, 2, (3, 3), "path"),
        ([(0,)], 1, 1, (3, 3), "neither close"),
        ([(0, 1)], 2, 2, (1, 3), "cap"),
        ([(2, 0)], 2, 2, (3, 1), "cap"),
        ([(0, 1), (2,)], 3, 3, (3, 3), "twice"),
        ([(2,), (3,)], 2, 2, (3, 3), "twice"),
        ([(0, 1)], 3, 3, (3, 3), "objective is not"),
        ([(0, 1)], 2, 1, (3, 3), "bound"),
    ],
)
def test_the_check_refuses_wrong_answers(exchanges, objective, bound, caps, cause):
    graph = graph_of(2, 1, {(0, 1): 1, (1, 0): 1, (2, 0): 1, (2, 1): 1})
    with pytest.raises(SolverError, match=cause):
        check(graph, Solution(exchanges, objective, bound), *caps)


MAGNITUDES = {
    "forced": [1e9 + small for small in range(10)],
    "forced and plain": [1e9, 1e9 + 1, 1, 2, 3, 4],
    "forbidden": [-1e15, -1e9, 1, 2, 3],
    "tiers": [1e15, 1e9, 2**31 - 1, 0.5, 1, -1e12],
    "huge and irregular": [123456789012345, 98765432109876, 222222221122221, 222222221122222, 1],
    "huge with decimals": [1e12 + 0.25, 1e12, 3.3e11, 0.1, 0.3],
    "nearly equal": [1, 1 + 1e-13, 1 + 3e-12, 1e-20],
    "any size": 10.0 ** np.random.default_rng(0).uniform(-8, 15, 30),
}


@pytest.mark.parametrize("route", [*ENGINES, "handed over"])
@pytest.mark.parametrize("kind", MAGNITUDES)
@pytest.mark.slow
def test_a_proof_and_a_bound_are_true_at_any_magnitudes(monkeypatch, route, kind):
    if route == "handed over":
        monkeypatch.setattr(driver, "PLAIN_NODES", 1)
        monkeypatch.setattr(engines, "NODES_BEFORE_BLOSSOM", 0)
    for seed in range(60 if route == "colgen" else 20):
        graph = random_graph(seed, 6, seed % 3, 0.5, MAGNITUDES[kind])
        caps = [(3, 2), (2, 1), (4, 0), (2, 4)][seed % 4]
        found = solve(graph, *caps, route if route in ENGINES else "colgen")
        exact = replace(graph, weight=np.array([*map(Fraction, graph.weight)], object))
        optimum = float(brute_force(exact, *caps))
        assert found.objective <= optimum <= found.bound
        assert found.optimal or kind not in [*MAGNITUDES][:3]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_huge_arc_that_no_exchange_can_use_hides_nothing(engine):
    found = solve(graph_of(4, 0, {(0, 1): 1e9, (2, 3): 4, (3, 2): 4}), 3, 3, engine)
    assert (found.objective, found.optimal) == (8, True)


@pytest.mark.parametrize("seed", range(8))
def test_unrounded_scores_are_still_proven(seed):
    graph = random_graph(seed, 50, 2, 0.1, np.random.default_rng(seed).uniform(0, 100, 500))
    assert solve(graph, 3, 3).optimal


def test_cbc_works_in_a_folder_with_a_space(monkeypatch, tmp_path):
    (tmp_path / "a b").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "a b"))
    assert solve(TRIANGLE, 3, 0, "picef").objective == 3


def test_the_uncapped_bound_holds_at_long_caps():
    for seed in range(30):
        graph = random_graph(seed, 7, seed % 3, 0.3, (-2, 1, 3))
        assert solve(graph, 7, seed % 4).objective == brute_force(graph, 7, seed % 4)


@pytest.mark.parametrize("change", [("_SLOW", 0), ("_MOST_SAVED", 0), ("EFFORT_OF_A_NODE", 2e4)])
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.slow
def test_the_methods_for_large_pools_agree_with_picef(monkeypatch, change, seed):
    monkeypatch.setattr(search, *change)
    weights = [(1,), (4, 9), np.arange(1.0, 60)][seed % 3]
    graph = random_graph(seed, 45, seed % 3, 0.08, weights, by_vertex=seed % 3 < 2)
    found = solve(graph, 5, 5)
    assert (found.objective, found.optimal) == (solve(graph, 5, 5, "picef").objective, True)
