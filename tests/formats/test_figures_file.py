"""A file of figures as people type it."""

import pytest

import kpd
from kpd.advice import programme
from kpd.advice.bundled import LEVERS
from tests.formats.extracts import workbook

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
        (workbook(Figures="pool_size,60"), "spreadsheet.*wants a YAML file"),
        (b"\xd0\xcf\x11\xe0", "spreadsheet.*wants a YAML file"),
        (b"name: \x81", "save it as UTF-8$"),
    ],
)
def test_a_refusal_says_what_to_do(write, content, cause):
    with pytest.raises(kpd.InputError, match=cause):
        read_figures(write("f.yaml", content))


def test_a_blank_optional_key_has_its_default(write):
    blank = read_figures(write("f.yaml", f"name:\nseed:\nassume:\n{FIGURES}"))
    assert blank == read_figures(write("g.yaml", FIGURES))


def test_a_warning_names_no_flag_that_the_command_lacks(write):
    with pytest.warns(UserWarning, match="save it as UTF-8$"):
        assert read_figures(write("f.yaml", f"name: Zü\n{FIGURES}".encode("cp1252"))).name == "Zü"
