import pytest

import kpd
from kpd.config import read_layer
from kpd.settings import Settings
from kpd.study.plan import Plan
from tests.helpers import ROOT


def test_config_yaml_states_every_key_at_its_default():
    stated, defaults = read_layer(ROOT / "config.yaml")[1], kpd.load_config()
    assert kpd.load_config(ROOT / "config.yaml") == defaults
    assert stated.keys() == kpd.Config.model_fields.keys()
    for name in [*Settings.model_fields.keys() - {"seed"}, "tables"]:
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
        ("- 1", "keys and values"),
        ("version: 2", "version"),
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
