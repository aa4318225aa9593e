"""Tables of measures: a row for each case, or for each class of patient in each case.

The study's experiments, `kpd compare` and `kpd simulate` all report their runs through these.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from kpd.config.settings import Settings
from kpd.config.study import Config, Experiment
from kpd.io.tables import Cell, Estimate, Row, Table, show
from kpd.measures.classes import by_class
from kpd.measures.columns import MEASURES, lookup, measure
from kpd.measures.fields import check_recorded
from kpd.measures.quantities import Measure, NamedValues, Spread
from kpd.measures.results import CaseResult, NotRun, Results, alone

_KEY_HEADINGS = {
    "matching.max_cycle": "C",
    "matching.max_chain": "P",
    "programme.accounting": "An altruist",
}
_RUN_MEASURES = (
    "kidneys",
    "transplants",
    "match_rate",
    "wait_recipients",
    "wait_all",
    "altruist_usage",
    "altruists_waiting",
)


def interval_note(results: Results) -> str:
    """Return the note that says what a table's intervals are."""
    note = (
        f"Values are means ± half a {100 * results.confidence:g}% interval, over {results.runs} "
        "runs that all policies share. Differences and ratios are paired."
    )
    if any(outcome.case.course for cases in results.cases.values() for outcome in cases):
        note += " With several learning seeds, an interval takes in their spread; with one, not."
    return note


def span_note(settings: Settings) -> str:
    """Return the note that says how long a run is, and how many pairs arrive in it."""
    programme = settings.programme
    years = programme.periods * programme.period_months / 12
    pairs = programme.pair_rate * 12 / programme.period_months
    ends = (f"{pairs * end(programme.arrival_scale):.0f}" for end in (min, max))
    arrivals = " to ".join(dict.fromkeys(ends))
    return f"A count is over a run of {years:.3g} years, with {arrivals} new pairs a year."


def _value(value: Any) -> str | float | None:
    """Return a config's value as a cell: a number, or else text."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bool | dict | list):
        return json.dumps(value)
    return float(value)


def swept_values(outcome: CaseResult, experiment: Experiment) -> dict[str, str | float | None]:
    """Return a case's value of each swept key that applies to it."""
    known = outcome.case.about.varied | {"altruist_weight": outcome.weight}
    return {key: _value(known[key]) for key in experiment.swept_keys if key in known}


def _labels(cases: list[CaseResult]) -> tuple[dict[str, str], list[Row]]:
    """Return the headings and cells of the columns that tell the cases apart.

    A key that has one value throughout a labelled grid gets no column, since the label says it.
    """
    headings = {}
    rows = []
    if any(outcome.programme for outcome in cases):
        headings["programme"] = "Programme"
    if any(outcome.label for outcome in cases):
        headings["variant"] = "Variant"
    headings |= {"policy": "Policy", "altruist_weight": "W"}
    paths = {}
    for outcome in cases:
        peers = [other.case.about.varied for other in cases if other.label == outcome.label]
        for path, value in outcome.case.about.varied.items():
            if not outcome.label or any(peer.get(path) != value for peer in peers):
                name = path.rpartition(".")[2].replace("_", " ").capitalize()
                paths[path] = _KEY_HEADINGS.get(path, name)
    for outcome in cases:
        row: Row = {"programme": outcome.programme, "variant": outcome.label}
        row["policy"] = outcome.name
        row["altruist_weight"] = outcome.weight
        row["seeds"] = outcome.seeds if outcome.case.course else None
        rows.append(row | {path: _value(outcome.setting(path)) for path in paths})
    headings |= paths
    if any(outcome.seeds > 1 for outcome in cases):
        headings["seeds"] = "Learning seeds"
    return headings, rows


def listing(values: dict[str, Estimate] | dict[str, list[float]], digits: int) -> str:
    """Join named values into the text of one cell."""

    def text(value: Estimate | list[float]) -> str:
        return ", ".join(show(v, digits) for v in (value if isinstance(value, list) else [value]))

    return "; ".join(f"{name}: {text(value)}" for name, value in values.items()) or "none"


def _cell(outcome: CaseResult, column: Measure | NamedValues, digits: int) -> Cell:
    try:
        if isinstance(column, Measure):
            return outcome.estimate(column.of(outcome))
        values = column.of(outcome)
        return None if values is None else listing(values, digits)
    except NotRun:
        return None


def notes_on(results: Results, columns: list[Measure | NamedValues | Spread]) -> list[str]:
    notes = dict.fromkeys(c.note for c in columns if isinstance(c, Measure) and c.note)
    return [interval_note(results), *notes]


def caption_of(results: Results, name: str) -> str:
    return results.summaries[name].experiment.caption or name


def cases_table(results: Results, name: str, shown: list[str] | None = None) -> Table:
    """Return a row for each case, with the experiment's columns or those in `shown`."""
    cases = results.cases[name]
    columns = dict[str, Measure | NamedValues]()
    keys = shown or [*results.summaries[name].experiment.columns]
    has_reference = any(outcome.case.about.reference is not None for outcome in cases)
    if has_reference and not any(key.startswith("difference(") for key in keys):
        keys += [f"difference({key})" for key in ("kidneys", "transplants", "wait_all")]
    for key in keys:
        found = lookup(key)
        columns |= found.columns(cases) if isinstance(found, Spread) else {key: found}
    headings, rows = _labels(cases)
    for key, column in columns.items():
        headings[key] = column.heading
        for row, outcome in zip(rows, cases, strict=True):
            row[key] = _cell(outcome, column, results.digits)
        if all(row[key] is None for row in rows):
            check_recorded(key, cases)
    oldest = [outcome.accounting == "oldest" for outcome in cases]
    notes = notes_on(results, [*columns.values()])
    if any(key.startswith("difference(") for key in columns):
        bases = {o.case.about.reference for o in cases}
        named = " or ".join(str(i + 1) for i in sorted(i for i in bases if i is not None))
        notes.append(f"Changes are from row {named}." if named else "Changes are from KPD.")
        if len(bases) > 1:
            headings["against"] = "From row"
            for row, outcome in zip(rows, cases, strict=True):
                index = outcome.case.about.reference
                row["against"] = "KPD" if index is None else str(index + 1)
    return Table(name, caption_of(results, name), headings, rows, notes, oldest)


def composition_table(results: Results, name: str) -> Table:
    """Return a row for each cPRA band and each blood group in each case."""
    cases = results.cases[name]
    headings, labels = _labels(cases)
    headings |= {"patients": "Patients", "final_pool": "Final pool"}
    if any(outcome.settings.programme.departure_probability for outcome in cases):
        headings["departed"] = "Departed"
    headings |= {column: MEASURES[column].heading for column in ("match_rate", "wait_all")}
    headings |= {
        "match_rate_vs_kpd": "Matched − KPD's, points",
        "wait_all_vs_kpd": MEASURES["wait_vs_kpd"].heading,
    }
    rows = []
    oldest = []
    for outcome, label in zip(cases, labels, strict=True):
        for patients, measures in by_class(outcome).items():
            values = {name: results.estimate(sample) for name, sample in measures.items()}
            rows.append({**label, "patients": patients, **values})
            oldest.append(outcome.accounting == "oldest")
    return Table(name, caption_of(results, name), headings, rows, [interval_note(results)], oldest)


def describe_runs(records: Sequence[Mapping[str, Any]], config: Config) -> str:
    """Return the means of some runs as lines of text, as `kpd simulate` prints them."""
    outcome = alone(records, config, config.tables.confidence)
    shown = [*_RUN_MEASURES]
    if config.programme.departure_probability:
        shown.append("departed")
    if config.programme.warm_up:
        shown.append("pool_size")
    samples = {MEASURES[name].heading: measure(outcome, name) for name in shown}
    for band, label in enumerate(outcome.band_labels):
        samples[f"Final pool, cPRA {label}"] = outcome.mean("final_pool")[:, band]
    proven, rounds = (sum(run[key] for run in records) for key in ("rounds_optimal", "rounds"))
    return "\n".join(
        [
            f"Means of {len(records)} runs, ± half a {100 * outcome.confidence:g}% interval",
            *(
                f"  {label:<28}{show(outcome.estimate(sample), config.tables.digits)}"
                for label, sample in samples.items()
            ),
            span_note(config),
            f"{proven} of {rounds} rounds were proven optimal.",
        ]
    )
