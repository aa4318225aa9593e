from collections import Counter

import pytest

import kpd
from kpd.study.contents import products
from kpd.study.plan import Plan
from tests.helpers import EXAMPLE, ROOT


def jobs(**changes):
    paper = {"experiments.levers": None, "experiments.calibration": None, "solver_check.rounds": 0}
    config = kpd.load_config(None, paper | {k.replace("__", "."): v for k, v in changes.items()})
    return set(Plan(config).jobs)


def steps(paths):
    return Counter(path.split("/")[0] for path in paths)


@pytest.fixture(scope="module")
def base():
    return jobs()


@pytest.mark.parametrize(
    ("change", "rerun"),
    [
        ({"tables__digits": 5}, set()),
        ({"programme__pair_rate": "37.0", "matching__max_cycle": 5.0}, set()),
        ({"evaluation__runs": 7}, {"simulate", "bound", "aggregate"}),
        ({"learning__iterations": 7}, {"learn", "simulate", "aggregate"}),
        ({"tuning__runs": 7}, {"tune", "simulate", "aggregate"}),
        ({"kpd_points__o_to_o": 7}, {"simulate", "aggregate"}),
        ({"matching__work_limit": None}, {"learn", "tune", "simulate", "aggregate"}),
    ],
)
def test_an_edit_renames_only_the_jobs_it_affects(base, change, rerun):
    assert set(steps(jobs(**change) - base)) == rerun


@pytest.mark.parametrize("change", [{"seed": 2}, {"programme__pair_rate": 30}])
def test_a_model_parameter_renames_every_job(base, change):
    assert set(steps(jobs(**change) & base)) == {"compile"}


def test_a_setting_is_simulated_once_however_it_is_reached(base):
    vary = {"altruist_weight": [0, "-150.0"], "programme.altruist_rate": ["1x", 4.5625]}
    added = jobs(experiments__x={"grids": [{"policies": ["KPD"], "vary": vary}]}) - base
    assert steps(added) == {"aggregate": 1}


def test_editing_the_initial_pool_renames_the_jobs(write):
    pool = write("pool.csv", EXAMPLE[0].read_text())
    before = jobs(programme__initial_pool=str(pool))
    write("pool.csv", EXAMPLE[0].read_text().replace("0.85", "0.86"))
    unchanged = jobs(programme__initial_pool=str(pool)) & before
    assert steps(unchanged) == {"compile": 1, "simulate": 4}  # the four with no initial pool


def test_a_published_figure_renames_only_its_programmes_jobs():
    config = kpd.load_config(None, {"only": "levers"})
    figures = [figure.model_dump() | {"value": 25} for figure in config.presets["uk"].figures]
    edited = Plan(kpd.load_config(None, {"only": "levers", "presets.uk.figures": figures})).jobs
    new = [
        edited[path] for path in edited.keys() - Plan(config).jobs.keys() if "aggregate" not in path
    ]
    assert {job.settings.population.profile for job in new} == {"uk"}
    assert {job.scales.get("programme.failure_probability") for job in new} == {None, 0.5, 1}


def test_points_rename_only_the_jobs_of_rules_that_use_them(base):
    plan = Plan(kpd.load_config(None, {"kpd_points.keep_o": 7, "only": "tuned"}))
    new = [plan.jobs[path] for path in plan.jobs.keys() - base if path.startswith("simulate")]
    assert {job.policy.rule for job in new} == {"keep-o", "spare-b"}  # `level` has its own


def test_any_experiment_can_be_deleted_from_the_text_of_the_config(write):
    text = (ROOT / "config.yaml").read_text()
    names = list(kpd.load_config().experiments)
    for name in names:
        start = text.index(f"\n  {name}:\n", text.index("\nexperiments:"))
        shorter = text[:start] + text[text.index("\n\n", start) :]
        config = kpd.load_config(write("c.yaml", shorter))
        plan = Plan(config)
        assert list(plan.summaries) == [other for other in names if other != name]
        assert products(config, plan)


def test_a_scenario_and_a_set_mean_what_they_stand_for():
    def cases(grid):
        named = {"scenarios.Busy": {"programme.pair_rate": "2x"}}
        named["policy_sets.two"] = ["KPD", "Myopic"]
        config = kpd.load_config(None, named | {"experiments.x.grids": [grid], "only": "x"})
        return Plan(config).cases["x"]

    spelt = {"policies": ["KPD", "Myopic"], "label": "Busy", "vary": {"programme.pair_rate": [74]}}
    assert cases({"policies": "two", "scenarios": "Busy"}) == cases(spelt)
