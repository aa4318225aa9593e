"""What the report says of the league: which policies lead, and how they do in real programmes."""

from kpd.io.tables import Row, Table
from kpd.io.words import in_a_sentence, listed, number
from kpd.measures.columns import measure
from kpd.measures.estimates import Sample, change
from kpd.measures.results import CaseResult, NotRun, Results
from kpd.study.paper.evidence import gain_over, gain_over_kpd
from kpd.study.report.league import is_baseline


def direction(results: Results | CaseResult, sample: Sample) -> int:
    """Return 1 or −1 if the whole interval is on that side of zero, and otherwise 0."""
    low, high = results.estimate(sample).interval or (0, 0)
    return (low > 0) - (high < 0)


def _against_kpd(outcome: CaseResult, name: str) -> int:
    return direction(outcome, measure(outcome, name) - measure(outcome.kpd, name))


def entrants(results: Results, experiment: str = "league") -> list[CaseResult]:
    """Return the cases of a league's first scenario that have no objective, apart from KPD."""
    cases = results.select(experiment, lambda o: not o.settings.matching.objective)
    found = [o for o in cases if o.label == cases[0].label and not is_baseline(o)]
    if not found:
        raise NotRun
    return found


def in_programmes(results: Results) -> list[CaseResult]:
    """Return the cases in real programmes of the policies that are in the paper's league too."""
    names = {outcome.name for outcome in entrants(results)}
    found = [o for o in entrants(results, "league_programmes") if o.name in names]
    if not found:
        raise NotRun
    return found


def by_kidneys(cases: list[CaseResult]) -> list[CaseResult]:
    return sorted(cases, key=lambda outcome: -gain_over_kpd(outcome, "kidneys")[0])


def leaders(cases: list[CaseResult]) -> list[CaseResult]:
    """Return the policies that beat KPD in kidneys, and are not significantly behind the best."""
    ahead = [outcome for outcome in by_kidneys(cases) if _against_kpd(outcome, "kidneys") > 0]
    return [o for o in ahead if direction(o, gain_over(ahead[0], o, "kidneys")) >= 0]


def _names(cases: list[CaseResult]) -> str:
    return listed([in_a_sentence(outcome.name) for outcome in cases])


def _fairness_of(best: list[CaseResult]) -> str:
    fairer = [outcome for outcome in best if _against_kpd(outcome, "egalitarian") > 0]
    if not fairer:
        subject = {1: "It is not", 2: "Neither is"}.get(len(best), "None of them is")
        return f"{subject} significantly fairer than KPD"
    if len(fairer) == len(best):
        subject = {1: "It is", 2: "Both are"}.get(len(best), "All of them are")
    else:
        subject = f"Of these, only {_names(fairer)} {'are' if fairer[1:] else 'is'}"
    return f"{subject} also fairer than KPD"


def answer(cases: list[CaseResult]) -> str:
    """Say which policies give the most kidneys, and which of those are fairer than KPD."""
    best = leaders(cases)
    if not best:
        return "No policy gives significantly more kidneys than KPD."
    gains = [gain_over_kpd(outcome, "kidneys")[0] for outcome in (best[-1], best[0])]
    size = " to ".join(dict.fromkeys(map(number, gains)))
    verb = "give" if best[1:] else "gives"
    return (
        f"{_names(best)} {verb} the most kidneys, {size}% more than KPD. "
        f"{_fairness_of(best)} by the egalitarian score."
    )


def room(outcome: CaseResult) -> Sample:
    """Return the hindsight bound's gain in transplants over KPD, in percent."""
    return change(outcome.mean("hindsight"), outcome.kpd.mean("transplants"))


def record(name: str, cases: list[CaseResult]) -> str:
    """Say in which programmes a policy gains or loses kidneys, and harms the worst served."""
    own = [outcome for outcome in cases if outcome.name == name]
    if not own:
        return ""

    def where(column: str, sign: int) -> str:
        return listed([o.programme for o in own if _against_kpd(o, column) == sign])

    text = f"{in_a_sentence(name)} gives significantly more kidneys in "
    text += where("kidneys", 1) or "none of these programmes"
    if fewer := where("kidneys", -1):
        text += f", but fewer in {fewer}"
    if harmed := where("lowest_band", -1):
        return f"{text}. It lowers the worst-served band's match rate in {harmed}."
    return f"{text}."


def table(cases: list[CaseResult]) -> Table:
    """Return each policy's gains and its fairness, with the most kidneys first."""
    headings = {
        "percent_change(transplants)": "Transplants, %",
        "percent_change(kidneys)": "Kidneys, %",
        "egalitarian": "Egalitarian score",
    }
    rows: list[Row] = [
        {"policy": o.name, **{key: o.estimate(measure(o, key)) for key in headings}}
        for o in by_kidneys(cases)
    ]
    return Table("standings", "", {"policy": "Policy", **headings}, rows)


def programmes_table(cases: list[CaseResult]) -> Table:
    """Return the change in kidneys, with a row for each policy and a column for each programme."""
    headings = {"policy": "Policy"}
    rows = dict[str, Row]()
    for outcome in cases:
        column = f"in {outcome.programme}"
        headings[column] = outcome.programme
        row = rows.setdefault(outcome.name, {"policy": outcome.name})
        row[column] = outcome.estimate(gain_over_kpd(outcome, "kidneys"))
    return Table("standings", "", headings, [*rows.values()], decimals=dict.fromkeys(headings, 1))
