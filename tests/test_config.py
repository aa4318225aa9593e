import hashlib
import json
from pathlib import Path

import pytest

import kpd
from kpd.config.changes import flatten
from kpd.config.files import read_layer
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
    for name in [*Settings.model_fields.keys() - {"seed", "mechanisms", "limits"}, "tables"]:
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


PRESET = "presets: {canada: {%s}}\nonly: [calibration]"
SCENARIO = "scenarios: {S: %s}\nonly: [x]\n"
SCENARIO += "experiments: {x: {presets: [canada], grids: [{policies: [KPD], scenarios: [S]}]}}"
AGAINST = "only: [x]\nexperiments: {x: {against: %s, grids: [{policies: [KPD], vary: %s}]}}"
FIGURE = "figures: [{measure: pool_size, value: 9, source: s, fit: true, changes: %s}]"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (PRESET % "assume: %s", "0.9"),
        (PRESET % "fit: %s", "[0.2, 0.3]"),
        (PRESET % FIGURE, "0.9"),
        (SCENARIO, "0.9"),
        (SCENARIO, "0.5x"),
        (AGAINST % ("{}", "%s"), "[0.5, 1]"),
        (AGAINST % ("%s", "{population.arc_density: [0.5, 1]}"), "1"),
    ],
)
def test_nested_and_dotted_keys_mean_the_same(write, text, value):
    forms = f"{{population: {{arc_density: {value}}}}}", f"{{population.arc_density: {value}}}"
    configs = [workflow_config([write("c.yaml", text % form)], {}, False) for form in forms]
    assert Plan(configs[0]).jobs == Plan(configs[1]).jobs


def test_a_name_may_hold_a_dot_and_a_section_a_dotted_key():
    partners = {"St. Mary": {"pair_rate": 1}}
    given = {"programme": {"partners": partners, "partners.north": {"pair_rate": 2}}}
    assert flatten(given) == {
        "programme.partners": partners,
        "programme.partners.north.pair_rate": 2,
    }


def test_what_a_preset_assumes_or_has_reaches_all_of_its_jobs(write):
    text = "presets: {canada: {has: [keep_o], assume: {population: {arc_density: 0.9}}}}"
    text += "\nkpd_points: {keep_o: 7}"
    plan = Plan(workflow_config([write("c.yaml", text)], {"only": "calibration levers"}, False))
    jobs = {path.split("/")[0]: job for path, job in plan.jobs.items() if "/canada" in path}
    assert jobs.keys() == {"fit", "validate", "levers"}
    for job in jobs.values():
        told = job.settings
        assert (told.policy.rule, told.kpd_points.keep_o) == ("keep-o", 7)
        assert told.population.arc_density == 0.9 and "population.arc_density" not in job.preset.fit


@pytest.mark.parametrize(
    "text", ["programe: {periods: 3}", "pool_size: 70", "programme.periods: 3"]
)
def test_a_preset_file_with_an_unknown_key_is_refused_as_a_config_is(cli, write, text):
    path = write("p.yaml", text)
    as_preset, as_config = (cli("compare", flag, path) for flag in ("--preset", "--config"))
    assert (as_preset.status, as_preset.err) == (2, as_config.err)
    assert "unknown key" in as_preset.err
    with pytest.raises(kpd.InputError, match="unknown key"):
        Plan(workflow_config([], {"presets.canada.base": str(path)}, False))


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


RELEASED = ROOT / "tests/stored/config-0.4.yaml"


def test_a_copy_of_the_released_study_has_the_values_that_its_release_read():
    values = kpd.load_config(RELEASED).model_dump(mode="json", exclude_defaults=True)
    assert values.pop("tables") == {"digits": 2}  # which was then the default
    text = json.dumps(values, sort_keys=True)
    assert hashlib.sha256(text.encode()).hexdigest().startswith("4c971de48e52c2e7")


@pytest.mark.parametrize("source", [RELEASED, ROOT / "config.yaml"], ids=["released", "current"])
def test_an_overlay_adjusts_a_presets_evidence(cli, write, source):
    write("config.yaml", source.read_bytes())
    text = "presets: {uk: {runs: 5, fit: {programme.surgery_months: [2, 3]}}, canada_few: {}}"
    before = workflow_config([], {}, False).presets["uk"]
    after = workflow_config([write("o.yaml", text)], {"presets": {"nkr": "None"}}, False).presets
    assert before.figures == after["uk"].figures != ()
    assert after["uk"].fit == before.fit | {"programme.surgery_months": (2, 3)}
    assert (after["uk"].runs, after["nkr"], after["canada_few"].base) == (5, None, "canada-0.2")


def test_a_presets_file_as_an_overlay_leaves_her_own_evidence_alone(cli, write):
    write("config.yaml", RELEASED.read_text().replace("value: 145", "value: 150"))
    config = workflow_config([ROOT / "workflow/presets/canada.yaml"], {}, False)
    assert config.presets["canada"].figures[1].value == 150


def test_a_preset_may_be_named_by_its_own_file(write):
    own = write("own.yaml", "evidence: {title: Ours, runs: 7}")
    assert kpd.load_config(None, {"presets.ours": str(own)}).presets["ours"].runs == 7
    for name, message in (("canadda", "neither a bundled preset"), ("quick", "no key .evidence")):
        with pytest.raises(kpd.InputError, match=f"presets.ours: .*{message}"):
            kpd.load_config(None, {"presets.ours": name})


def test_config_yaml_is_short():
    assert (ROOT / "config.yaml").read_text().count("\n") < 400


def test_an_overlay_that_joins_the_league_also_loads_alone(write):
    config = kpd.load_config(write("c.yaml", "policies: {Mine: {rule: kpd, sets: [league]}}"))
    assert config.policy_sets["league"] == ("Mine",)
    with pytest.raises(kpd.InputError, match="'leage' is not in"):
        kpd.load_config(write("c.yaml", "policies: {Mine: {rule: kpd, sets: [leage]}}"))
