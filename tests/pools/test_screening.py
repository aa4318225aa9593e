"""A config's mechanisms rule transplants out in one pool, and text reaches a policy as text."""

import json

import pytest

import kpd
from tests.helpers import small

PEOPLE = """donor,recipient,donor abo,recipient abo,cpra,donor age,recipient age,recipient city
D1,R1,A,A,10,70,20,Northgate
D2,R2,A,A,20,30,60,Westhill
D3,R3,O,A,30,72,65,WESTHILL
N1,,O,,,25,,
"""
ARCS = "donor,recipient\nD1,R2\nD2,R3\nD3,R1\nN1,R3\n"  # a cycle of 3, or a chain of 3


@pytest.fixture
def match(cli, write):
    def match(hooks, *flags, people=PEOPLE, config=""):
        body = "".join(f"    def {hook}\n" for hook in hooks)
        policy = "def by_bonus(arcs): return arcs.patient('bonus')"
        write("own.py", f"import kpd\n{policy}\nclass Own(kpd.Mechanism):\n{body}")
        write("c.yaml", f"mechanisms: {{own: {{rule: 'own.py:Own'}}}}\n{config}")
        files = write("a.csv", people), write("b.csv", ARCS)
        return cli("match", *files, "--config", "c.yaml", "--json", *flags)

    return match


def gifts(done):
    return {f"{t['donor']} {t['recipient']}" for t in json.loads(done.out)["donations"]}


AGE_GAP = "screen(self, arcs): return arcs.donor('age') - arcs.patient('age') <= 15"


@pytest.mark.parametrize(
    ("hooks", "expected"),
    [
        ([AGE_GAP], {"N1 R3"}),
        (
            [
                "start(self): self.old = self.run.cohort.donors.fields['age'] > 71",
                "screen(self, arcs): return ~self.old[arcs.donor_id]",
            ],
            {"N1 R3"},
        ),
        (["screen(self, arcs): return arcs.patient('city') != 'Northgate'"], {"N1 R3"}),
        (["compatible(self, allowed): allowed[kpd.Group.O] = False; return allowed"], set()),
        (["before_round(self): self.run.absent[1] = True"], {"N1 R3", "D3 R1"}),
        (["start(self): self.run.waiting[1] = False"], {"N1 R3", "D3 R1"}),
        (["start(self): self.run.leaves[3] = 0"], {"D1 R2", "D2 R3", "D3 R1"}),
        (["start(self): self.run.caps.cycle[:] = 2; self.run.caps.chain[:] = 1"], {"N1 R3"}),
    ],
)
def test_what_a_mechanism_rules_out_is_not_matched(match, hooks, expected):
    done = match(hooks)
    assert gifts(done) == expected
    assert "warning" not in done.err


def test_a_policy_sees_a_field_that_a_mechanism_adds(match):
    hook = "start(self): f = self.run.cohort.patients.fields; f['bonus'] = 2 * f['age']"
    assert json.loads(match([hook], "--policy", "own.py:by_bonus").out)["objective"] == 290


def test_what_cannot_apply_is_named(match):
    hooks = [
        AGE_GAP,
        "populate(self): return [kpd.Arrivals('more', pair_rate=1)]",
        "fails(self, donors, patients): return True",
        "start(self): self.run.cohort.came_as('more'); "
        "self.run.cohort.donors.fields['age'] = self.by_donor()",
    ]
    done = match(hooks, config="programme: {donor_acceptance: 0.1}\nmatching: {work_limit: 7}")
    assert gifts(done) == {"N1 R3"}  # by the file's ages
    named = "populate, fails", "donors' age", "random", "donor_acceptance, matching.work_limit"
    assert [each for each in named if each not in done.err] == []


def test_a_screen_comes_before_the_users_overrides(match):
    assert gifts(match([AGE_GAP], "--forbid", "D3", "R1")) == {"N1 R3"}
    assert "rule out a forced transplant" in match([AGE_GAP], "--force", "D3", "R1").err


@pytest.mark.parametrize(
    "hook",
    [
        AGE_GAP,
        "screen(self, arcs): return self.run.cohort.donor_group[arcs.donor_id] != 'O'",
        "compatible(self, allowed): return allowed",
    ],
)
def test_a_mechanism_that_needs_a_missing_field_is_refused(match, hook):
    done = match([hook], people="donor,recipient\nD1,R1\nD2,R2\nD3,R3\nN1,\n")
    assert (done.status, "fields that the pool lacks" in done.err) == (2, True)


@pytest.mark.slow
def test_a_city_is_text_in_a_pool_and_in_a_simulation(write):
    files = write("a.csv", PEOPLE), write("b.csv", ARCS)
    cities = kpd.read_pool(*files).arcs.patient("city")
    assert cities.tolist() == ["Westhill", "Westhill", "Northgate", "Westhill"]

    def only_westhill(arcs):
        return 1 - 9 * (arcs.patient("city") == "Northgate")

    config = small(
        programme__initial_pool={"file": str(files[0]), "arcs": str(files[1])},
        programme__pair_rate=0,
        programme__altruist_rate=0,
        programme__periods=1,
        evaluation__runs=2,
    )
    table = kpd.compare(only_westhill, config=config, columns=["transplants"])
    assert table["transplants"].tolist() == [1]
