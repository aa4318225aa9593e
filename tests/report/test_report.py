import csv
import io
import shutil
import subprocess
from math import inf

import numpy as np
import pytest
from markdown_it import MarkdownIt
from scipy import stats

from kpd.analysis.claims import Claim
from kpd.analysis.estimates import Estimate, estimate, mean
from kpd.report.markup import OLDEST_NOTE, Table, to_csv, to_latex, to_markdown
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


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("packages", ["booktabs", "booktabs,graphicx"])
def test_every_latex_table_compiles(write, tmp_path, packages):
    tables = [to_latex(TABLE, 1), *(p.read_text() for p in ROOT.glob("results/tables/*.tex"))]
    body = "\\clearpage\n".join(tables)
    start = rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}"
    write("t.tex", start + body + r"\end{document}")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    assert "graphicx" not in packages or "too large" not in done.stdout
