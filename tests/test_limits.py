"""Limits hold on every path, and work that cannot finish is refused at once."""

import tracemalloc

import numpy as np
import pytest

import kpd
from kpd.matching import highs, pairwise
from kpd.matching.graph import Monitor
from kpd.people.pool import People, Pool
from tests.helpers import small
from tests.matching.test_engines import random_graph


def test_a_rankings_memory_grows_with_the_arcs():
    sides = People("recipient", range(9000), {}), People("donor", range(27_000), {})
    ends = np.array([0, 1]), np.array([1, 0])
    pool = Pool("", *sides, np.arange(27_000) % 9000, *ends, {"score": np.ones(2)})
    kpd.match(kpd.generate(30), objective="transplants,score")  # imports take memory too
    tracemalloc.start()
    found = kpd.match(pool, objective="transplants,score")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found.transplants, peak < 20e6) == (2, True)


def test_the_blossom_algorithm_can_be_stopped_and_counts_as_work(monkeypatch):
    graph = random_graph(0, 40, 3, 0.3, (1, 2, 3))
    here = pairwise.solve_pairwise(graph, 1, 1, 1, Monitor())
    monkeypatch.setattr(pairwise, "_BRIEF", 0)
    assert pairwise.solve_pairwise(graph, 1, 1, 1, Monitor()) == here != []
    assert pairwise.solve_pairwise(graph, 1, 1, 1, Monitor(np.ones(1, bool))) is None
    assert pairwise.solve_pairwise(graph, 1, 1, 1e-6, Monitor()) is None


def test_ranked_rounds_keep_to_the_work_limit():
    def proven(limit):
        ranking = {"objective": "two_ways,score", "max_cycle": 2, "max_chain": 0}
        config = small(
            matching=ranking | {"work_limit": limit},
            population__compatible_pairs=True,
            programme__pair_rate=80,
            evaluation__runs=4,
        )
        return sum(run["rounds_optimal"] for run in kpd.simulate(kpd.Kpd(), config))

    assert proven(1) < proven(None) == 40


@pytest.mark.parametrize(
    ("changes", "what"),
    [
        ({"programme.pair_rate": 10_000, "programme.periods": 1000}, "people in a run"),
        ({"programme.period_months": 1e7, "programme.round_months": 0.01}, "rounds in a run"),
        ({"evaluation.runs": 10**9}, "runs"),
        ({"learning.iterations": 10**9}, "runs"),
        ({"tuning.generations": 10**9}, "runs"),
        ({"evaluation.runs": 10**6, "programme.periods": 1000}, "rounds in all"),
    ],
)
def test_work_that_cannot_finish_is_refused(changes, what):
    with pytest.raises(kpd.InputError, match=f"{what} exceed the limit"):
        kpd.load_config(None, changes)


def test_compare_refuses_too_many_runs():
    with pytest.raises(kpd.InputError, match="exceed the limit"):
        kpd.compare("kpd", runs=10**9)


def test_the_users_own_highs_may_have_other_threads():
    program = highs.Program(np.ones(1), np.zeros((1, 1), int), np.ones((1, 1)), *np.ones((2, 1)))
    for _ in range(2):
        theirs = highs.load(program, True, threads=2)
        theirs.run()
        assert theirs.getModelStatus() == highs.OPTIMAL
        assert highs.solve_integer(program, 0, None).proven
