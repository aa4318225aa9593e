"""Tables as a reader sees them: their digits, their layout, and their text in each format."""

import csv
import io
import re
import shutil
import subprocess
import warnings
from dataclasses import replace

import pytest
from markdown_it import MarkdownIt

from kpd.io.latex import latex_document, to_latex
from kpd.io.latex_text import latex_text
from kpd.io.markdown import to_markdown
from kpd.io.plain import to_plain
from kpd.io.printing import OLDEST_IN_BRIEF, printed
from kpd.io.tables import Estimate, Table, ValueRange, to_csv
from tests.helpers import ROOT

NAMES = ["50% & more_#1", "=1+1", "$x_1$", "[a]|<b>*c*", r"\input{x}~^`", "Zoé 中 ą", "a--b"]
TABLE = Table(
    "odd",
    NAMES[0],
    {"name": NAMES[3], "value": "Value"},
    [{"name": name, "value": Estimate(-1.0, 0.5)} for name in NAMES],
    oldest=[True] * len(NAMES),
)


def column(*cells, digits=None, **changes):
    """The printed cells of a column, with plain blanks."""
    rows = [{"name": "a", "value": cell} for cell in cells]
    (part,) = printed(Table("t", "", {"name": "", "value": ""}, rows, **changes), digits)
    return [re.sub(r"\s", " ", cell) for cell in part.columns[1].cells]


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        (Estimate(1609.42, 12.61), "1609 ± 13"),
        (Estimate(80.553, 0.412), "80.6 ± 0.4"),
        (Estimate(0.5213, 0.0911), "0.52 ± 0.09"),
        (Estimate(-8.34, 1.41), "−8.3 ± 1.4"),
        (Estimate(-0.01, 0.3), "0.0 ± 0.3"),
        (Estimate(2 / 3), "0.67"),
        (Estimate(1, 1e-16), "1.00 ± 0.00"),
        (ValueRange(49.19, 27.31, 70.35), "49 (27 to 70)"),
    ],
)
def test_digits_follow_the_precision(cell, text):
    assert column(cell) == [text]


def test_alike_intervals_leave_only_the_largest_in_a_last_row():
    cells = Estimate(79.81, 0.39), Estimate(80.39, 0.52), Estimate(9.5, 0.4), Estimate(100, 0)
    assert column(*cells) == ["79.8", "80.4", "9.5", "100.0", "0.5"]
    assert column(*cells, intervals=False) == ["79.8", "80.4", "9.5", "100.0"]
    assert column(*cells, digits=2)[-2:] == ["100.00", "0.52"]
    assert column(*cells, digits=2, decimals={"value": 0})[:2] == ["80", "80"]


def test_unlike_intervals_stay_and_the_points_line_up():
    cells = column(Estimate(0.013, 0.03), Estimate(-47.62, 10.1), 1.5, None)
    assert [cell.rjust(13) for cell in cells] == [
        "  0.01 ± 0.03",
        "−48    ± 10  ",
        "  1.5        ",
        "  –          ",
    ]


def test_one_narrow_interval_is_rounded_up_to_its_columns_decimals():
    cells = Estimate(1.012, 0.0046), Estimate(1.446, 0.13), Estimate(1.2, 0.05), Estimate(1, 0)
    assert column(*cells) == ["1.01 ± 0.01", "1.45 ± 0.13", "1.20 ± 0.05", "1.00 ± 0.00"]


def test_the_last_row_must_serve_most_columns_and_stands_apart_from_the_panels():
    rows = [
        {"panel": "x", "name": "a", "alike": Estimate(1, 0.2), "unlike": Estimate(1, margin)}
        for margin in (0.2, 0.3, 2)
    ]
    table = Table("t", "", {"name": "", "alike": "", "unlike": ""}, rows, panel="panel")
    assert "Largest ±" not in to_markdown(table, None)
    *_, title, last = to_markdown(table.part(["name", "alike"]), None).splitlines()
    assert "**All panels**" in title and "Largest ±" in last


def test_each_of_several_unrelated_quantities_has_its_own_digits():
    cells = column(Estimate(0.013, 0.03), Estimate(91.46, 1.05), Estimate(68.2, 45))
    assert [cell.split()[0] for cell in cells] == ["0.01", "91.5", "68"]


def test_a_cross_table_loses_no_row():
    cases = [("x", 1, "A", 10), ("y", 1, "A", 20), ("x", 1, "B", 30), ("x", 1, "B", 40)]
    rows = [dict(zip(("panel", "cap", "policy", "n"), case, strict=True)) for case in cases]
    headings = {"cap": "Cap", "policy": "", "n": "Count"}
    table = Table("t", "Caps", headings, rows, panel="panel", across="policy")
    (part,) = printed(table, None)
    assert part.caption == "Caps. Count. A dash marks a case that was not run."
    assert [column.heading for column in part.columns] == ["Cap", "A", "B"]
    assert part.rows == [("1", "10", "30"), ("1", "–", "40"), ("1", "20", "–")]
    assert part.panels == {0: "x", 2: "y"}
    assert [line.split() for line in to_plain(table, None, 80).splitlines()][4:6] == [
        ["x"],
        ["1", "10", "30"],
    ]


def test_text_stays_text_in_markdown():
    tokens = MarkdownIt().enable("table").parse(to_markdown(TABLE, 1))
    inline = [token.children for token in tokens if token.type == "inline"]
    cells = [part.content for (part, *rest) in inline[3:-3:2] if not rest and part.type == "text"]
    assert cells == NAMES
    assert inline[-1][0].content == OLDEST_IN_BRIEF


def test_text_stays_text_in_csv():
    rows = list(csv.DictReader(io.StringIO(to_csv(TABLE))))
    assert [row["name"] for row in rows] == [NAMES[0], "'=1+1", *NAMES[2:]]
    assert (rows[0]["value"], rows[0]["value_low"]) == ("-1", "-1.5")
    assert "physically impossible" in rows[0]["note"]


def test_the_csv_has_every_column_whatever_is_printed():
    restyled = replace(TABLE, parts=[TABLE.part(["name"])], intervals=False, decimals={"value": 0})
    assert to_csv(restyled) == to_csv(TABLE)
    assert "Value" not in to_markdown(restyled, None)


def numbers_table(columns, rows):
    headings = {"name": "Name"} | {f"n{place}": f"Value {place}" for place in range(columns)}
    cells = dict.fromkeys(headings, ValueRange(1234.5, 1100, 1300)) | {"name": "A name"}
    groups = dict.fromkeys([*headings][2:4], "Two of a kind, with a heading that must wrap")
    return Table("numbers", "Numbers", headings, [cells] * rows, groups=groups)


def wordy_table():
    """Too wide and too long for a page, with long words, long text and long notes."""
    table = numbers_table(9, 70)
    table.headings = {"why": "Remarks"} | table.headings
    table.rows = [
        row | {"name": f"{'WM' * (place % 30)}_", "why": "Some plain words. " * (place % 12)}
        for place, row in enumerate(table.rows)
    ]
    return replace(table, notes=["A long note. " * 90])


@pytest.mark.parametrize(("rows", "environment"), [(9, "table"), (90, "longtable")])
def test_a_latex_table_is_a_float_unless_it_is_long(rows, environment):
    text = to_latex(numbers_table(4, rows), None)
    assert re.findall(r"\\begin\{(\w*table)\}", text) == [environment]
    assert ("longtable" in text.splitlines()[0]) == (environment == "longtable")


def test_a_table_that_is_too_wide_warns_and_keeps_every_cell():
    with pytest.warns(UserWarning, match="numbers is wider than 160 mm.*print fewer columns"):
        text = to_latex(numbers_table(19, 2), None)
    assert text.count("(1100 to 1300)") == 19 * 2


def test_a_bare_table_is_a_tabular_alone():
    lines = to_latex(TABLE, None, bare=True).strip().splitlines()
    assert lines[1].startswith(r"\begin{tabular}") and lines[-1] == r"\end{tabular}"


def test_letters_with_accents_are_kept():
    for name in ("Győr", "Timișoara", "Şişli", "Žilina", "Łódź", "Rīga"):
        assert latex_text(name) == name
    assert latex_text("Gyo\N{COMBINING DOUBLE ACUTE ACCENT}r 中") == "Győr (U+4E2D)"


def complaints(folder, document):
    """Compile a document, and return what does not fit its pages."""
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    (folder / "t.tex").write_text(document, "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "t.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    return re.findall(r".*(?:Overfull|too large).*", done.stdout)


@pytest.mark.slow
def test_any_table_compiles_and_stays_within_the_text(tmp_path):
    letters = [{"name": chr(code)} for code in (*range(33, 0x250), *range(0x391, 0x3CA))]
    tables = [TABLE, wordy_table(), Table("letters", "Letters", {"name": "Letter"}, letters)]
    tables += [numbers_table(columns, rows) for columns in (4, 5, 19) for rows in (0, 9, 40, 90)]
    with warnings.catch_warnings(action="ignore"):
        assert complaints(tmp_path, latex_document(tables, None)) == []


@pytest.mark.slow
def test_every_published_table_fits_a_text_width_of_160_mm(tmp_path):
    """With those of the quick study, if it has been run."""
    tables = [path.read_text("utf-8") for path in sorted(ROOT.glob("results/**/tables/*.tex"))]
    assert tables and not any("% Warning" in table for table in tables)
    needs = {need for table in tables for need in re.findall(r"% Needs (.*)", table)}
    start = r"\documentclass{article}\usepackage[a4paper,margin=25mm]{geometry}"
    body = r"\begin{document}" + "\\clearpage\n".join(tables) + r"\end{document}"
    assert complaints(tmp_path, start + "".join(sorted(needs)) + body) == []
