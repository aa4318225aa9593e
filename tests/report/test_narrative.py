"""The report's words must follow its numbers, whichever way they point."""

import pytest

import kpd
from kpd.report.narrative import report_markdown
from kpd.report.results import Results
from kpd.study.aggregate import series
from kpd.study.products import TEMPLATE
from tests.helpers import small

CONFIG = small(evaluation__runs=6)


def report(summaries):
    extra = {"settings": CONFIG.model_dump(), "published": []}
    return report_markdown(TEMPLATE.read_text(), Results(summaries, 2, 0.95), extra)


def sparing(arcs):
    return 1.0 * (arcs.cpra < 0.3) - 9 * (arcs.cpra >= 0.3)


@pytest.mark.parametrize(
    ("ours", "baseline", "words"),
    [
        (kpd.Kpd(), sparing, ["more transplants than", "a shorter mean wait", "is fairer"]),
        (sparing, kpd.Kpd(), ["fewer transplants than", "a longer mean wait", "is less fair"]),
        (sparing, sparing, ["no clear change in transplants", "falls for no class"]),
    ],
)
def test_a_policy_is_described_by_the_sign_of_each_difference(ours, baseline, words):
    case = {
        "name": "Mine",
        "label": "",
        "rule": "tuned",
        "altruist_weight": None,
        "varied": {},
        "settings": CONFIG.model_dump(),
        "records": {"runs": "a", "baseline": "b"},
        "learned": {"terms": {"A term": 1}},
        "series": series(kpd.simulate(ours, CONFIG)),
        "baseline": series(kpd.simulate(baseline, CONFIG)),
    }
    text = report({"tuned": {"caption": "", "cases": [case]}})
    assert [word for word in words if word not in text] == []


def test_sections_with_no_cases_say_so():
    assert "## The answer\n\nThe config leaves out a case" in report({})
