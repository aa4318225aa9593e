from functools import partial
from itertools import islice
from math import exp

import numpy as np
import pytest

import kpd
from kpd.config.policy import Objective, PolicySpec
from kpd.people.seeds import Purpose
from kpd.policies import learning, tuning
from kpd.policies.tuning import origin, terms_from
from kpd.simulation import run
from tests.helpers import small

TINY = {
    "programme__periods": 3,
    "tuning__generations": 4,
    "tuning__candidates": 4,
    "tuning__runs": 1,
}


def test_an_update_worked_out_by_hand():
    counts, shares = np.array([6.0, 2.0]), np.array([0.25, 0.75])  # x is 3 and 1/3
    assert learning.update(partial(learning.linear, a=2), counts, shares) == pytest.approx(
        [2.5 / (7 / 6), 1]
    )
    expected = (4 - 3 * exp(-3)) / (4 - 3 * exp(-1 / 3))
    assert learning.update(partial(learning.exponential, a=3), counts, shares) == pytest.approx(
        [expected, 1]
    )


def test_an_empty_pool_or_an_absent_type_keeps_weights_finite():
    assert learning.update(
        partial(learning.exponential, a=1), np.zeros(2), np.array([1.0, 0])
    ).tolist() == [1, 1]


def test_learning_favours_those_left_waiting():
    weights = kpd.learn("lin(1)", -2, small(learning__iterations=1, programme__periods=25))
    assert weights.pairs.min() == 1
    assert (
        weights.pairs[kpd.Group.O, kpd.Group.A].mean()
        > weights.pairs[kpd.Group.A, kpd.Group.O].mean()
    )
    assert weights.altruists.tolist() == [-2] * 4


@pytest.mark.parametrize(("rule", "objective"), [("exp(1)", None), ("tuned", {"wait": 1})])
def test_no_evaluation_seed_is_seen(monkeypatch, rule, objective):
    seeds, real = [], run.Simulation
    monkeypatch.setattr(run, "Simulation", lambda *a: seeds.append(a[2]) or real(*a))
    kpd.learn(rule, config=small(learning__iterations=4, **TINY), objective=objective)
    assert len(set(seeds)) == 4  # fresh at each step, and common to a generation's candidates
    assert Purpose.EVALUATION not in {seed.purpose for seed in seeds}


def test_tuning_resumes_where_it_stopped(tmp_path, monkeypatch):
    def search(checkpoint):
        return tuning.tune_terms(
            PolicySpec(rule="tuned", objective={"nash": 1}), small(**TINY), None, checkpoint
        )

    whole = [terms.labelled() for terms in search(None)]
    list(islice(search(tmp_path / "state"), 4))
    runs, real = [], run.Simulation
    monkeypatch.setattr(run, "Simulation", lambda *a: runs.append(a[2].run) or real(*a))
    assert [terms.labelled() for terms in search(tmp_path / "state")] == whole
    assert runs == [3] * 4


def test_tuning_climbs_its_objective(monkeypatch):
    monkeypatch.setattr(tuning, "summarise", lambda policy, *_: policy)
    monkeypatch.setattr(run.Case, "run", lambda self, *_: self.policy)
    monkeypatch.setattr(tuning, "merit", lambda tried, *_: -abs(tried[0].altruists[0] + 3))
    config = small(**TINY | {"tuning__generations": 40, "tuning__candidates": 8})
    weights = kpd.learn("tuned", config=config, objective={"transplants": 1})
    assert weights.altruists[0] == pytest.approx(-3, abs=0.3)


def test_merit_worked_out_by_hand():
    record = {
        "kidneys": 11.5,
        "transplants": 9.5,
        "wait_total": 3.5,
        "final_pool": [1, 0.5],
        "departed": [3.5, 0],
    }
    found = tuning.merit([record], Objective(transplants=2, wait=1, egalitarian=1), [0.5, 0.5])
    assert found == pytest.approx(np.log(10**2 / 4 * 0.5 / 5))
    assert tuning.merit([record], Objective(kidneys=2), [0.5, 0.5]) == pytest.approx(np.log(144))


def test_averaging_takes_the_mean_of_the_updates(monkeypatch):
    made = iter([1.0, 4.0, 7.0])
    monkeypatch.setattr(learning, "update", lambda *a: np.where(a[2] > 0.05, next(made), 1.0))
    config = small(learning__iterations=3, learning__average=True, programme__periods=1)
    assert set(kpd.learn("exp(1)", config=config).pairs.flat) == {1, 4}


def test_the_search_starts_at_myopic():
    weights = terms_from(origin("myopic", small()), small()).weights()
    assert (set(weights.pairs.flat), set(weights.altruists)) == ({1}, {0})
    assert weights.last_percents == (0, 50, 79, 89, 94, 96, 100)
