from collections import Counter

import pytest

import kpd
from kpd.study.plan import Plan
from tests.helpers import EXAMPLE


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
