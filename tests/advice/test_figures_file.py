"""A file of figures as people type it."""

import re

import pytest

import kpd
from kpd.advice import programme
from kpd.advice.bundled import LEVERS
from tests.pools.extracts import workbook

FIGURES = """\
rounds_per_year: 4
max_cycle: 3
max_chain: 2
new_pairs_per_year: 50
altruists_per_year: 4
pool_size: 60
transplants_per_year: 22
"""


def read_figures(path):
    return programme.read_figures(path, LEVERS)


@pytest.mark.parametrize(
    ("text", "percent"), [("12,5%", 12.5), ("12,5 %", 12.5), ("0.5%", 0.5), ("0,5%", 0.5)]
)
def test_a_percent(write, text, percent):
    lines = f"not_proceeding: {text}\nother_figures:\n  failed_crossmatches: {text}\n"
    figures = read_figures(write("f.yaml", FIGURES + lines))
    assert figures.not_proceeding == figures.other_figures["failed_crossmatches"] == percent


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (FIGURES + "not_proceeding: 0.5\n", "write 50, and .* write 0.5%"),
        ("name: North: living donors\n" + FIGURES, "line 1: .*a colon in it needs quotes"),
        (workbook(Figures="pool_size,60"), "these figures are missing: rounds_per_year"),
        (workbook(Figures="donor,recipient"), "it needs two columns"),
        (workbook(Figures="pool_size,60\npool size,61"), "row 2: pool size is given twice"),
        (workbook(Figures="pool_size,60,65"), "row 1: pool_size has a second value"),
        (workbook(Figures="pool_size,#REF!"), "row 1: .*error value"),
        (workbook(Figures="pool_sise,60\nmax_cycle,3"), "did you mean pool_size"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted Excel file"),
        (b"name: \x81", "save it as UTF-8$"),
    ],
)
def test_a_refusal_says_what_to_do(write, content, cause):
    with pytest.raises(kpd.InputError, match=cause):
        read_figures(write("f.yaml", content))


SHEET = (
    FIGURES.replace(": ", ",")
    + """\
Not proceeding,"12,5 %",from the annual report
months_to_surgery,
already_has,"recourse, rematch"
assume.programme.booked_departure,0.5
questions.St. Mary's joins,"partner_pairs: 20, matching.max_cycle: 4"
questions.Three more.more_altruists,3
"""
)
THE_SAME = (
    FIGURES
    + """\
not_proceeding: 12.5
already_has: [recourse, rematch]
assume: { programme.booked_departure: 0.5 }
questions:
  St. Mary's joins: { partner_pairs: 20, matching.max_cycle: 4 }
  Three more: { more_altruists: 3 }
"""
)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("f.csv", SHEET),
        ("f.csv", re.sub(r"(?m)^([^,]*),", r",\1,,", SHEET)),
        ("f.csv", "Name;Value\n" + re.sub(r'(?m)^([^,]*),("[^"]*"|[^,\n]*),?', r"\1;\2;", SHEET)),
        (
            "f.xlsx",
            workbook(Notes="Asked for by,the board", Ours=f"Our figures\n\nKey,Value\n{SHEET}"),
        ),
    ],
)
def test_a_spreadsheet_of_two_columns_says_what_yaml_does(write, name, content):
    assert read_figures(write(name, content)) == read_figures(write("f.yaml", THE_SAME))


def test_a_blank_optional_key_has_its_default(write):
    blank = read_figures(write("f.yaml", f"name:\nseed:\nassume:\n{FIGURES}"))
    assert blank == read_figures(write("g.yaml", FIGURES))


def test_a_warning_names_no_flag_that_the_command_lacks(write):
    with pytest.warns(UserWarning, match="save it as UTF-8$"):
        assert read_figures(write("f.yaml", f"name: Zü\n{FIGURES}".encode("cp1252"))).name == "Zü"
