"""A user's own mechanism."""

import inspect
import re

import numpy as np
import pytest

import kpd
from kpd.mechanisms.bundled import BundledOptions
from kpd.simulation import ledger, rounds, surgery
from kpd.simulation import model as simulation
from kpd.simulation.hooks import HOOKS
from kpd.study.plan import Plan
from tests.helpers import history, small

BUSY = {
    "programme__failure_probability": 0.3,
    "programme__absence_probability": 0.2,
    "programme__bridge_donors": True,
    "evaluation__runs": 2,
}


def using(kind, **changes):
    return small(mechanisms={"mine": {"rule": kind}}, **changes)


def test_the_simulation_names_no_option():
    source = "".join(map(inspect.getsource, (simulation, rounds, surgery, ledger)))
    attributes = set(re.findall(r"\.(\w+)", source))
    assert attributes & {"programme", *BundledOptions.model_fields} == set()


def test_every_hook_is_called_in_the_documented_order():
    calls = []

    def noting(name):
        return lambda *arguments: calls.append(name) or getattr(kpd.Mechanism, name)(*arguments)

    history(using(type("Spy", (kpd.Mechanism,), {name: noting(name) for name in HOOKS}), **BUSY))
    assert calls[:5] == list(HOOKS[:5])
    assert set(calls) == set(HOOKS) - {"after_cpra_change"}
    assert calls.index("after_booking") < calls.index("after_round") < calls.index("fails")
    assert calls[-1] == "totals"


def test_a_mechanism_that_only_throws_dice_moves_nobody_elses():
    class RandomStreams(kpd.Mechanism):
        def before_round(self):
            self.count("thrown", self.random().random(5).sum())

    plain = kpd.simulate("kpd", small(**BUSY))
    found = kpd.simulate("kpd", using(RandomStreams, **BUSY))
    assert [run | {"totals": {}} for run in found] == [run | {"totals": {}} for run in plain]
    assert found[0]["totals"]["thrown"] != found[1]["totals"]["thrown"]


def test_every_blood_group_compares_with_its_name():
    seen = []

    def check(*arrays):
        for groups in arrays:
            expected = (np.asarray(groups) == 1).tolist()
            assert (groups == "A").tolist() == expected
            assert [group == "A" for group in groups] == expected
            assert [group != "A" for group in groups] == [not each for each in expected]
            assert [{kpd.Group.A: True}.get(group, False) for group in groups] == expected
            seen.extend(expected)

    def policy(arcs):
        check(arcs.donor_group[:9], arcs.patient("blood_group")[:9])
        check(arcs.patients.fields["paired_group"], arcs.donors.fields["blood_group"])
        return 1

    class Reader(kpd.Mechanism):
        def start(self):
            cohort = self.run.cohort
            check(cohort.donor_group, cohort.donors.fields["blood_group"])
            check(cohort.patients.fields["blood_group"], cohort.patients.fields["paired_group"])

        def screen(self, arcs):
            return np.full(len(arcs), policy(arcs) == 1)

    history(using(Reader))
    history(small(), policy)
    assert set(seen) == {True, False}


def test_a_screen_holds_for_every_transplant():
    class SameGroupOnly(kpd.Mechanism):
        def screen(self, arcs):
            return arcs.donor_group == arcs.patient_group

    past = history(using(SameGroupOnly, programme__recourse=True, **BUSY))
    donors = [donor for exchange in past.exchanges for donor in exchange.donors]
    patients = [patient for exchange in past.exchanges for patient in exchange.patients]
    groups = past.cohort.patients.fields["blood_group"]
    assert donors and np.array_equal(past.cohort.donor_group[donors], groups[patients])


def test_counts_leave_out_the_warm_up_and_state_lasts_one_run():
    class Counter(kpd.Mechanism):
        seen = 0

        def before_round(self):
            self.seen += 1
            self.count("measured")

        def totals(self):
            return {"all": self.seen}

    runs = kpd.simulate("kpd", using(Counter, programme__warm_up=3, evaluation__runs=2))
    assert [run["totals"] for run in runs] == [{"measured": 10, "all": 13}] * 2


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("def screen(self, arcs):\n        return 1 / 0", "mine.py, line 4: ZeroDivisionError"),
        ("def screen(self, arcs):\n        pass", "mine.py, line 3: .*True or False for each arc"),
        ("def screen(self, arcs):\n        return arcs.cpra", "line 3: .*True or False"),
        ("def fails(self, donors):\n        return False", "line 3: TypeError"),
        ("def totals(self):\n        return {'x': float('nan')}", "line 3: .*finite"),
        ("def populate(self):\n        return [3]", "line 3: .*kpd.Arrivals"),
        ("def __init__(self, needed):\n        pass", "mine.py:Mine: TypeError.*needed"),
        ("def start(self)\n        pass", "mine.py, line 3: SyntaxError"),
    ],
)
def test_an_error_names_the_file_and_the_line(write, body, message):
    path = write("mine.py", f"import kpd\nclass Mine(kpd.Mechanism):\n    {body}\n")
    with pytest.raises(kpd.InputError, match=message):
        history(using(f"{path}:Mine"))


def test_a_misspelt_hook_is_pointed_out():
    kind = type("Mine", (kpd.Mechanism,), {"after_surgry": lambda self, exchange: None})
    with pytest.raises(kpd.InputError, match="did you mean after_surgery"):
        history(using(kind))
    kind.start = lambda self: None
    with pytest.warns(match="did you mean after_surgery"):
        history(using(kind))


def test_an_edit_to_the_file_renames_the_jobs(write):
    def simulations(text):
        config = using(f"{write('mine.py', text)}:Mine", only="prices")
        return {path for path in Plan(config).jobs if path.startswith("simulate/")}

    assert simulations("Mine = 1").isdisjoint(simulations("Mine = 2"))


def test_a_policy_sees_the_chance_of_failure_and_who_is_a_bridge():
    seen = []
    past = history(
        small(programme__failure_by_cpra=0.2, **BUSY), lambda arcs: seen.append(arcs) or 1
    )
    for arcs in seen:
        assert arcs.failure_chance == pytest.approx(0.3 + 0.2 * arcs.cpra)
        owners = past.cohort.owner[arcs.donor_id[arcs.from_altruist]]
        assert np.array_equal(arcs.from_bridge[arcs.from_altruist], owners < past.cohort.pairs)
    assert any(arcs.from_bridge.any() for arcs in seen)
