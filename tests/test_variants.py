"""What `--versus` takes, in `kpd compare` as in `kpd replay`."""

from pathlib import Path

import pytest

import kpd
from kpd.config.variants import read_variant

SMALL = "programme: {periods: 2, initial_pairs: 10}\nevaluation: {runs: 2}"


@pytest.mark.parametrize("rules", ["max_cycle=3, max-chain = 2", "other.yaml", "Short: C=3"])
@pytest.mark.parametrize("name", ["", "Plan B", "Plan B: 50% & more, <= 3", "C=3", "=Иванов"])
def test_any_name_goes_with_changes_a_file_or_a_scenario(write, monkeypatch, name, rules):
    monkeypatch.chdir(write("other.yaml", "matching: {max_cycle: 3, max_chain: 2}").parent)
    scenario = {"matching.max_cycle": 3, "matching.max_chain": 2}
    config = kpd.Config(scenarios={"Short: C=3": scenario})
    variant = read_variant(f"{name}: {rules}" if name else rules, config)
    assert variant.name == (name or rules)
    assert (variant.config.matching.max_cycle, variant.config.matching.max_chain) == (3, 2)


def test_the_colon_of_a_policy_in_python_ends_no_name():
    text = "policy=bob's.py:uk,params.each=2,altruist_rate=2x"
    config = kpd.Config()
    variant = read_variant(text, config)
    assert variant.name == text
    assert variant.policy_changes == {"policy": "bob's.py:uk", "params.each": "2"}
    assert variant.config.programme.altruist_rate == 2 * config.programme.altruist_rate


@pytest.mark.parametrize(
    ("versus", "cause"),
    [
        (["A: max_cycle=2", "A : max_cycle=3"], "'A' is used twice"),
        (["Short: max_cycle=2", "Short: max_chain=2"], "is used twice"),
        (["As it is: max_cycle=2"], "is used twice"),
        ([": max_cycle=2"], "the name is empty"),
        (["max_cycle=2,max-cycle=3"], "matching.max_cycle is given twice"),
        (["A: missing.yaml"], "no such file or scenario"),
        (["donor.age - patient.age <= 15"], "limits=donor.age"),
        (["policy=myopic"], "name another policy"),
    ],
)
def test_a_wrong_variant_is_refused(cli, write, versus, cause):
    flags = [f"--versus={each}" for each in versus]
    done = cli("compare", "--config", write("small.yaml", SMALL), *flags)
    assert done.status == 2 and cause in done.err


def test_compare_names_its_rows_by_the_variants(cli, write):
    flags = "--versus=No chains: max_chain=0", "--columns=altruists_used", "--cores=1"
    done = cli("compare", "--config", write("small.yaml", SMALL), *flags, "--output=t.csv")
    assert done.status == 0
    assert Path("t.csv").read_text().splitlines()[2].startswith("No chains,kpd,0,0,0,0")


@pytest.mark.parametrize("form", ["{}, {}, {}", "[{},{},{}]"])
def test_limits_keep_their_signs_commas_and_quotes(form):
    limits = (
        "abs(donor.age - patient.age) <= 15",
        "donor.site == patient.site",
        "patient.site != 'Leeds, max_chain=1'",
    )
    variant = read_variant(f"Gap <= 15: limits={form.format(*limits)}, max_cycle=2", kpd.Config())
    assert (variant.name, variant.config.limits) == ("Gap <= 15", limits)
    assert variant.config.matching.max_cycle == 2


def test_a_limit_that_a_new_one_replaces_is_named():
    config = kpd.Config(limits=["hla_mismatches <= 4"])
    with pytest.warns(UserWarning, match="it drops hla_mismatches <= 4"):
        read_variant("limits=donor.age < 60", config)
    assert read_variant("limits=none", config).config.limits == ()
