"""A user's own update rule, measure and cPRA groups, outside the workflow."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import kpd
from kpd.policies.naming import case_of
from kpd.simulation.cpra_groups import cpra_group_shares, grouped_type_shares
from tests.helpers import small

MINE = """import numpy as np
def straight(x, a):
    return 1 + x / a
def longest(patients):
    return patients.wait_months.max()
def number(patients):
    patients["wait_months"] = 0
    return patients.run.iloc[0]
"""
FEW = {"learning__iterations": 2, "evaluation__runs": 4}


def test_an_own_update_that_is_lin_learns_lins_weights_at_every_entry_point(cli, write):
    write("mine.py", MINE)
    policy = {"rule": "learned", "update": "mine.py:straight", "params": {"a": 2}}
    config = small(policies__Mine=policy | {"altruist_weight": -1}, **FEW)
    file = write("c.yaml", json.dumps(config.model_dump(mode="json")))
    flags = "--config", file, "--output"
    cli("learn", "--rule=Mine", *flags, "a.csv")
    cli("learn", "--rule=mine.py:straight", "--param=a=2", "--altruist-weight=-1", *flags, "b.csv")
    lin = kpd.learn("lin(2)", -1, config)
    assert lin.pairs.max() > 1
    for weights in (
        kpd.learn(lambda x: 1 + x / 2, -1, config),
        kpd.learn(lambda x, a: 1 + x / a, -1, config, params={"a": 2}),
        kpd.learn("Mine", config=config),
        case_of("Mine", config).policy,
        *map(kpd.read_weights, ("a.csv", "b.csv")),
    ):
        assert np.array_equal(weights.pairs, lin.pairs)
        assert weights.altruists.tolist() == [-1] * 4


def test_learning_by_a_rules_name_takes_no_w_from_the_config():
    assert not kpd.learn("Exp(1)", config=small(learning__iterations=0)).altruists.any()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return x.ravel() + 1", r"mine.py:f: .*shape of x, \(4, 4, 5\), not \(80,\)"),
        ("return 1", r"mine.py:f: .*shape of x"),
        ("return 1 + x / x", "mine.py:f: .*returned nan for x = 0"),
        ("return np.log1p(x)", "mine.py:f: .*above 0.*returned 0 for x = 0"),
        ("pass", "mine.py:f: .*array of numbers, not None"),
        ("return y", r"mine.py, line 3: NameError: .* \(in f\)"),
    ],
)
def test_a_bad_update_gets_one_line_with_its_name(cli, write, body, message):
    write("mine.py", f"import numpy as np\ndef f(x):\n    {body}")
    with pytest.raises(kpd.InputError, match=f"^{message}[^\n]*$"):
        kpd.learn("mine.py:f", config=small(**FEW))


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"rule": "learned"}, "needs an update"),
        ({"rule": "exp(1)", "update": "mine.py:straight"}, "no other rule takes one"),
        ({"rule": "learned", "update": "mine.py"}, "is not FILE.py:NAME"),
        ({"rule": "learned", "update": "mine.py:straight"}, "mine.py:straight: missing .*'a'"),
        ({"rule": "learned", "update": "mine.py:curved"}, "mine.py:curved: .*no such function"),
    ],
)
def test_a_badly_named_update_is_refused(cli, write, policy, message):
    write("mine.py", MINE)
    with pytest.raises(kpd.InputError, match=message):
        kpd.simulate("Mine", small(policies__Mine=policy))


def test_an_own_measure_has_the_paired_interval_of_its_values_by_run(cli, write):
    write("mine.py", MINE)
    config = small(measures={"number": "mine.py:number", "longest": "mine.py:longest"}, **FEW)
    policies = "kpd", kpd.Myopic(-3)
    kpds, ours = (kpd.patients(p, config).groupby("run").wait_months.max() for p in policies)
    row = kpd.compare(*policies, config=config, cores=1).iloc[1]
    assert (row["longest"], row["number"]) == (ours.mean(), 1.5)
    assert row["difference(longest)"] == (ours - kpds).mean()
    interval = row["difference(longest)_low"], row["difference(longest)_high"]
    assert interval == pytest.approx(stats.ttest_rel(ours, kpds).confidence_interval(), abs=0.3)

    file = write("c.yaml", json.dumps(config.model_dump(mode="json")))
    cli("compare", "kpd", "--config", file, "--columns=longest", "--output=t.csv", "--cores=1")
    assert pd.read_csv("t.csv").longest.item() == kpds.mean()


@pytest.mark.parametrize(
    ("name", "body", "message"),
    [
        ("m", "return patients.cpra", "mine.py:f: .*one number, but .* Series"),
        ("m", "return float('nan')", "mine.py:f: .*finite number, but this returned nan"),
        ("m", "pass", "mine.py:f: .*returned nothing"),
        ("m", "return patients.wait", r"mine.py, line 2: AttributeError.* \(in f\)"),
        ("kidneys", "return 1", "measures.kidneys: a built-in measure has this name"),
    ],
)
def test_a_bad_measure_gets_one_line_with_its_name(cli, write, name, body, message):
    write("mine.py", f"def f(patients):\n    {body}")
    with pytest.raises(kpd.InputError, match=f"^{message}[^\n]*$"):
        kpd.compare("kpd", config=small(measures={name: "mine.py:f"}), runs=1, cores=1)


@pytest.mark.parametrize(
    ("starts", "shares"),
    [([0, 0.95], [0.77, 0.23]), ([0, 0.8], [0.53 + 0.24 * 28.5 / 43, 0.23 + 0.24 * 14.5 / 43])],
    ids=["merged", "split"],
)
def test_fairness_over_other_groups_worked_out_from_the_same_patients(starts, shares):
    def utilities(policy, by, alpha):
        rows = kpd.patients(policy, small(**FEW))
        return np.array(alpha) / by(rows[rows.outcome != "transplanted"])

    def by_cpra(rows):
        return np.bincount(rows.cpra >= starts[1] - 0.005)

    def by_blood(rows):
        return rows.blood_group.value_counts().reindex(["O", "A", "B", "AB"]).to_numpy()

    columns = ["egalitarian", "utilitarian", "blood_group_fairness(egalitarian)"]
    config = small(evaluation__fairness_groups=starts, **FEW)
    row = kpd.compare("myopic", config=config, columns=columns, cores=1).iloc[0]
    ours, kpds = (utilities(policy, by_cpra, shares) for policy in ("myopic", "kpd"))
    assert row["egalitarian"] == pytest.approx(ours.min() / kpds.min())
    assert row["utilitarian"] == pytest.approx((ours @ shares) / (kpds @ shares))
    ours, kpds = (utilities(p, by_blood, [0.46, 0.42, 0.09, 0.03]) for p in ("myopic", "kpd"))
    assert row[columns[2]] == pytest.approx(np.nanmin(ours) / np.nanmin(kpds))


@pytest.mark.parametrize("mix", [{}, {"population__blood_group_incompatible_share": 0.5}])
def test_the_groups_shares_are_those_of_the_people_who_are_drawn(mix):
    starts = 0, 0.3, 0.8, 1
    empty = {"matching": {"max_cycle": 0, "max_chain": 0}, "programme__periods": 1}
    config = small(programme__initial_pairs=500, evaluation__runs=20, **empty, **mix)
    cpra = kpd.patients("myopic", config).cpra
    drawn = np.bincount(np.digitize(cpra + 0.005, starts) - 1) / len(cpra)
    assert grouped_type_shares(config.population, starts, True).sum((0, 1)) == pytest.approx(
        drawn, abs=0.012
    )
    assert cpra_group_shares(config.population, starts).sum() == pytest.approx(1)


def test_the_learner_takes_other_groups_of_the_same_patients():
    seen = []
    config = small(learning__cpra_groups=[0, 0.8], learning__iterations=1)
    assert kpd.learn(lambda x: seen.append(x) or 1 + x, config=config).last_percents == (79, 100)
    kpd.learn(lambda x: seen.append(x) or 1 + x, config=small(learning__iterations=1))
    shares = [grouped_type_shares(config.population, starts, False) for starts in ((0, 0.8), ())]
    assert (seen[0] * shares[0]).sum(-1) == pytest.approx((seen[1] * shares[1]).sum(-1))


@pytest.mark.parametrize("starts", [[0.8], [0, 0.9, 0.8], [0, 0.805], [0, 80]])
def test_groups_rise_from_zero_in_whole_percents(starts):
    with pytest.raises(kpd.InputError, match=r"learning\.cpra_groups"):
        small(learning__cpra_groups=starts)
