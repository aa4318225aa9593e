"""The quantities behind the verdicts, on made-up results whose answers are known."""

import pytest

from kpd.measures.results import NotRun
from tests.made_up import case, evidence

MAIN = [
    case("kpd", 1600),
    case("exp(1)", 1680, 1712, weight=-1.5),
    case("lin(1)", 1584, 1648, weight=-2),
    case("kpd", 1000, accounting="oldest"),
    case("exp(1)", 1500, accounting="oldest"),
]


def test_gains_are_in_percent_and_within_one_accounting():
    assert evidence(replication=MAIN).against("kpd", "transplants")[0] == pytest.approx(6)
    assert evidence("oldest", replication=MAIN).against("kpd", "transplants")[0] == 50


def test_the_weakest_rule_and_the_worst_seed():
    found = evidence(replication=MAIN)
    assert found.weakest("kpd", "transplants")[0] == pytest.approx(1)
    assert found.worst_seed("kpd", "transplants")[0] == pytest.approx(-1)


def test_the_distance_to_the_papers_table():
    found = evidence(replication=MAIN)
    assert found.distance_to_paper(learned=False)[0] == pytest.approx(80 - 80.84)
    assert found.distance_to_paper(learned=True)[0] == pytest.approx((-0.8 - 4.33) / 2)


def test_a_caps_gain_is_the_mean_of_the_policies_that_have_both_caps():
    totals = {("kpd", 2): 1000, ("kpd", 3): 1100, ("myopic", 2): 1000, ("myopic", 3): 1200}
    cases = [case(rule, n, matching__max_cycle=cap) for (rule, cap), n in totals.items()]
    found = evidence(cycle_caps=[*cases, case("exp(1)", 9, matching__max_cycle=3)])
    assert found.cap_gain("cycle", 2, 3)[0] == pytest.approx(15)
    with pytest.raises(NotRun):
        found.cap_gain("cycle", 3, 5)


def test_the_penalty_is_the_named_one_and_not_the_best():
    prices = [case("kpd", 2120, weight=-9, named=False), case("kpd", 1616, weight=-5), MAIN[0]]
    found = evidence(replication=MAIN, prices=prices)
    assert found.penalty_gain("kpd")[0] == pytest.approx(1)
    assert found.short_of_exp1("kpd")[0] == pytest.approx(100 * (1616 / 1696 - 1))
    assert found.best_short_of_exp1("kpd")[0] == pytest.approx(25)


def test_the_gains_from_more_altruists():
    totals = {12: 1800, 0: 1200, 4: 1600}
    cases = [case("exp(1)", n, programme__altruist_rate=rate) for rate, n in totals.items()]
    found = evidence(replication=MAIN, altruist_rates=cases)
    assert found.at_rate(3, "match_rate")[0] == 90
    assert found.marginal_trend()[0] == pytest.approx(200 / 400 - 400 / 200)


def test_the_weakest_of_the_best_few_rules():
    found = evidence(replication=[MAIN[0], *(case(f"exp({n})", 1600 + 16 * n) for n in (3, 1, 5))])
    gains = [found.weakest("kpd", "transplants", of_best=count)[0] for count in (1, 2, 3)]
    assert gains == pytest.approx([5, 3, 1])
    with pytest.raises(NotRun):
        found.weakest("kpd", "transplants", of_best=4)


def test_the_penalty_against_the_weights():
    """The weights take 1,000 to 1,020, and the penalty takes that to 1,071."""
    sweep = [case("exp(1)", 1020, weight=0, named=False), case("exp(1)", 1071, weight=-1.5)]
    found = evidence(replication=[case("myopic", 1000)], altruist_weights=sweep)
    assert found.penalty_less_rewards()[0] == pytest.approx(5 - 2)
