from pathlib import Path

import pytest

import kpd
from kpd.config.layers import read_layer
from kpd.config.settings import Settings
from kpd.study.layout import workflow_config
from kpd.study.plan import Plan
from tests.helpers import ROOT


def test_config_yaml_states_every_key():
    stated, defaults = read_layer(ROOT / "config.yaml")[1], kpd.load_config()
    assert kpd.load_config(ROOT / "config.yaml") == defaults
    for name in Settings.model_fields.keys() - {"tuning"}:  # the study's search is shorter
        assert getattr(defaults, name) == getattr(Settings(), name)
    assert stated.keys() == kpd.Config.model_fields.keys()
    for name in [*Settings.model_fields.keys() - {"seed", "mechanisms"}, "tables"]:
        assert stated[name].keys() == type(getattr(defaults, name)).model_fields.keys()


def grid(text):
    return f"experiments: {{x: {{grids: [{text}]}}}}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("programme: {pair_rat: 3}", "programme.pair_rat: unknown key; did you mean pair_rate"),
        ("programme: {pair_rate: -1}", "programme.pair_rate: .*greater than or equal to 0"),
        ("programme: {pair_rate: .nan}", "programme.pair_rate"),
        ("programme: {pair_rate: '1,000'}", "programme.pair_rate"),
        ("population: {blood_groups: {O: 0.5}}", "population.blood_groups: .*sum to 1.04"),
        ("population: {cpra_bands: [{low: 0, high: 0.9, share: 1}]}", "cpra_bands: .*end at 1"),
        ("seed: 1\nseed: 2", "line 2: the key 'seed' is repeated"),
        ("seed: [1", "line 2: invalid or cut-off YAML"),
        ("programme:\n\tperiods: 3", "line 2: a tab stands"),
        ("programme:\n\xa0\xa0periods: 3", "line 2: a no-break space"),
        ("seed:\xa03", "line 1: a no-break space"),
        ("- 1", "keys and values"),
        ("mechanisms: {m: {rule: mine.py}}", "mechanisms.m.rule: .*FILE.py:CLASS"),
        ("mechanisms: {failures: {rule: 'a.py:B'}}", "name of a bundled mechanism"),
        (grid("{policies: [KPD], scenarios: [Sunny]}"), "'Sunny' is not in `scenarios`"),
        ("policy_sets: {KPD: [Myopic]}", "also the name of a policy"),
        ("version: 3", "version"),
        ("experiments: {performence: null}", "did you mean performance"),
        (grid("{policies: [KPD], vary: {pair_rate: [1]}}"), "did you mean programme.pair_rate"),
        ("policies: {X: {rule: exp(0)}}", "policies.X.rule"),
        ("policies: {X: {rule: tuned}}", "policies.X: .*objective"),
        (grid("{policies: [Nobody]}"), "experiments.x: 'Nobody'"),
        (grid("{policies: [KPD], vary: {matching.cap: [1]}}"), "x.grids.0.vary: matching.cap"),
        (grid("{policies: [KPD], vary: {programme.pair_rate: [1, -1]}}"), "programme.pair_rate"),
        (grid("{policies: [KPD], vary: {evaluation.runs: [3]}}"), "paired"),
        ("experiments: {x: {columns: [joy], grids: [{policies: [KPD]}]}}", "x.columns.0: 'joy'"),
    ],
)
def test_a_bad_config_is_refused_by_key(write, text, message):
    with pytest.raises(kpd.InputError, match=message):
        Plan(kpd.load_config(write("c.yaml", text)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_as_people_save_it(write, encoding):
    text = "# Réglages\r\n\r\nProgramme:\r\n  Altruist_Rate: 4,5\r\n"
    text += "  pair_rate: 1e1\r\n  accounting: Oldest\r\n"
    found = kpd.load_config(write("c.yaml", text.encode(encoding))).programme
    assert (found.altruist_rate, found.pair_rate, found.accounting) == (4.5, 10, "oldest")


TRIMMED = """
policies: {Exp(1): {rule: exp(1)}}
experiments: {performance: {grids: [{policies: [Exp(1)]}]}}
"""


@pytest.mark.parametrize("name", ["config.yaml", "other.yaml"])
def test_what_is_deleted_from_a_complete_file_is_gone(cli, write, name):
    path = write(name, "version: 2" + TRIMMED)
    files = [ROOT / "workflow/presets/quick.yaml", *[path] * (name != "config.yaml")]
    for config in (kpd.load_config(path), workflow_config(files, {}, False)):
        assert ([*config.policies], [*config.experiments]) == (["Exp(1)"], ["performance"])
        assert config.policies["Exp(1)"].altruist_weight is None


@pytest.mark.parametrize("version", ["version: 1", ""])
def test_a_version_1_file_is_filled_in_as_it_always_was(cli, write, version):
    write("config.yaml", version + TRIMMED)
    with pytest.warns(match=r"filled in: .*policies.Exp\(1\).altruist_weight.*experiments.density"):
        config = workflow_config([], {}, True)
    assert (config.policies["Exp(1)"].altruist_weight, len(config.experiments)) == (-1.5, 13)
    assert config.policies["Tuned for fairness"].objective.transplants == 14
    assert config.tuning.generations == 50


def test_an_overlay_for_version_1_runs_nothing_newer(cli, write):
    dropped = "".join(
        f"  {name}: null\n" for name in kpd.load_config(write("e", "seed: 1")).experiments
    )
    mine = "  mine: {grids: [{policies: [Tuned for transplants]}]}"
    config = workflow_config([write("o.yaml", f"experiments:\n{dropped}{mine}")], {}, False)
    assert [name for name, kept in config.experiments.items() if kept] == ["mine"]
    assert workflow_config([write("o.yaml", f"experiments:\n{mine}")], {}, False).experiments[
        "mine"
    ]


def test_rescaling_time_is_warned_of(write):
    text = grid("{policies: [KPD], vary: {programme.period_months: [1, 4]}}")
    with pytest.warns(match="programme.round_months"):
        Plan(kpd.load_config(write("c.yaml", text)))


def test_an_empty_config_is_pointed_out(write):
    with pytest.warns(match="c.yaml: this config is empty"):
        kpd.load_config(write("c.yaml", "# nothing\n"))


def test_a_tilde_is_the_home_folder():
    assert Path(kpd.load_config(None, {"results_dir": "~/x"}).results_dir) == Path.home() / "x"


def test_a_version_2_config_opens():
    config = kpd.load_config(ROOT / "tests/stored/config-2.yaml")
    assert ([*config.experiments], config.policies["Mine"].rule) == (["mine"], "keep-o")


def test_the_conda_file_has_the_pins():
    pins = [
        line for line in (ROOT / "envs/requirements.txt").read_text().split("\n") if "==" in line
    ]
    conda = (ROOT / "envs/environment.yaml").read_text().split("- pip:")[1]
    assert [line.strip(" -") for line in conda.strip().split("\n")] == pins
