from collections import Counter

import pytest

import kpd
from kpd.study import plan as plan_module
from kpd.study.cases import expand
from kpd.study.contents import products
from kpd.study.plan import Plan
from tests.helpers import EXAMPLE, ROOT


def jobs(**changes):
    paper = {
        f"experiments.{name}": None
        for name in ("levers", "calibration", "league_programmes", "league_failures", "pooling")
    }
    paper["solver_check.rounds"] = 0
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
        ({"tuning__runs": 7}, {"aggregate"}),  # no policy of the study is tuned
        ({"kpd_points__o_to_o": 7}, {"simulate", "aggregate"}),
        ({"evaluation__fairness_groups": [0, 0.95]}, {"aggregate"}),
        ({"evaluation__fairness_groups": [0, 0.8]}, {"simulate", "aggregate"}),
        ({"matching__work_limit": None}, {"learn", "simulate", "aggregate"}),
    ],
)
@pytest.mark.slow
def test_an_edit_renames_only_the_jobs_it_affects(base, change, rerun):
    assert set(steps(jobs(**change) - base)) == rerun


@pytest.mark.parametrize("change", [{"seed": 2}, {"programme__pair_rate": 30}])
def test_a_model_parameter_renames_every_job(base, change):
    assert jobs(**change).isdisjoint(base)


@pytest.mark.slow
def test_a_setting_is_simulated_once_however_it_is_reached(base):
    vary = {"altruist_weight": [0, "-150.0"], "programme.altruist_rate": ["1x", 4.5625]}
    added = jobs(experiments__x={"grids": [{"policies": ["KPD"], "vary": vary}]}) - base
    assert steps(added) == {"aggregate": 1}


@pytest.mark.slow
def test_editing_the_initial_pool_renames_the_jobs(write):
    pool = write("pool.csv", EXAMPLE[0].read_text())
    before = jobs(programme__initial_pool=str(pool))
    write("pool.csv", EXAMPLE[0].read_text().replace("0.85", "0.86"))
    unchanged = jobs(programme__initial_pool=str(pool)) & before
    assert steps(unchanged) == {"simulate": 4}  # the four with no initial pool


def test_a_published_figure_renames_only_the_jobs_that_read_it():
    def new_jobs(fitted):
        config = kpd.load_config(None, {"only": "levers calibration"})
        figures = [figure.model_dump() for figure in config.presets["uk"].figures]
        next(figure for figure in figures if figure["fit"] == fitted)["value"] += 1
        edited = kpd.load_config(None, {"only": config.only, "presets.uk.figures": figures})
        return {path.split("-")[0] for path in Plan(edited).jobs.keys() - Plan(config).jobs.keys()}

    assert new_jobs(fitted=True) == {"fit/uk", "validate/uk", "levers/uk"}
    assert new_jobs(fitted=False) == {"validate/uk"}


def test_levers_that_an_older_overlay_gives_as_grids_are_changes_from_the_first():
    grids = [{"label": "As it is", "policies": ["KPD"]}, {"label": "M", "policies": ["Myopic"]}]
    changes = {"experiments.levers": {"grids": grids, "presets": ["canada"]}, "only": "levers"}
    assert [case.reference for case in Plan(kpd.load_config(None, changes)).cases["levers"]] == [
        0,
        0,
    ]


def test_points_rename_only_the_jobs_of_rules_that_use_them(base):
    plan = Plan(kpd.load_config(None, {"kpd_points.keep_o": 7, "only": "fairness"}))
    new = [plan.jobs[path] for path in plan.jobs.keys() - base if path.startswith("simulate")]
    assert {job.policy.rule for job in new} == {"keep-o", "spare-b"}  # `level` has its own


@pytest.mark.slow
def test_any_experiment_can_be_deleted_from_the_text_of_the_config(write, monkeypatch):
    expanded = {}

    def first_cases(config, name, experiment):
        """Two cases of each, so that all these plans take little time."""
        if name not in expanded:
            expanded[name] = expand(config, name, experiment)[:2]
        return expanded[name]

    text = (ROOT / "config.yaml").read_text()
    names = list(kpd.load_config().experiments)
    monkeypatch.setattr(plan_module, "expand", first_cases)
    for name in names:
        start = text.index(f"\n  {name}:\n", text.index("\nexperiments:"))
        shorter = text[:start] + text[text.index("\n\n", start) :]
        config = kpd.load_config(write("c.yaml", shorter))
        plan = Plan(config)
        assert {*plan.summaries, *plan.programmes} == set(names) - {name}
        assert products(config, plan)


@pytest.mark.parametrize(
    ("only", "figure"),
    [("altruist_rates",) * 2, ("path_caps",) * 2, ("path_caps cycle_caps", "caps")],
)
def test_a_sweep_of_the_paper_alone_gets_its_figure(only, figure):
    config = kpd.load_config(None, {"only": only})
    files = [file for product in products(config, Plan(config)) for file in product.outputs]
    assert [file for file in files if file.endswith(".png")] == [f"figures/{figure}.png"]


def test_a_scenario_and_a_set_mean_what_they_stand_for():
    def cases(grid):
        named = {"scenarios.Busy": {"programme.pair_rate": "2x"}}
        named["policy_sets.two"] = ["KPD", "Myopic"]
        config = kpd.load_config(None, named | {"experiments.x.grids": [grid], "only": "x"})
        return Plan(config).cases["x"]

    spelt = {"policies": ["KPD", "Myopic"], "label": "Busy", "vary": {"programme.pair_rate": [74]}}
    assert cases({"policies": "two", "scenarios": "Busy"}) == cases(spelt)
