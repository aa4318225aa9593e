"""The quantities behind the verdicts, on made-up results whose answers are known."""

import pytest

import kpd
from kpd.analysis.evidence import Evidence
from kpd.analysis.outcomes import NotRun, Results
from kpd.analysis.summaries import CaseDescription, CaseSummary, Summary, Trial
from kpd.config.study import Experiment

RATE = "programme.altruist_rate"


def case(rule, *transplants, weight=None, accounting="donor", named=True, **varied):
    """One learning seed for each number of transplants, and two equal runs of each."""
    varied = {key.replace("__", "."): value for key, value in varied.items()}
    settings = kpd.load_config(None, {"programme.accounting": accounting, RATE: 4} | varied)
    totals = {"participants": 2000, "altruists": 50 * settings.programme.altruist_rate}
    trials = [
        Trial(series={name: [v, v] for name, v in (totals | {"transplants": done}).items()})
        for done in transplants
    ]
    policy = {"rule": rule, "altruist_weight": weight}
    about = CaseDescription(name=rule, policy=policy, settings=settings, varied=varied, named=named)
    return CaseSummary(about=about, trials=trials, baseline=trials[0])


def evidence(accounting="donor", **experiments):
    experiment = Experiment(grids=[{"policies": ["KPD"]}])
    summaries = {n: Summary(experiment=experiment, cases=c) for n, c in experiments.items()}
    return Evidence(Results(summaries, 2, 0.95), accounting)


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
