"""The three users' files of the docs, and the fields that one of them adds."""

import re

import numpy as np
import pytest

import kpd
from tests.helpers import EXAMPLE, ROOT, history, small, transplanted

EXAMPLES = ROOT / "docs/examples"
AGES = {"mechanisms.ages.rule": f"{EXAMPLES}/ages.py:Ages", "evaluation.runs": 3}


@pytest.mark.parametrize("name", ["ages", "advance", "desensitise"])
def test_each_is_under_30_lines(name):
    assert len((EXAMPLES / f"{name}.py").read_text().splitlines()) < 30


@pytest.mark.slow
def test_the_docs_example_runs(monkeypatch, capsys):
    page = (ROOT / "docs/mechanisms.md").read_text()
    (script,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    monkeypatch.chdir(ROOT)
    exec(script, {})
    printed = capsys.readouterr().out
    assert "myopic" in printed
    assert "difference(sum(life_years))_high" in printed


def test_desensitisation_transplants_more_of_those_whom_it_treats():
    def table(cpra):
        mine = {"rule": f"{EXAMPLES}/desensitise.py:Desensitise", "params": {"cpra": cpra}}
        config = small(mechanisms={"mine": mine}, evaluation__runs=10)
        columns = ["matched(eligible)", "total(desensitised)", "share_at(95-100)"]
        return kpd.compare("kpd", config=config, columns=columns, cores=1).iloc[0]

    untreated, treated = table(1), table(0.8)
    assert untreated["total(desensitised)"] == 0 < treated["total(desensitised)"]
    assert treated["matched(eligible)"] > untreated["matched(eligible)"] + 10
    assert treated["share_at(95-100)"] == untreated["share_at(95-100)"]


def test_donation_in_advance_takes_one_kidney_from_each_donor():
    mine = {"rule": f"{EXAMPLES}/advance.py:DonateInAdvance", "params": {"share": 0.6}}
    config = small(mechanisms={"mine": mine}, programme__periods=20, evaluation__runs=1)
    (record,) = kpd.simulate("kpd", config)
    past = history(config)
    donors = [donor for exchange in past.exchanges for donor in exchange.donors]
    assert len(donors) == len(set(donors))
    # Each transplanted patient's donor has given, as has each who gave to a patient.
    assert record["kidneys"] == len({*donors, *np.flatnonzero(transplanted(past))})
    assert record["totals"]["gave_early"] >= record["totals"]["received_later"] > 0


@pytest.mark.parametrize("warm_up", [0, 4])
def test_a_policy_the_table_and_the_measures_see_a_field(warm_up):
    config = small(programme__warm_up=warm_up, programme__departure_probability=0.1, **AGES)
    young_first = "Young first"
    points = {"rule": "points", "points": {"175 - patient.age": 1}}
    config = config.with_values({"policies": {young_first: points}})
    rows = kpd.patients(young_first, config)
    done = rows[rows.outcome == "transplanted"]
    gained = np.minimum(85 - done.age, 25 - 0.2 * done.kidney_age) / 2
    assert done.life_years.tolist() == pytest.approx(gained.tolist())
    assert rows.kidney_age.count() == len(done) and rows.donor_age.between(25, 70).all()
    new = rows[rows.arrival_period >= 0]
    expected = {
        "mean(age)": new.age.mean(),
        "mean(transplanted.age)": new[new.outcome == "transplanted"].age.mean(),
        "mean(departed.donor_age)": new[new.outcome == "departed"].donor_age.mean(),
        "mean(kidney_age)": new.kidney_age.mean(),
        "sum(life_years)": gained.sum() / 3,
    }
    table = kpd.compare(young_first, "myopic", config=config, columns=[*expected], cores=1)
    assert table.iloc[0][[*expected]].to_dict() == pytest.approx(expected)
    assert table["mean(transplanted.age)"].is_monotonic_increasing


@pytest.mark.parametrize("rule", ["myopic", "kpd", "keep-o", "spare-b", "level"])
@pytest.mark.parametrize("dialysis", [False, True])
def test_no_bundled_policy_changes_because_a_field_has_appeared(rule, dialysis):
    changes = {"kpd_points.waiting_as_dialysis": dialysis, "evaluation.runs": 3}
    aged = kpd.simulate(rule, small(**changes | AGES))
    assert all(run.pop("fields") for run in aged)
    assert aged == kpd.simulate(rule, small(**changes))


def test_the_config_may_ask_for_a_fields_points():
    seen = []
    config = small(kpd_points__further_fields=["age"], **AGES)
    history(config, lambda arcs: seen.append(arcs) or 1)
    arcs = seen[0]
    close = abs(arcs.patient("age") - arcs.donor("age")) <= 30
    assert np.array_equal(kpd.Kpd(points=config.kpd_points)(arcs) - kpd.Kpd()(arcs), 5 * close)
    with pytest.raises(kpd.InputError, match="the simulated people lack age"):
        kpd.simulate("kpd", small(kpd_points__further_fields=["age"]))


@pytest.mark.filterwarnings("ignore")
def test_a_files_people_keep_their_fields():
    rows = kpd.patients("kpd", small(programme__initial_pool=str(EXAMPLE[0]), evaluation__runs=1))
    ages = kpd.read_pool(EXAMPLE[0]).patients.fields["age"]
    assert np.array_equal(rows.age[: len(ages)], ages, equal_nan=True)
    assert rows.age[len(ages) :].isna().all()


def test_a_usual_field_is_no_further_one():
    with pytest.raises(kpd.InputError, match="cpra has measures of its own"):
        kpd.compare("kpd", config=small(), columns=["mean(cpra)"])
