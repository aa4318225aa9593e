"""The report's words must follow its numbers, whichever way they point."""

import pytest

import kpd
from kpd.analysis.outcomes import Outcome, Results
from kpd.analysis.summaries import CaseDescription, CaseSummary, Trial, series
from kpd.report.narrative import Writer, report_markdown
from kpd.study.product import TEMPLATE
from tests.helpers import small

CONFIG = small(evaluation__runs=6)


def sparing(arcs):
    return 1.0 * (arcs.cpra < 0.3) - 9 * (arcs.cpra >= 0.3)


@pytest.mark.parametrize(
    ("ours", "baseline", "kidneys", "losers", "harmless"),
    [
        (kpd.Kpd(), lambda arcs: 0, "more kidneys", "no cPRA band", ["Mine"]),
        (sparing, kpd.Kpd(), "fewer kidneys", "cPRA 51–94% (−", []),
        (sparing, sparing, "no clear change in kidneys", "no cPRA band", []),
    ],
)
def test_a_policy_is_described_by_its_differences(ours, baseline, kidneys, losers, harmless):
    trials = [Trial(series=series(kpd.simulate(policy, CONFIG))) for policy in (ours, baseline)]
    about = CaseDescription(name="Mine", policy=None, settings=CONFIG)
    outcome = Outcome(CaseSummary(about=about, trials=trials[:1], baseline=trials[1]))
    write = Writer(results := Results({}, 2, 0.95), [])
    results.runs = outcome.runs
    assert kidneys in write.kidneys(outcome)
    assert losers in write.losers(outcome)
    assert write.harmless([outcome], clearly=False) == harmless


def test_sections_with_no_cases_say_so():
    text = report_markdown(TEMPLATE.read_text(), Results({}, 2, 0.95), CONFIG, [])
    assert "## In short\n\nThe config leaves out a case" in text
