"""The report's words must follow its numbers, whichever way they point."""

import math

import pytest
from matplotlib.figure import Figure

import kpd
from kpd.analysis.estimates import mean
from kpd.analysis.outcomes import Outcome, Results
from kpd.analysis.summaries import CaseDescription, CaseSummary, Trial, series
from kpd.report.narrative import Writer, report_markdown
from kpd.report.style import save
from kpd.report.whole import report_html
from kpd.study.product import TEMPLATES
from tests.browser import in_browser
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
    text = report_markdown(TEMPLATES["report.md"].read_text(), Results({}, 2, 0.95), CONFIG, [])
    assert "result hold?\n\nThe config leaves out a case" in text


@pytest.mark.parametrize(("runs", "is_demo"), [(4, True), (50, False)])
def test_every_page_of_a_demo_says_so_at_its_top(runs, is_demo):
    for template in TEMPLATES.values():
        config = small(evaluation__runs=runs)
        text = report_markdown(template.read_text(), Results({}, 2, 0.95), config, [])
        assert ("This is a demo" in text.split("\n## ")[0]) == is_demo


@pytest.mark.parametrize(
    ("by_run", "words"),
    [
        ([2, 2, 2, 2], "2.00 ± 0.00% more kidneys"),
        ([-2, -2, -2, -2], "2.00 ± 0.00% fewer kidneys"),
        ([-2, 2, -2, 2], "no clear change in kidneys (0.00 ± "),
        ([math.nan] * 4, "an unknown change in kidneys"),
    ],
)
def test_a_gain_a_loss_no_clear_change_and_no_value(by_run, words):
    results = Results({}, 2, 0.95)
    results.runs = 4
    assert Writer(results, []).percent(mean(by_run), "kidneys").startswith(words)


def test_the_whole_report_in_a_browser(tmp_path):
    save(Figure(), tmp_path / "figures/one.png")
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/t.md").write_text("| a |\n|--|\n| <script>x</script>" + " wide" * 90 + " |")
    pages = {
        "report.md": "# Top\n\n[Far](method.md#the-runs), [a table](tables/t.md), [gone](x.json)",
        "method.md": "# Method\n\n## The runs\n\n![One](figures/one.png)",
    }
    (tmp_path / "whole.html").write_text(report_html(pages, ["tables/t.md"], tmp_path))
    seen = in_browser(tmp_path / "whole.html", 360, tmp_path / "browser")
    assert (seen["scripts"], seen["overflow"], seen["outside"], seen["dead_links"]) == (0, 0, 0, 0)
    assert seen["images"][0] > 0
    assert "Contents\nTop\nMethod\nThe runs" in seen["text"] and "<script>x" in seen["text"]
