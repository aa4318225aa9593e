"""A figure's title states its point, which must follow the numbers."""

import re

import pytest
from matplotlib.figure import Figure

from kpd.io.figures import entitle, image_bytes, our_style
from kpd.measures.phrases import NOT_RUN
from kpd.study.contents import FIGURES
from kpd.study.figures import draw
from kpd.study.figures.axes import DEMO_TITLE
from tests.made_up import case, results


def title(name, found):
    return " ".join(draw(name, found, ["kpd", "myopic", "exp(1)"]).get_suptitle().split())


@pytest.mark.parametrize(
    ("done", "words"),
    [
        (1010, "1.00 ± 0.00% more transplants"),
        (980, "2.00 ± 0.00% fewer transplants"),
        ([900, 1100], "no significant change in transplants"),
    ],
)
def test_the_gain_under_both_accountings(done, words):
    cases = [case("kpd", 1000, accounting=books) for books in ("donor", "oldest")]
    cases += [case("exp(1)", done), case("exp(1)", 1050, accounting="oldest")]
    found = title("gain", results(replication=cases))
    assert f"rule gives {words}" in found
    assert found.endswith(", or 5.00 ± 0.00% more transplants if an altruist may give again")


@pytest.mark.parametrize(("myopic_at_4", "enough"), [(1005, 3), (1020, 4)])
def test_a_cap_is_enough_only_if_it_is_for_every_policy(myopic_at_4, enough):
    totals = {"kpd": (900, 1000, 1001), "myopic": (900, 1000, myopic_at_4)}
    cases = [
        case(rule, done, matching__max_cycle=cap)
        for rule, by_cap in totals.items()
        for cap, done in zip((2, 3, 4), by_cap, strict=True)
    ]
    found = title("caps", results(cycle_caps=cases))
    assert f"Caps of {enough} on cycles " in found


def test_the_best_penalty_is_not_a_reward():
    prices = [case("kpd", done, weight=w) for w, done in ((1, 2000), (0, 1000), (-1, 990))]
    assert "1.00 ± 0.00% fewer transplants" in title("penalty", results(prices=prices))


def test_a_demo_states_no_point():
    found = results(cycle_caps=[case("kpd", 1000, matching__max_cycle=3)])
    found.runs = 4
    assert title("caps", found) == DEMO_TITLE


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_without_its_cases_says_so(name):
    assert title(name, results()) == NOT_RUN


def test_a_title_never_parts_a_value_from_its_margin():
    figure = Figure()
    for words in range(30, 40):
        entitle(figure, "a " * words + "5.53 ± 0.20%")
        assert figure.get_suptitle().endswith("5.53 ± 0.20%")
    assert "\n" in figure.get_suptitle()


def test_a_pdf_fits_a_journal_and_leaves_its_title_to_the_caption():
    cases = [case(r, 1000, accounting=b) for r in ("kpd", "exp(1)") for b in ("donor", "oldest")]
    with our_style():
        figure = draw("gain", results(replication=cases), ["kpd", "exp(1)"])
    pdf = image_bytes(figure, "pdf")
    assert b"/Type3" not in pdf and b"/FontFile2" in pdf
    width = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1])
    assert width / 72 * 25.4 < 171
    assert b"Bold" not in pdf and b"Oblique" not in pdf  # the fonts of the title and the note
    assert b"best rule gives" in image_bytes(figure, "svg")
