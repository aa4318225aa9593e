"""The tables that set the paper's published values beside ours."""

from kpd.io.tables import ACCOUNTING_WORDS, Estimate, Row, Table
from kpd.measures.columns import MEASURES, measure
from kpd.measures.phrases import FEWEST_RUNS, Phrases
from kpd.measures.results import CaseResult, NotRun, Results
from kpd.measures.tables import caption_of, notes_on
from kpd.study.paper import published as paper
from kpd.study.paper.evidence import gain_over_kpd

_SOURCES = {
    "paper": "Paper",
    "oldest": f"Ours, {ACCOUNTING_WORDS['oldest']}",
    "donor": f"Ours, {ACCOUNTING_WORDS['donor']}",
}
_OURS = "“May give again” and “gives once” say what an altruist does in our runs."
_GAIN = "More transplants than KPD, %"


def _algorithms(results: Results, name: str) -> dict[tuple[str, float], dict[str, CaseResult]]:
    """Return the cases of the paper's algorithms in its order, by rule and W and by accounting."""
    found = {}
    for rule, weight in paper.TABLE_5_1:
        cases = results.select(name, rule=rule, weight=weight)
        if cases:
            found[rule, weight] = {outcome.accounting: outcome for outcome in reversed(cases)}
    return found


def _label(cases: dict[str, CaseResult]) -> Row:
    outcome = next(iter(cases.values()))
    return {"policy": outcome.name, "altruist_weight": outcome.weight}


def _ours(cases: dict[str, CaseResult], key: str) -> dict[str, Estimate]:
    return {
        accounting: outcome.estimate(measure(outcome, key)) for accounting, outcome in cases.items()
    }


def _side_by_side(name: str, caption: str, quantities: dict[str, str], digits: int) -> Table:
    """Return an empty table with three columns for each quantity: the paper's, and our two."""
    table = Table(name, caption, {"policy": "Policy", "altruist_weight": "W"}, [])
    for key, quantity in quantities.items():
        for source, heading in _SOURCES.items():
            table.headings[f"{key}_{source}"] = heading
            table.groups[f"{key}_{source}"] = quantity
            table.decimals[f"{key}_{source}"] = digits
    return table


def _departures(results: Results, name: str) -> list[str]:
    """Return a note on any parameter in which our runs differ from the paper's."""
    others = [
        f"{key} is {outcome.setting(key):g} here, and {value:g} in the paper"
        for key, value in paper.SETTINGS.items()
        for outcome in results.cases[name]
        if outcome.setting(key) != value
    ]
    return (
        [f"These runs are not the paper's: {'; '.join(dict.fromkeys(others))}."] if others else []
    )


def _headline(results: Results, name: str) -> list[str]:
    if results.runs < FEWEST_RUNS:
        return ["This is a demo, so draw no conclusion from it."]
    gains = [
        f"{Phrases(results).percent(gain_over_kpd(outcome), 'transplants')} when an altruist "
        f"{ACCOUNTING_WORDS[outcome.accounting]}"
        for outcome in results.select(name, rule="exp(1)", is_own=True)
    ]
    return [f"Against KPD, Exp(1) gives {', and '.join(gains)}."] if gains else []


def _proofs(results: Results, name: str) -> str:
    alone = Results({name: results.summaries[name]}, results.digits, results.confidence)
    proof = alone.exactness()
    share = f"{100 * proof['share_proven']:.2f}%"
    return f"Of the {proof['rounds']:,} rounds in these runs, {share} are proven optimal."


def paper_table(results: Results, name: str) -> Table:
    """Return the paper's Table 5.1 beside ours, with a row for each algorithm."""
    quantities = {key: MEASURES[key].heading for key in paper.MEASURES}
    table = _side_by_side(name, caption_of(results, name), quantities, results.digits)
    for accounting in ACCOUNTING_WORDS:
        table.decimals[f"transplants_{accounting}"] = max(results.digits - 1, 0)
    for algorithm, cases in _algorithms(results, name).items():
        row = _label(cases)
        for key, published in zip(paper.MEASURES, paper.TABLE_5_1[algorithm], strict=True):
            values: Row = {"paper": published, **_ours(cases, key)}
            row |= {f"{key}_{source}": value for source, value in values.items()}
        table.rows.append(row)
        table.oldest.append("oldest" in cases)
    table.notes = [*_headline(results, name), *_departures(results, name), _proofs(results, name)]
    table.notes += notes_on(results, [MEASURES[key] for key in paper.MEASURES])
    return table


def short_paper_table(results: Results, name: str) -> Table:
    """Return Table 5.1 with only the share matched and the gain over KPD, for the report's text."""
    quantities = {"match_rate": MEASURES["match_rate"].heading, "gain": _GAIN}
    table = _side_by_side(name, "", quantities, 1)
    for (rule, _), cases in _algorithms(results, name).items():
        row = _label(cases)
        row["match_rate_paper"] = paper.published(rule, "match_rate")
        row["gain_paper"] = paper.gain_over_kpd(rule)
        for accounting, outcome in cases.items():
            row[f"match_rate_{accounting}"] = outcome.estimate(measure(outcome, "match_rate"))
            row[f"gain_{accounting}"] = outcome.estimate(gain_over_kpd(outcome))
        table.rows.append(row)
    if not table.rows:
        raise NotRun
    return table


def replication_table(results: Results, name: str) -> Table:
    """Return Table 5.1 over several learning seeds, with a row for each algorithm and measure."""
    rows: list[Row] = []
    keys = (*paper.MEASURES, "kidneys")
    for algorithm, cases in _algorithms(results, name).items():
        first = next(iter(cases.values()))
        label = _label(cases) | {"seeds": first.seeds if first.case.course else None}
        for key, published in zip(keys, (*paper.TABLE_5_1[algorithm], None), strict=True):
            about: Row = {"measure": MEASURES[key].heading, "paper": published}
            rows.append({**label, **about, **_ours(cases, key)})
    headings = {"policy": "Policy", "altruist_weight": "W", "seeds": "Learning seeds"}
    headings |= {"measure": "Measure"} | {
        key: _SOURCES[key] for key in ("paper", *ACCOUNTING_WORDS)
    }
    notes = [_OURS, *notes_on(results, [MEASURES[key] for key in keys])]
    oldest = ["oldest" in row for row in rows]
    return Table(name, caption_of(results, name), headings, rows, notes, oldest)
