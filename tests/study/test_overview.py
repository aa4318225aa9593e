"""The answers that span several programmes."""

from types import SimpleNamespace

import pytest

from kpd.advice.records import Advice, LeverResult, Range
from kpd.advice.report import overview
from kpd.advice.trials import EFFECTS
from kpd.io.printing import printed


def advice(pairs, settings=30, **gains):
    """Each gain is also that for each unit, and its range is 1 either way."""
    levers = []
    for name, gain in gains.items():
        found = Range(median=gain, low=gain - 1, high=gain + 1)
        about = {"id": name, "title": name, "unit": name, "effects": {}}
        levers.append(LeverResult.model_construct(**about, gain=found, per_unit=found))
    about = {"title": "", "pairs_per_year": pairs, "settings": settings, "questions": []}
    return Advice.model_construct(**about, levers=levers)


@pytest.mark.parametrize(
    ("advices", "words"),
    [
        (
            [advice(10, a=2, b=4, c=1), advice(10, a=3)],
            "b gives 4.00 net kidneys, and each added a gives 2.00 to 3.00 net kidneys, "
            "depending on the programme",
        ),
        ([advice(10)], "was tried"),
        ([advice(10, 3, a=9)], overview.TOO_FEW),
    ],
)
def test_the_lead_gives_two_units_from_the_least_to_the_most_of_the_programmes(advices, words):
    assert overview.leaders(advices).endswith(words)


def test_a_gain_is_sure_only_if_it_is_so_wherever_it_is_tried():
    advices = [advice(10, a=9, b=2, c=2), advice(10, a=0.5, b=2)]
    assert "2 of 3 changes clearly gain" in overview.ranking_title(advices)


def test_a_unit_that_was_not_tried_is_a_dash():
    table = overview.units_table([advice(10, a=9, b=2), advice(10, b=3)])
    assert printed(table, 1)[0].rows == [
        ("A", "9.00 (8.00 to 10.00)", "–"),
        ("B", "2.00 (1.00 to 3.00)", "3.00 (2.00 to 4.00)"),
    ]


@pytest.mark.parametrize(
    ("tested", "words"),
    [((), "from “a” or “b”."), (("a", None), "from “b”."), (("a", "b"), "")],
)
def test_a_gain_that_no_figure_tests_is_named(tested, words):
    checks = [SimpleNamespace(figure=SimpleNamespace(lever=lever)) for lever in tested]
    text = overview.untested_units([advice(10, a=9, b=2)], [SimpleNamespace(checks=checks)])
    assert text.removeprefix("No published figure tests the gain ") == words


def test_only_a_clear_fall_in_a_share_is_a_loss():
    found = advice(10, a=9)
    medians = {"group_o_rate": -2.5, "other_groups_rate": -0.5, "wait_all": -3}
    effects = {name: Range(median=m, low=m - 1, high=m + 1) for name, m in medians.items()}
    found.levers[0].effects.update(dict.fromkeys(EFFECTS) | effects)
    assert overview.losers(found) == (
        "“a” lowers the share transplanted by 2.5 points for patients of group O."
    )
    found.levers[0].effects["group_o_rate"] = None
    assert overview.losers(found).startswith("No change")
