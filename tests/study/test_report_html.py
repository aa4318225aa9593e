"""report.html in Chromium: on a desktop, on a phone and on paper."""

import pytest
from matplotlib.figure import Figure

from kpd.io.figures import save
from kpd.io.markdown import to_markdown
from kpd.io.tables import Estimate, Table
from kpd.study.report.html import report_html
from tests.browser import chromium
from tests.helpers import ROOT

pytestmark = pytest.mark.slow
OVERFLOWS = "all('.frame').map((frame) => frame.scrollWidth > frame.clientWidth)"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """A report with a narrow table in its text, and a long one of ten columns at its end."""
    folder = tmp_path_factory.mktemp("report")
    headings = {"policy": "Policy", "w": "W"} | {f"n{n}": f"Measure {n}" for n in range(8)}
    rows = [
        {"policy": "Myopic", "w": -row / 2, "panel": "<script>x</script>"}
        | {f"n{n}": Estimate(1000 * (n + 1) + row, 9) for n in range(8)}
        for row in range(60)
    ]
    table = Table(
        "my_sweep", "The cap_on chains", headings, rows, constants=["C = 5"], panel="panel"
    )
    (folder / "tables").mkdir()
    (folder / "tables/my_sweep.md").write_text(to_markdown(table, None), "utf-8")
    save(Figure(), folder / "figures/one.png")
    pages = {
        "report.md": "# Top\n\n[A table](tables/my_sweep.md), [gone](x.json)\n\n| a |\n|--|\n| 1 |",
        "method.md": "# Method\n\n" + "More.\n\n" * 60 + "## The runs\n\n![One](figures/one.png)",
    }
    (folder / "report.html").write_text(report_html(pages, ["tables/my_sweep.md"], folder), "utf-8")
    return folder / "report.html"


def test_on_a_desktop_nothing_overflows_and_a_table_has_its_title(browser, report):
    browser.open(report, 1280)
    seen = browser.summary()
    assert (seen["scripts"], seen["overflow"], seen["outside"], seen["dead_links"]) == (0, 0, 0, 0)
    assert seen["images"][0] > 0
    assert browser.evaluate(OVERFLOWS) == [False, False]
    assert browser.texts(".hint") == []
    assert browser.texts("h3") == ["The cap_on chains"]
    assert browser.texts(".panel") == ["<script>x</script>", "All panels"]


def test_decimal_points_line_up(browser, report):
    browser.open(report, 1280)
    ends_of_whole_parts = """all('table')[1].tBodies[0].querySelectorAll('td:nth-child(2)').values()
        .take(4).map((cell) => {
            const range = new Range();
            range.setStart(cell.firstChild, 0);
            range.setEnd(cell.firstChild, cell.textContent.search(/[.\\s]/));
            return range.getBoundingClientRect().right;
        }).toArray()"""
    ends = browser.evaluate(ends_of_whole_parts)
    assert len(ends) == 4 and max(ends) - min(ends) < 1


def test_on_a_phone_a_table_shows_that_it_scrolls_and_keeps_its_row_names(browser, report):
    browser.open(report, 390)
    assert browser.summary()["overflow"] == 0
    browser.open(report, 390, 800, touch=True)
    assert browser.texts(".hint") == ["Scroll sideways for more columns →"]
    row = ".two-names tbody tr:nth-child(3)"
    lefts = f"all('{row} td').map((cell) => cell.getBoundingClientRect().left)"
    before = browser.evaluate(lefts)
    browser.swipe(browser.point(f"{row} td:nth-child(4)"), right=-150)
    after = browser.evaluate(lefts)
    assert after[:2] == pytest.approx(before[:2], abs=1) and after[-1] < before[-1] - 100


def test_the_contents_close_after_a_choice(browser, report):
    browser.open(report, 390, 500)
    browser.click("nav summary")
    assert browser.texts("nav a") == ["Top", "Method", "The runs"]
    browser.click("nav a[href='#method-the-runs']")
    assert browser.texts("nav a") == []
    assert 0 < browser.evaluate("all('#method-the-runs')[0].getBoundingClientRect().top") < 100


def test_a_printout_has_every_cell(browser, report, tmp_path):
    browser.open(report, 1280)
    words = " ".join(browser.printed(tmp_path / "report.pdf")).split()
    assert {str(1000 * (n + 1) + row) for n in range(8) for row in range(60)} <= set(words)


def test_the_published_report_stands_alone(browser):
    page = ROOT / "results/report.html"
    browser.open(page, 390)
    seen = browser.summary()
    assert (seen["scripts"], seen["overflow"], seen["outside"], seen["dead_links"]) == (0, 0, 0, 0)
    figures = sum(text.read_text().count("![") for text in page.parent.glob("*.md"))
    assert len(seen["images"]) == figures and min(seen["images"]) > 0
    browser.open(page, 1280)
    assert not any(browser.evaluate(OVERFLOWS))
