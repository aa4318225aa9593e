"""A user's own questions: what they mean, and that a bad one is refused before any run."""

import re

import pytest

import kpd
from kpd.advice.advise import Request
from kpd.advice.levers import with_levers
from kpd.simulation import run
from kpd.study.plan import Plan
from tests.advice.test_command import figures
from tests.helpers import ROOT


def asked(write, question, **changes):
    request = Request(write("f.yaml", figures(questions=f"{{Q: {question}}}", **changes)))
    return with_levers(request.setup, request.questions.values(), "")


@pytest.mark.parametrize(
    ("question", "key", "value"),
    [  # the example has 4 rounds, 60 new pairs and 5 altruists a year
        ("{more_altruists: 3}", "altruist_rate", 2),
        ("{compatible_pairs: 6}", "compatible_rate", 1.5),
        ("{deceased_kidneys: 2}", "deceased_chain_rate", 0.5),
        ("{willing_patients: 15}", "abo_incompatible_share", 0.25),
        ("{faster_surgery: 25%}", "surgery_months", 2.25),
        ("{bridge_donors: true}", "bridge_donors", True),
        ("{programme: {recourse: true}}", "recourse", True),
    ],
)
def test_a_question_sets_the_key_that_it_means(write, question, key, value):
    assert getattr(asked(write, question).programme, key) == pytest.approx(value)


def test_a_partner_is_like_us_and_may_come_with_other_changes(write):
    setup = asked(write, "{partner_pairs: 180, matching.max_cycle: 3, matching.max_chain: 4}")
    (partner,) = setup.programme.partners.values()
    assert (partner.pair_rate, partner.altruist_rate, partner.initial_pairs) == (45, 3.75, 210)
    assert setup.matching.max_chain == 4


def test_a_question_has_the_cost_of_the_lever_that_it_is_like(write):
    request = Request(write("f.yaml", figures(questions="{Q: {partner_pairs: 180}}")))
    (question,) = request.questions.values()
    assert question.like == ("shared_pool",)
    assert "travel" in question.cost.unit


def test_more_of_what_a_programme_has_is_added_to_it(write):
    setup = asked(write, "{compatible_pairs: 6}", already_has="[compatible_pairs]")
    assert setup.programme.compatible_rate == pytest.approx(3)


def test_a_mechanism_is_found_beside_the_figures(cli, write, tmp_path):
    (tmp_path / "far").mkdir()
    write("far/mine.py", (ROOT / "docs/examples/desensitise.py").read_text())
    question = "{Q: {mechanisms.mine.rule: 'mine.py:Desensitise'}}"
    request = Request(write("far/f.yaml", figures(questions=question)))
    (file,) = with_levers(request.setup, request.questions.values(), "").files
    assert file.endswith("far/mine.py")


@pytest.mark.parametrize(
    ("question", "changes", "cause"),
    [
        ("{more_altruist: 3}", {}, "unknown key; did you mean more_altruists"),
        ("{max_cycle: 4}", {}, "did you mean matching.max_cycle"),
        ("{matching.max_cycel: 4}", {}, "unknown key; did you mean max_cycle"),
        ("{}", {}, "it has no changes"),
        ("", {}, "it has no changes"),
        ("three", {}, "should be a valid dictionary|expected keys and values"),
        ("{more_altruists: many}", {}, "'many' is not a number"),
        ("{more_altruists: -3}", {}, "not above zero"),
        ("{more_altruists: .inf}", {}, "not a number|out of all proportion"),
        ("{more_altruists: 30000}", {}, "over the limit"),
        ("{willing_patients: 61}", {}, "willing_patients: .* 60 "),
        ("{partner_pairs: 6000}", {}, "over the limit"),
        ("{half_failures: 2}", {}, "greater than or equal to 0"),
        ("{faster_surgery: 25}", {}, "did you mean 25%"),
        ("{altruists_per_year: 8}", {}, "a number a year for one of more_altruists"),
        ("{recourse: 2}", {}, "has one size"),
        ("{matching.max_cycle: 3}", {}, "changes nothing"),
        ("{seed: 2}", {}, "cannot be asked about"),
        ("{learning.iterations: 2}", {}, "no effect on a run"),
        ("{kpd_points.same_city: 90}", {}, "no effect"),
        ("{programme.bridge_reneging: 0.5}", {}, "no effect without bridge donors"),
        ("{more_altruists: 3}", {"max_chain": 0}, "no effect without chains"),
        ("{matching.max_chain: 4}", {"altruists_per_year": 0}, "no effect without donors"),
        ("{recourse: true}", {"already_has": "[recourse]"}, "has this already"),
        ("{more_altruists: 3, programme.altruist_rate: 9}", {}, "two of its changes set"),
        ("{mechanisms.m.rule: 'absent.py:M'}", {}, "absent.py: there is no such file"),
        ("{mechanisms.m.rule: 'mine.py:Other'}", {}, "no such subclass"),
        ("{mechanisms.m.rule: 'mine.py:Idle'}", {}, "changes nothing"),
    ],
)
def test_a_bad_question_is_named_in_one_line(cli, write, monkeypatch, question, changes, cause):
    monkeypatch.delattr(run, "Simulation")
    write("mine.py", "import kpd\nclass Idle(kpd.Mechanism):\n    pass\n")
    done = cli("advise", write("f.yaml", figures(questions=f"\n  My idea: {question}", **changes)))
    (line,) = done.err.splitlines()
    assert done.status == 2 and "questions.My idea" in line and re.search(cause, line)


def test_a_fault_in_a_mechanisms_hook_shows_before_the_fit(cli, write):
    write(
        "mine.py",
        "import kpd\nclass M(kpd.Mechanism):\n    def after_round(self):\n        1 / 0\n",
    )
    done = cli(
        "advise", write("f.yaml", figures(questions="{Q: {mechanisms.m.rule: 'mine.py:M'}}"))
    )
    assert done.status == 2 and "step 1" not in done.err
    assert re.search(r"questions\.Q: .*mine\.py, line 4: ZeroDivisionError", done.err)


def test_a_presets_questions_are_checked_when_the_study_is_planned_and_leave_its_fit(cli, write):
    def jobs(questions):
        plan = Plan(
            kpd.load_config(None, {"presets.canada.questions": questions, "only": "levers"})
        )
        return {path for path in plan.jobs if "canada" in path.lower()}

    own = {"Mine": {"mechanisms.mine.rule": "mine.py:Desensitise"}}
    source = (ROOT / "docs/examples/desensitise.py").read_text()
    write("mine.py", source)
    before = jobs(own)
    write("mine.py", source.replace("months=12", "months=6"))
    for other in (jobs(own), jobs({})):
        assert [path.split("/")[0] for path in other - before] == ["levers"]
    with pytest.raises(kpd.InputError, match=r"Canada: questions\.Bad: .*unknown key"):
        jobs({"Bad": {"altruists": 3}})


@pytest.mark.parametrize(("value", "a_year"), [("true", 6), ("Yes", 6), ("25%", 15), (8, 8)])
def test_compatible_pairs_takes_a_levers_size_or_a_number_a_year(write, value, a_year):
    setup = asked(write, f"{{compatible_pairs: {value}}}")
    assert 4 * setup.programme.compatible_rate == pytest.approx(a_year)
