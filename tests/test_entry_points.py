"""One request gives one answer, whether it comes through the API, a command or the study."""

import json
import sys
from pathlib import Path

import pandas as pd
import pytest

import kpd
from kpd.policies import naming
from kpd.study.plan import Plan
from kpd.study.records import read_result, runs_of
from kpd.study.stages.simulate import SUMMED
from tests.helpers import ROOT
from tests.study.jobs import run_study

EXAMPLES = ROOT / "docs" / "examples"
CAPS = {"max_cycle": 3, "max_chain": 2}
DRAWN = {"programme": {"periods": 5, "initial_pairs": 40, "pair_rate": 12}}
FILES = {"file": "history.csv", "arcs": "history-arcs.csv", "rounds": "history-rounds.csv"}
REPLAYED = {"population": {"history": {key: str(EXAMPLES / name) for key, name in FILES.items()}}}
COUNTING = """
calls = 0
def policy(arcs, bonus):
    global calls
    calls += 1
    return 1 + bonus * (arcs.cpra > 0.8) - 3 * (calls > 3) * arcs.from_altruist
def update(x, a):
    return 1 + x**a
"""
POLICIES = {
    "Points": {"rule": "kpd", "altruist_weight": -150, "params": {"sensitised": -90}},
    "level": {"rule": "myopic", "altruist_weight": -2.5},  # it has a built-in rule's name
    "Learned": {"rule": "exp(1)", "altruist_weight": -1.5},
    "Own update": {"rule": "learned", "update": "counting.py:update", "params": {"a": 2}},
    "Tuned": {"rule": "tuned", "objective": {"wait": 1}},
    "Values": {"rule": "values", "params": {"iterations": 2, "fairness": 0.3}},
    "In a file": {"rule": "counting.py:policy", "params": {"bonus": 2}},
    "Stored": {"rule": str(ROOT / "tests/stored/weights-1.csv")},
}


def study_runs(cli, config):
    """Run the study's jobs by their own command, and return the records of its one case."""
    run_study(cli, config, kinds=[])
    plan = Plan(config)
    (case,) = plan.jobs[plan.summaries["mine"]].cases
    return runs_of(read_result(Path("results"), case.runs[0]))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("people", [DRAWN, REPLAYED], ids=["drawn", "replayed"])
@pytest.mark.parametrize("name", POLICIES)
def test_every_entry_point_gives_the_same_runs(cli, write, name, people):
    write("counting.py", COUNTING)
    content = people | {
        "version": 2,
        "matching": CAPS,
        "evaluation": {"runs": 3},
        "learning": {"iterations": 2},
        "tuning": {"generations": 1, "candidates": 4, "runs": 1},
        "policies": POLICIES,
        "experiments": {"mine": {"grids": [{"policies": [name]}]}},
        "only": "mine",
    }
    file = write("config.yaml", json.dumps(content))
    config = kpd.load_config(file)
    records = json.loads(json.dumps(kpd.simulate(name, config)))
    transplants = [record["transplants"] for record in records]
    mean = pytest.approx(sum(transplants) / 3)

    assert study_runs(cli, config) == [
        {key: run[key] for key in run if key not in SUMMED} for run in records
    ]

    flags = "--config", file, "--cores=1"
    printed = cli("simulate", "--policy", name, "--json", "--patients=patients.csv", *flags)
    timed = json.loads(printed.out)["runs"]
    assert [{key: run[key] for key in run.keys() - {"seconds"}} for run in timed] == records

    rows = kpd.patients(name, config)
    assert (rows.outcome == "transplanted").groupby(rows.run).sum().tolist() == transplants
    assert rows.to_csv(index=False, lineterminator="\n") == Path("patients.csv").read_text()

    assert kpd.compare(name, config=config, cores=2).transplants.item() == mean
    cli("compare", name, "--output=table.csv", *flags)
    assert pd.read_csv("table.csv").transplants.item() == mean

    if people is REPLAYED:
        replayed = json.loads(cli("replay", "--policy", name, "--json", *flags).out)
        assert replayed["transplants"] == mean


def test_a_name_in_the_config_comes_before_a_built_in_rule(write):
    content = {"version": 2, "policies": {"level": POLICIES["level"]}}
    config = kpd.load_config(write("config.yaml", json.dumps(content)))
    assert naming.case_of("level", config).policy == kpd.Myopic(-2.5)


def test_a_file_of_other_rules_reaches_the_policy_as_a_key_does(cli, write):
    file = write("other.yaml", "kpd_points: {sensitised: -1000}")
    history, arcs, rounds = REPLAYED["population"]["history"].values()
    flags = "--rounds", rounds, "--policy=kpd", "--max-cycle=3", "--max-chain=2", "--runs=3"
    versus = "--versus", file, "--versus", "sensitised=-1000"
    printed = cli("replay", history, arcs, *flags, *versus, "--json", "--cores=1")
    by_file, by_key = (other["difference"] for other in json.loads(printed.out)["variants"])
    assert by_file == by_key
    assert by_file["high"] < 0


def test_a_variant_may_redefine_a_policy_and_must_be_able_to_matter(cli, write):
    content = DRAWN | {"version": 2, "policies": {"Mine": {"rule": "myopic"}}}
    flags = "--config", write("config.yaml", json.dumps(content)), "--runs=2", "--cores=1"
    no_chains = write("other.yaml", "policies: {Mine: {altruist_weight: -99}}")
    columns = "--columns=altruist_usage", "--output=table.csv"
    assert cli("compare", "Mine", "--versus", no_chains, *columns, *flags).status == 0
    assert (pd.read_csv("table.csv").altruist_usage > 0).tolist() == [True, False]

    points = write("points.yaml", "kpd_points: {sensitised: 0}")
    assert "sensitised has no effect" in cli("compare", "Mine", "--versus", points, *flags).err
    assert cli("compare", "Mine", "kpd", "--versus", points, *flags).status == 0


@pytest.mark.parametrize(
    ("module", "code"),
    [
        ("twin.py", "from twin import WEIGHT\ndef p(arcs):\n    return WEIGHT"),
        ("twin.py", "def p(arcs):\n    import twin\n    return twin.WEIGHT"),
        ("twin/inner.py", "from twin import inner\ndef p(arcs):\n    return inner.WEIGHT"),
    ],
    ids=["module", "imported in the function", "package"],
)
def test_each_policy_imports_the_module_beside_its_own_file(tmp_path, monkeypatch, module, code):
    monkeypatch.setattr(sys, "path", [*sys.path])
    for folder, weight in (("v1", 1), ("v2", -1)):
        (tmp_path / folder / module).parent.mkdir(parents=True)
        (tmp_path / folder / module).write_text(f"WEIGHT = {weight}")
        (tmp_path / folder / "policy.py").write_text(code)
    rules = [f"{tmp_path / folder / 'policy.py'}:p" for folder in ("v1", "v2", "v1")]
    table = kpd.compare(rules, config=kpd.load_config(None, DRAWN), runs=2, cores=1)
    for name in ("twin", "twin.inner"):
        sys.modules.pop(name, None)
    assert (table.transplants > 0).tolist() == [True, False, True]


class Asked(Exception):
    pass


@pytest.mark.parametrize(
    "request_",
    [
        lambda cli: kpd.simulate("exp(1)"),
        lambda cli: kpd.patients("exp(1)"),
        lambda cli: kpd.compare("exp(1)"),
        lambda cli: kpd.learn("exp(1)"),
        lambda cli: kpd.match(kpd.generate(5), "exp(1)"),
        lambda cli: cli("simulate", "--policy=exp(1)"),
        lambda cli: cli("compare", "exp(1)"),
        lambda cli: cli("learn", "--rule=exp(1)", "--output=weights.csv"),
    ],
)
def test_without_a_config_every_entry_point_takes_the_bundled_one(cli, monkeypatch, request_):
    def stop(spec, settings, source):
        raise Asked(settings)

    monkeypatch.setattr(naming, "learn_weights", stop)
    with pytest.raises(Asked) as asked:
        request_(cli)
    assert asked.value.args[0] == kpd.load_config()
