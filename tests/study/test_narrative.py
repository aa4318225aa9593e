"""The report's words must follow its numbers, whichever way they point."""

import math

import pytest

import kpd
from kpd.measures.estimates import mean
from kpd.measures.results import CaseResult, Results
from kpd.measures.summaries import CaseDescription, CaseSummary, Trial, series
from kpd.study.paper.claim_words import Claims
from kpd.study.product import TEMPLATES
from kpd.study.publishers.report import ADVICE_NAMES
from kpd.study.report.narrative import Writer, report_markdown
from tests import made_up
from tests.helpers import small

CONFIG = small(evaluation__runs=6)


def sparing(arcs):
    return 1.0 * (arcs.cpra < 0.3) - 9 * (arcs.cpra >= 0.3)


@pytest.mark.parametrize(
    ("ours", "baseline", "kidneys", "harmless"),
    [
        (kpd.Kpd(), lambda arcs: 0, "kidneys", ["Mine"]),
        (kpd.Kpd(), sparing, "% more kidneys", []),
        (sparing, kpd.Kpd(), "% fewer kidneys", []),
        (sparing, sparing, "no significant change in kidneys", []),
    ],
)
def test_a_policy_is_described_by_its_differences(ours, baseline, kidneys, harmless):
    trials = [Trial(series=series(kpd.simulate(policy, CONFIG))) for policy in (ours, baseline)]
    about = CaseDescription(name="Mine", policy=None, settings=CONFIG)
    outcome = CaseResult(CaseSummary(about=about, trials=trials[:1], baseline=trials[1]))
    write = Writer(results := Results({}, 2, 0.95), [])
    results.runs = outcome.runs
    assert kidneys in write.against_kpd(outcome, "kidneys")
    assert write.harmless([outcome], clearly=False) == harmless


def page(*arguments):
    return report_markdown(*arguments, validations=[], advices=[], **ADVICE_NAMES)


def first_answer(*cases):
    template = TEMPLATES["report.md"].read_text()
    text = page(template, made_up.results(replication=cases), small(evaluation__runs=10), [])
    return " ".join(text.split("result hold?")[1].split("###")[0].split())


@pytest.mark.parametrize(
    ("done", "answer", "words"),
    [
        (1060, "**For transplants, yes.", "find 6.00 ± 0.00% more transplants"),
        (990, "**For transplants, no.", "find 1.00 ± 0.00% fewer transplants"),
        ([900, 1100], "**These runs cannot say.", "find no significant change in transplants"),
    ],
)
def test_the_first_answer_follows_the_runs(done, answer, words):
    text = first_answer(made_up.case("kpd", 1000), made_up.case("exp(1)", done))
    assert text.startswith(answer) and words in text
    assert "We infer" not in text


@pytest.mark.parametrize(("done", "blames"), [(1060, True), (1010, False)])
def test_the_accounting_is_blamed_only_if_it_brings_the_gain_back(done, blames):
    cases = [made_up.case("kpd", 1000, accounting=accounting) for accounting in ("donor", "oldest")]
    cases += [made_up.case("exp(1)", 1005), made_up.case("exp(1)", done, accounting="oldest")]
    assert ("We infer" in first_answer(*cases)) == blames


@pytest.mark.parametrize(
    ("seeds", "cause"),
    [((1000, 1030, 1060), "between learning seeds"), (([1000, 1060],) * 3, "chance in the runs")],
)
def test_an_unclear_verdict_says_why(seeds, cause):
    cases = [made_up.case("kpd", 1000), made_up.case("exp(1)", *seeds)]
    first = Claims(made_up.results(replication=cases)).table.rows[0]
    assert first["verdict_donor"] == "unclear"
    assert cause in first["remarks"]


def test_the_summary_gives_the_gains_on_cbc_beside_those_of_our_solver():
    def cases(once, again):
        done = {"donor": once, "oldest": again}
        found = [made_up.case("kpd", 1000, accounting=accounting) for accounting in done]
        learned = [
            made_up.case("exp(1)", done[accounting], accounting=accounting) for accounting in done
        ]
        return found + [case.model_copy(update={"baseline": found[0].baseline}) for case in learned]

    results = made_up.results(replication=cases(1005, 1055), table_5_1=cases(1004, 1054))
    template = TEMPLATES["report.md"].read_text()
    text = page(template, results, small(evaluation__runs=10), [])
    assert "gives once, CBC gives 0.40 ± 0.00% more" in text
    assert "may give again, CBC gives 5.40 ± 0.00% more" in text


def test_sections_with_no_cases_say_so():
    text = page(TEMPLATES["report.md"].read_text(), Results({}, 2, 0.95), CONFIG, [])
    assert "result hold?\n\nThe config leaves out a case" in text


@pytest.mark.parametrize(("runs", "is_demo"), [(4, True), (50, False)])
def test_every_page_of_a_demo_says_so_at_its_top(runs, is_demo):
    for template in TEMPLATES.values():
        config = small(evaluation__runs=runs)
        text = page(template.read_text(), Results({}, 2, 0.95), config, [])
        assert ("This is a demo" in text.split("\n## ")[0]) == is_demo


@pytest.mark.parametrize(
    ("by_run", "words"),
    [
        ([2, 2, 2, 2], "2.00 ± 0.00% more kidneys"),
        ([-2, -2, -2, -2], "2.00 ± 0.00% fewer kidneys"),
        ([-2, 2, -2, 2], "no significant change in kidneys (0.00 ± "),
        ([math.nan] * 4, "an unknown change in kidneys"),
    ],
)
def test_a_gain_a_loss_no_clear_change_and_no_value(by_run, words):
    results = Results({}, 2, 0.95)
    results.runs = 4
    assert Writer(results, []).percent(mean(by_run), "kidneys").startswith(words)


@pytest.mark.parametrize(("done", "near"), [(1005, True), (990, False), (1060, False)])
def test_a_near_miss_has_the_claimed_direction(done, near):
    cases = [made_up.case("kpd", 1000), made_up.case("exp(1)", done)]
    assert ("H1" in Claims(made_up.results(replication=cases)).near_misses("H")) == near
