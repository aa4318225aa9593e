"""The league of policies: who is in it, what it is compared with, and where its runs are made."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kpd
from kpd.config.population import Population
from kpd.policies.naming import policy_spec
from kpd.simulation.records import LearningHistory
from kpd.study.aggregate import _oscillation
from kpd.study.layout import workflow_config
from kpd.study.plan import Plan
from kpd.study.records import write_result
from tests.helpers import ROOT, small
from tests.study.jobs import run_study

DEPARTURE = "programme.departure_probability"


def test_a_policy_joins_both_leagues_with_one_line():
    mine = {"policies.Mine": {"rule": "myopic", "altruist_weight": 1, "sets": ["league"]}}
    config = kpd.load_config(None, mine).with_values({"seed": 2})
    for name in ("league", "league_programmes"):
        assert config.policy_names(config.experiments[name].grids[0])[-1] == "Mine"
    with pytest.raises(kpd.InputError, match=r"policies.Mine.sets: 'liga' is not in"):
        kpd.load_config(None, {"policies.Mine": {"rule": "myopic", "sets": "liga"}})


@pytest.mark.slow
def test_every_row_is_compared_with_kpd_by_its_points_alone(cli):
    grid = {"policies": ["Myopic"], "vary": {"matching.objective": [None, "expected"]}}
    config = small(
        evaluation__runs=3,
        matching={"max_cycle": 3, "max_chain": 2},
        programme__failure_probability=0.4,
        experiments__league={"grids": [grid]},
        only="league",
    )
    run_study(cli, config, kinds=["table", "figure"])

    def total(policy, objective):
        runs = kpd.simulate(policy, config.with_values({"matching.objective": objective}))
        return sum(run["transplants"] for run in runs)

    kpds = total("kpd", None)
    assert kpds != total("kpd", "expected")
    gains = [100 * (total("myopic", objective) / kpds - 1) for objective in (None, "expected")]
    table = pd.read_csv("results/tables/league.csv")
    assert table["percent_change(transplants)"].tolist() == pytest.approx(gains)
    assert "| Myopic + expected " in Path("results/tables/league.md").read_text()
    assert Path("results/figures/league.png").exists()


@pytest.mark.slow
def test_the_runs_take_the_fitted_sets_in_turn_and_learning_takes_the_central_one(tmp_path):
    vary = {DEPARTURE: ["2x"], "population.cpra_steepness": [3]}
    changes = {
        "evaluation.runs": 4,
        "experiments.league_programmes": {
            "presets": ["canada"],
            "grids": [{"policies": ["Values"], "vary": vary}],
        },
        "only": "league_programmes",
    }
    plan = Plan(kpd.load_config(None, changes))
    (case,) = plan.jobs[plan.summaries["league_programmes"]].cases
    canada = plan.config.presets["canada"]
    central, first, second, third = (
        canada.rates_at([0.5] * len(canada.fit)) | {DEPARTURE: rate}
        for rate in (0.4, 0.1, 0.2, 0.3)
    )
    thinned = third | {"population.arc_density": 0.5, "population.cpra_steepness": 2}
    fit = {"rates": central, "kept": [first, second], "thinned": [thinned]}
    write_result(tmp_path, case.fitted[0], fit)

    for job in (case.runs[0], case.baseline):
        by_run = plan.jobs[job].settings_by_run(tmp_path)
        assert [s.programme.departure_probability for s in by_run] == [0.2, 0.6, 0.4, 0.2]
        assert [s.population.arc_density for s in by_run] == [1, 0.5, 1, 1]
        assert {s.population.cpra_steepness for s in by_run} == {3}
    assert plan.jobs[case.learned[0]].resolved(tmp_path).programme.departure_probability == 0.8


@pytest.mark.parametrize(
    ("overlay", "experiment"),
    [
        ({"only": ["tuned"]}, "tuned"),
        ({"experiments": {"priorities": {"caption": "Mine"}}}, "priorities"),
        ({"experiments": {"mine": {"grids": [{"policies": "Tuned for kidneys"}]}}}, "mine"),
    ],
)
def test_an_overlay_may_name_what_the_study_no_longer_runs(write, overlay, experiment):
    config = workflow_config([write("o.yaml", json.dumps(overlay))], {}, False)
    released = kpd.load_config(ROOT / "tests/stored/config-0.4.yaml")
    assert config.policies["Tuned for kidneys"] == released.policies["Tuned for kidneys"]
    grids = config.experiments[experiment].grids
    assert "Tuned for kidneys" in [name for grid in grids for name in config.policy_names(grid)]


def test_what_the_study_no_longer_runs_is_otherwise_absent_but_has_its_name():
    config = kpd.load_config(None, {"experiments": {"tuned": None, "priorities": None}})
    assert not config.experiments["priorities"]
    assert "tuned" not in {policy.rule for policy in config.policies.values()}
    assert policy_spec("Tuned for fairness", config, "").objective.kidneys == 19


def oscillation(weights):
    """Only the pairs of an O patient and an A donor have weights that move."""
    pairs = np.ones((len(weights), 4, 4, 1))
    pairs[:, 0, 1, 0] = weights
    history = LearningHistory(last_percents=(100,), pairs=pairs.tolist(), altruists=[], terms=None)
    return _oscillation(history, Population(compatible_pairs=True))


def test_a_swing_is_told_from_noise():
    swing = {"autocorrelation": -0.9, "oscillating": 100 * 0.46 * 0.42}
    assert oscillation([1, 2] * 10) == pytest.approx(swing)
    noise = oscillation(np.random.default_rng(0).uniform(1, 2, 2000))
    assert noise == pytest.approx({"autocorrelation": 0, "oscillating": 0}, abs=0.1)
    assert oscillation([1.3] * 20) == {}


@pytest.mark.slow
def test_a_league_under_an_objective_can_sweep_a_number(cli):
    vary = {"matching.objective": ["expected"], "programme.failure_probability": [0.1, 0.5, 0.3]}
    config = small(
        evaluation__runs=2,
        matching={"max_cycle": 2, "max_chain": 1},
        experiments__league={"grids": [{"policies": ["KPD"], "vary": vary}]},
        only="league",
    )
    run_study(cli, config, kinds=["table"])
    lines = Path("results/tables/league.md").read_text().splitlines()
    rates = [float(line.split("|")[2]) for line in lines if "KPD + expected" in line]
    assert rates == [0.1, 0.3, 0.5]
