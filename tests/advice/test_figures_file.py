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
        (workbook(Figures="60,pool_size\n3,max_cycle"), "a key, .* and then its value"),
        (workbook(Figures="pool_size,60\npool size,61"), "row 2: pool_size is given twice"),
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
Not proceeding,"12,5 %",# from the annual report
months_to_surgery,
already_has,"recourse, rematch"
assume.programme.booked_departure,0.5
questions.St. Mary's joins,"partner_pairs: 20, matching.max_cycle: 4"
questions.Three more.more_altruists,3
questions.Long.matching.max_cycle,4
questions.Long.matching.max_chain,5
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
  Long: { matching.max_cycle: 4, matching.max_chain: 5 }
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


def sheet(rows, delimiter=","):
    return FIGURES.replace(": ", delimiter) + rows


@pytest.mark.parametrize(
    ("rows", "delimiter", "saving"),
    [
        ("months_to_surgery;2,5\nsaving_per_kidney;146.000", ";", 146_000),
        ("saving_per_kidney,146.000", ",", 146_000),
        ('saving_per_kidney,"146,000"', ",", 146_000),
        ("saving_per_kidney;146 000", ";", 146_000),
        ("saving_per_kidney;146\u202f000,5", ";", 146_000.5),
        ("saving_per_kidney;1’460’000", ";", 1_460_000),
        ("saving_per_kidney;1.460.000,25", ";", 1_460_000.25),
        ("saving_per_kidney\t146,000.25", "\t", 146_000.25),
        ("saving_per_kidney,146.25", ",", 146.25),
    ],
)
def test_a_sum_of_money_may_have_marks_between_its_thousands(write, rows, delimiter, saving):
    assert read_figures(write("f.csv", sheet(rows, delimiter))).saving_per_kidney == saving


@pytest.mark.parametrize("number", ["2.125", "2,125"])
def test_three_decimals_are_read_with_a_warning_where_either_mark_may_be_meant(write, number):
    file = write("f.csv", sheet(f"months_to_surgery;{number}", ";"))
    with pytest.warns(UserWarning, match="read as a decimal; if it has thousands, write 2125"):
        assert read_figures(file).months_to_surgery == 2.125


@pytest.mark.parametrize(
    "rows", ["months_to_surgery,2.125", "months_to_surgery;2,125\nnot_proceeding;2,5"]
)
def test_three_decimals_are_read_by_the_sheets_own_mark(write, rows):
    delimiter = ";" if ";" in rows else ","
    assert read_figures(write("f.csv", sheet(rows, delimiter))).months_to_surgery == 2.125


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (sheet("crossmatches;1.200\nnot_proceeding;2,5", ";"), "write 1200 or 1.2000"),
        (sheet('months_to_surgery,"2,5"\ncrossmatches,1.200'), "may have thousands or decimals"),
        (sheet('crossmatches,"1,200"'), "may have thousands or decimals"),
        (sheet("already_has,bridge_donors,recourse"), "row 8: .* second value, 'recourse'"),
        (workbook(Ours=sheet("cannot_use,rematch,keep_o")), "second value, 'keep_o'"),
        (sheet("objective,transplants,uk_score"), "second value, 'uk_score'"),
        (sheet("name,St Mary's, Greater London"), "second value, 'Greater London'"),
        (sheet("saving_per_kidney,146,000 EUR"), "second value, '000 EUR'"),
        (sheet('questions.A,more_altruists: 3,"partner_pairs: 9, rematch: true"'), "second value"),
        (workbook(Ours=sheet('questions.A,"seed: 3, seed: 9"')), "row 8: .*'seed' is repeated"),
        (
            sheet("questions.A,seed: 3\nquestions.A.seed,9"),
            "row 9: questions.A.seed is given twice",
        ),
        (sheet("questions.A,seed: 3\nquestions.A,rematch: true"), "questions.A is given twice"),
        ("alredy_has,recourse\n" + sheet(""), "did you mean already_has"),
        ("saving_per_kidny,2000\n" + sheet(""), "did you mean saving_per_kidney"),
    ],
)
def test_a_sheet_that_could_be_misread_is_refused(write, content, cause):
    with pytest.raises(kpd.InputError, match=cause):
        read_figures(write("f.csv", content))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("header", ["Figure,2024", "Year,2023\nQuestion,Answer", "Key,Value,Note"])
def test_a_header_is_no_figure(write, header):
    plain = read_figures(write("f.yaml", FIGURES))
    assert read_figures(write("f.xlsx", workbook(Ours=f"{header}\n{sheet('')}"))) == plain


@pytest.mark.filterwarnings("error")
def test_a_note_that_is_marked_as_the_hint_says_is_passed_over(write):
    assert read_figures(write("f.csv", sheet("name,St Mary's,# London"))).name == "St Mary's"


@pytest.mark.parametrize(
    ("content", "unread"),
    [
        (sheet("months_to_surgery,3,about"), "'about' in row 8"),
        (sheet("months_to_surgery;3"), "'months_to_surgery;3' in row 8"),
        (sheet(",,seed,3"), "'seed' in row 8, '3' in row 8"),
        (workbook(Ours=sheet("name,St Mary's,on the page")), "'on the page' in row 8"),
    ],
)
def test_a_cell_that_is_not_read_is_named(write, content, unread):
    with pytest.warns(UserWarning, match=f"not read: {unread}$"):
        read_figures(write("f.csv", content))


def test_a_blank_optional_key_has_its_default(write):
    blank = read_figures(write("f.yaml", f"name:\nseed:\nassume:\n{FIGURES}"))
    assert blank == read_figures(write("g.yaml", FIGURES))


def test_a_warning_names_no_flag_that_the_command_lacks(write):
    with pytest.warns(UserWarning, match="save it as UTF-8$"):
        assert read_figures(write("f.yaml", f"name: Zü\n{FIGURES}".encode("cp1252"))).name == "Zü"
