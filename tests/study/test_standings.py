"""The report's answers on fairness and on the league, whichever way the numbers fall."""

from types import SimpleNamespace

import pytest

from kpd.advice.records import Validation
from kpd.config.preset import Preset
from kpd.measures.phrases import NOT_RUN
from kpd.measures.summaries import Trial
from kpd.study.paper.claim_words import Claims
from kpd.study.product import TEMPLATES
from kpd.study.publishers.report import ADVICE_NAMES
from kpd.study.report import standings
from kpd.study.report.narrative import report_markdown
from tests import made_up
from tests.advice.test_validation import MET, MISSED, UNDECIDED, validation
from tests.helpers import small
from tests.study.test_overview import advice

PROGRAMMES = ("Canada", "UK", "Netherlands", "National Kidney Registry")


def trial(done=1000, left=80, lowest=60):
    """`left` are unmatched in each band, and `lowest` is the worst band's match rate."""
    series = made_up.case("kpd", done).trials[0].series
    totals = {"final_pool": [left] * 5, "by_band.transplants": [lowest] + [90] * 4}
    totals |= {"by_band.participants": [100] * 5, "hindsight": 1030, "altruists_used": 100}
    series |= {name: [value] * made_up.RUNS for name, value in totals.items()}
    return Trial(series=series | {"kidneys": series["transplants"]}, record=str([done, left]))


def case(rule, done=1000, left=80, lowest=60, name="", programme="", **more):
    found = made_up.case(rule, done, **more)
    preset = Preset(title=programme) if programme else None
    about = found.about.model_copy(update={"name": name or rule, "preset": preset})
    changes = {"about": about, "trials": [trial(done, left, lowest)], "baseline": trial()}
    return found.model_copy(update=changes | {"bounds": {"hindsight": [1030] * made_up.RUNS}})


def report(advices=(), validations=(), **experiments):
    names = ADVICE_NAMES | {"advices": [*advices], "validations": [*validations]}
    results = made_up.results(**experiments)
    figures = [f"figures/{name}.png" for name in ("gain", "levers", "calibration")]
    template = TEMPLATES["report.md"].read_text()
    text = report_markdown(template, results, small(evaluation__runs=10), figures, **names)
    return " ".join(text.split())


@pytest.mark.parametrize(
    ("left", "lowest", "score", "verdict"),
    [
        (100, 70, "falls by 20.0 ±", "The two measures disagree"),
        (64, 50, "rises by 25.0 ±", "The two measures disagree"),
        (100, 50, "falls by 20.0 ±", "The two measures agree"),
        (64, 70, "rises by 25.0 ±", "The two measures agree"),
        (80, 70, "does not change significantly", "Only one of the two"),
        (80, 60, "does not change significantly", "Neither measure"),
    ],
)
def test_the_two_measures_of_fairness_are_compared(left, lowest, score, verdict):
    text = report(replication=[case("kpd"), case("exp(1)", 1005, left, lowest)])
    assert f"in our runs it {score}" in text
    assert f"{lowest}% under Exp(1) and 60% under KPD. {verdict}" in text


@pytest.mark.parametrize(
    ("first", "second", "lead", "fairness"),
    [
        ((1020, 64), (1010, 64), "“A” gives the most kidneys, 2.0% more", "It is also fairer"),
        ((1010, 64), (1020, 100), "“B” gives the most", "It is not significantly fairer"),
        ((1008, 100), (1008, 64), "“A” and “B” give the most kidneys, 0.8%", "only “B” is also"),
        ((1010, 64), ([1005, 1013], 64), "“A” and “B” give the most kidneys, 0.9 to 1.0%", "Both"),
        ((1008, 100), (1008, 80), "“A” and “B” give", "Neither is significantly fairer"),
        ((990, 64), ([900, 1110], 64), "No policy gives significantly more", "than KPD."),
    ],
)
def test_the_league_names_its_leaders_and_their_fairness(first, second, lead, fairness):
    league = [case("kpd"), case("values", *first, name="A"), case("level", *second, name="B")]
    answer = standings.answer(standings.entrants(made_up.results(league=league)))
    assert answer.startswith(lead) and fairness in answer


@pytest.mark.parametrize(
    ("done", "lowest", "words"),
    [
        ((1010, 1010, 1010, [990, 1010]), 60, "Canada, UK and Netherlands."),
        (
            (990, 990, 1010, 1010),
            70,
            "Netherlands and National Kidney Registry, but fewer in Canada and UK.",
        ),
        (
            (1000, 1000, 1000, 1000),
            50,
            "none of these programmes. It lowers the worst-served band's match rate in "
            "Canada, UK, Netherlands and National Kidney Registry.",
        ),
    ],
)
def test_a_leaders_record_in_the_programmes_counts_losses_too(done, lowest, words):
    cases = [
        case("values", n, 70, lowest, programme=p) for n, p in zip(done, PROGRAMMES, strict=True)
    ]
    text = report(league=[case("values", 1010)], league_programmes=cases)
    assert f"“values” gives significantly more kidneys in {words} ## 3." in text


def penalties(ours, best):
    """Exp(1) gives 1,050. Myopic gives `ours` at the named W, and `best` at another."""
    named = case("myopic", ours, weight=-1.5)
    other = case("myopic", best, weight=-2.5, named=False)
    return {"replication": [case("kpd"), case("exp(1)", 1050, 100, 70)], "prices": [named, other]}


@pytest.mark.parametrize(("ours", "turns"), [(1000, {"donor": "holds"}), (1045, {})])
def test_a_verdict_that_turns_on_our_penalty_is_said_to(ours, turns):
    experiments = penalties(ours, 1048)
    assert Claims(made_up.results(**experiments)).at_best_penalty() == turns
    assert ("turns on that choice" in report(**experiments)) == bool(turns)


@pytest.mark.slow
def test_the_report_stays_within_1500_words_when_every_sentence_is_needed():
    experiments = penalties(1000, 1048)
    experiments["replication"] = [
        case(rule, done, left, lowest, accounting=accounting)
        for accounting, gain in (("donor", 1020), ("oldest", 1060))
        for rule, done, left, lowest in (("kpd", 1000, 80, 60), ("exp(1)", gain, 100, 70))
    ]
    experiments["prices"][1] = case("myopic", 1020, weight=-2.5, named=False)
    experiments["table_5_1"] = experiments["replication"]
    experiments["learning_seeds"] = [case("exp(1)", learning__average=True)]
    experiments["fairness"] = [case("kpd", weight=-1)]
    experiments["robustness"] = [case("exp(1)", programme__altruist_patience=3)]
    experiments["density"] = [case("myopic", weight=0), case("myopic", 1090, weight=-1.5)]
    gains = {"Myopic": 999, "Exp(1)": 950, "Values with fairness": 1006}
    gains |= {"Values": 1008, "Levelling the queues": 1008}
    experiments["league"] = [
        case("values", [done - 1, done + 1], 100 if name == "Values" else 64, name=name)
        for name, done in gains.items()
    ]
    experiments["league_programmes"] = [
        case("values", [done, done + 4], 70, 50, name, programme)
        for name in gains
        for programme, done in zip(PROGRAMMES, (990, 1010, 1010, 1010), strict=True)
    ]
    units = "deceased donor’s kidney,altruist,compatible pair,partner’s pair"
    units += ",patient willing to cross blood groups"
    advices = [
        advice(10, **dict.fromkeys(units.split(","), gain)).model_copy(update={"title": title})
        for gain, title in enumerate(PROGRAMMES)
    ]
    tested = validation(MET, MISSED, UNDECIDED)
    both_forms = SimpleNamespace(**dict(tested), thinned=tested)
    untested = [
        Validation.model_construct(**dict(validation()), preset=Preset(title=title))
        for title in PROGRAMMES[:2]
    ]
    text = report(advices, [both_forms, *untested], **experiments)
    assert NOT_RUN not in text
    for words in ("We infer", "disagree", "turns on", "averaged", "breaks ties", "Of these, only"):
        assert words in text
    assert len(text.split()) < 1500
