import csv
import io
import itertools
import re
import shutil
import subprocess
from math import inf

import numpy as np
import pytest
from markdown_it import MarkdownIt
from scipy import stats

from kpd.io.latex import to_latex
from kpd.io.page_fit import fit_to_page
from kpd.io.tables import OLDEST_NOTE, Estimate, Table, ValueRange, to_csv, to_markdown
from kpd.measures.estimates import estimate, mean
from kpd.study.paper.claims import Claim
from tests.helpers import ROOT

NAMES = ["50% & more_#1", "=1+1", "$x_1$", "[a]|<b>*c*", r"\input{x}~^`", "Zoé 中 ą", "a--b"]
TABLE = Table(
    "odd",
    NAMES[0],
    {"name": NAMES[3], "value": "Value"},
    [{"name": name, "value": Estimate(-1.0, 0.5)} for name in NAMES],
    oldest=[True] * len(NAMES),
)


def test_a_paired_interval_is_students():
    rng = np.random.default_rng(1)
    shared = rng.normal(0, 100, 12)
    one, other = shared + rng.normal(5, 1, 12), shared
    expected = stats.ttest_rel(one, other).confidence_interval(0.95)
    assert estimate(mean(one) - mean(other), 12, 0.95).interval == pytest.approx(expected, abs=0.03)
    assert estimate(mean([3]), 1, 0.95) == (3, None)


@pytest.mark.parametrize(
    ("found", "verdict"),
    [
        (Estimate(5, 1), "holds"),
        (Estimate(3.5, 1), "unclear"),
        (Estimate(2.5, 1), "unclear"),
        (Estimate(1, 1), "does not hold"),
        (Estimate(9), "unclear"),
        (None, "not run"),
    ],
)
def test_verdicts(found, verdict):
    assert Claim("", "", "", "", 3, inf, None).verdict(found) == verdict


def test_text_stays_text_in_markdown():
    tokens = MarkdownIt().enable("table").parse(to_markdown(TABLE, 1))
    inline = [token.children for token in tokens if token.type == "inline"]
    cells = [part.content for (part, *rest) in inline[3:-1:2] if not rest and part.type == "text"]
    assert cells == NAMES
    assert inline[-1][0].content == OLDEST_NOTE


def test_text_stays_text_in_csv():
    rows = list(csv.DictReader(io.StringIO(to_csv(TABLE))))
    assert [row["name"] for row in rows] == [NAMES[0], "'=1+1", *NAMES[2:]]
    assert (rows[0]["value"], rows[0]["value_low"], rows[0]["note"]) == ("-1", "-1.5", OLDEST_NOTE)


def large_table():
    """Too wide and too long for a page, with long words, long text and long notes."""
    numbers = {f"n{place}": "Change in wait of recipients, months" for place in range(9)}
    headings = {"name": "Policy", "why": "Remarks", **numbers}
    cells = dict.fromkeys(numbers, Estimate(-1234.5, 67.8)) | {"n0": ValueRange(-100, -2000, 3000)}
    rows = [
        {"name": f"{'WM' * (row % 30)}_{row}", "why": "Some plain words. " * (row % 12), **cells}
        for row in range(70)
    ]
    return Table("large", "A large table", headings, rows, ["A long note. " * 90])


def numbers_table(columns, rows):
    headings = {f"n{place}": f"Value {place}" for place in range(columns)}
    cells = dict.fromkeys(headings, Estimate(1234.5, 67.8))
    groups = dict.fromkeys([*headings][1:3], "Two of a kind, with a heading that must wrap")
    return Table("numbers", "Numbers", headings, [cells] * rows, groups=groups)


@pytest.mark.parametrize(
    ("columns", "rows", "environments"),
    [
        (4, 9, ["table"]),
        (4, 90, ["longtable"]),
        (7, 9, ["sidewaystable"]),
        (14, 9, ["sidewaystable"]),
        (14, 20, ["landscape", "longtable"]),
    ],
)
def test_a_latex_table_is_one_float_or_one_longtable(columns, rows, environments):
    text = to_latex(numbers_table(columns, rows), 2)
    assert re.findall(r"\\begin\{(\w*table|landscape)\}", text) == environments
    assert text.count("1234.50") == columns * rows


def test_columns_that_no_page_can_hold_are_named():
    table = numbers_table(19, 2)
    kept = len(fit_to_page(table, 2).columns)
    names = "; ".join(f"Value {place}" for place in range(kept, 19))
    assert f"The table in CSV also has these columns: {names}." in to_latex(table, 2)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_every_latex_table_fits_the_page_unscaled(write, tmp_path):
    """With the published ones, and those of the quick study if it has been run."""
    tables = [to_latex(TABLE, 1), to_latex(large_table(), 2)]
    sizes = itertools.product((4, 7, 14, 19), (9, 12, 25, 45, 50, 90))
    tables += [to_latex(numbers_table(*size), 2) for size in sizes]
    tables += [path.read_text() for path in sorted(ROOT.glob("results/**/tables/*.tex"))]
    needs = {need for table in tables for need in re.findall(r"% Needs (.*)", table)}
    start = r"\documentclass{article}" + "".join(sorted(needs)) + r"\begin{document}"
    write("t.tex", start + "\\clearpage\n".join(tables) + r"\end{document}")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    assert re.findall(r".*(?:Overfull|too large).*", done.stdout) == []
