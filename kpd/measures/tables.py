"""Tables of measures: a row for each case, or for each class of patient in each case.

The study's experiments, `kpd compare` and `kpd simulate` all report their runs through these.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from kpd.config.settings import Settings
from kpd.config.study import Config, Experiment
from kpd.config.tables import Tables
from kpd.errors import InputError
from kpd.io.tables import Cell, Estimate, Row, Table, show
from kpd.measures.classes import by_class
from kpd.measures.columns import MEASURES, lookup, measure
from kpd.measures.fields import check_recorded
from kpd.measures.own import heading_of, quantity
from kpd.measures.quantities import Measure, NamedValues, Spread
from kpd.measures.results import CaseResult, NotRun, Results, alone
from kpd.measures.summaries import Series

_KEY_HEADINGS = {
    "matching.max_cycle": "C",
    "matching.max_chain": "P",
    "programme.accounting": "An altruist",
    "programme.altruist_rate": "Altruists per period",
    "programme.pair_rate": "Pairs per period",
}
SYMBOLS = {
    "altruist_weight": "W is the weight added for each altruist used, so a negative W is a penalty",
    "matching.max_cycle": "C is the most patients in a cycle",
    "matching.max_chain": "P is the most patients in a chain",
}
"""The definition of each symbol that stands for a key."""
_LABELS = ("policy", "altruist_weight", "variant", "programme")
_RUN_MEASURES = (
    "kidneys",
    "transplants",
    "match_rate",
    "wait_recipients",
    "wait_all",
    "altruist_usage",
    "altruists_waiting",
)


def interval_note(results: Results, *experiments: str) -> str:
    """Return the note that says what the intervals are in a table of these experiments."""
    means = f"Means of {results.runs} paired runs"
    cases = [outcome for name in experiments for outcome in results.select(name)]
    seeds = {outcome.seeds for outcome in cases if outcome.case.course}
    if seeds == {1}:
        means += " of weights learned only once, so a repeat may differ"
    elif seeds:
        count = f"up to {max(seeds)}" if len(seeds) > 1 else max(seeds)
        means += f", averaged over {count} repeats of each rule's learning"
    return f"{means}; ± is half a {100 * results.confidence:g}% interval."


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


def case_labels(cases: list[CaseResult]) -> tuple[dict[str, str], list[Row]]:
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


def notes_on(columns: Iterable[Measure | NamedValues | Spread], more: str = "") -> list[str]:
    """Return what a reader must know of these columns, and then `more`, as a single note."""
    sentences = [column.note for column in columns if isinstance(column, Measure)]
    note = " ".join(dict.fromkeys(filter(None, [*sentences, more])))
    return [note] if note else []


def caption_of(results: Results, name: str) -> str:
    return results.summaries[name].experiment.caption or name


def has_differences(columns: Iterable[str]) -> bool:
    return any(key.startswith(("difference(", "percent_change(")) for key in columns)


def columns_of(results: Results, name: str) -> list[str]:
    """Return an experiment's columns. If it has `against` but asks for no difference, add some."""
    keys = [*results.summaries[name].experiment.columns]
    has_reference = any(outcome.case.about.reference is not None for outcome in results.cases[name])
    if has_reference and not has_differences(keys):
        keys += [f"difference({key})" for key in ("kidneys", "transplants", "wait_all")]
    return keys


def measure_columns(
    cases: list[CaseResult], keys: Iterable[str]
) -> dict[str, Measure | NamedValues]:
    """Look up the named columns, with each group of measures replaced by its members."""
    columns = dict[str, Measure | NamedValues]()
    for key in keys:
        found = lookup(key)
        columns |= found.columns(cases) if isinstance(found, Spread) else {key: found}
    return columns


def _add_references(table: Table, cases: list[CaseResult]) -> str:
    """Return the note on what the differences are from. If that varies, add a column for it."""
    references = [outcome.case.about.reference for outcome in cases]
    if len(set(references)) > 1:
        table.headings["against"] = "From row"
        for row, index in zip(table.rows, references, strict=True):
            row["against"] = "KPD" if index is None else str(index + 1)
    numbers = sorted({index + 1 for index in references if index is not None})
    if not numbers:
        return "Changes are from KPD."
    return f"Changes are from row {' or '.join(map(str, numbers))}."


def cases_table(results: Results, name: str, shown: list[str] | None = None) -> Table:
    """Return a row for each case, with the experiment's columns or those in `shown`."""
    cases = results.cases[name]
    columns = measure_columns(cases, shown or columns_of(results, name))
    headings, rows = case_labels(cases)
    for key, column in columns.items():
        headings[key] = column.heading
        for row, outcome in zip(rows, cases, strict=True):
            row[key] = _cell(outcome, column, results.digits)
        if all(row[key] is None for row in rows):
            check_recorded(key, cases)
    table = Table(name, caption_of(results, name), headings, rows)
    table.oldest = [outcome.accounting == "oldest" for outcome in cases]
    table.interval_note = interval_note(results, name)
    changes = _add_references(table, cases) if has_differences(columns) else ""
    table.notes = notes_on(columns.values(), changes)
    return table


def check_style(config: Config) -> None:
    """Refuse a heading or a number of decimals for a column that no table of the study can have."""
    experiments = [experiment for experiment in config.experiments.values() if experiment]
    known = {*MEASURES, *_LABELS, "final_pool"}
    for experiment in experiments:
        known.update(experiment.columns, *(grid.vary for grid in experiment.grids))
    known.update(*config.scenarios.values())
    for section, names in (
        ("headings", config.tables.headings),
        ("decimals", config.tables.decimals),
    ):
        for name in sorted(names.keys() - known):
            try:
                lookup(name, config.measures)
            except ValueError:
                raise InputError(
                    f"tables.{section}: {name!r} is not a measure, a varied key "
                    f"or one of {', '.join(_LABELS)}"
                ) from None


def restyled(table: Table, style: Tables) -> Table:
    """Apply the config's own headings, decimals and choice of intervals to a table."""
    decimals = table.decimals
    if style.digits is not None:
        decimals = dict.fromkeys(decimals, style.digits)
    return replace(
        table,
        headings={key: style.headings.get(key, text) for key, text in table.headings.items()},
        definitions={
            key: sentences
            for key, sentences in table.definitions.items()
            if key not in style.headings  # they would define a heading that is gone
        },
        decimals=decimals | style.decimals,
        intervals=style.intervals,
        parts=[restyled(part, style) for part in table.parts],
    )


def composition_table(results: Results, name: str) -> Table:
    """Return a row for each cPRA band and each blood group in each case."""
    cases = results.cases[name]
    headings, labels = case_labels(cases)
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
    note = interval_note(results, name)
    return Table(name, caption_of(results, name), headings, rows, oldest=oldest, interval_note=note)


def describe_runs(records: Sequence[Mapping[str, Any]], config: Config, own: Series) -> str:
    """Return the means of some runs as `kpd simulate` prints them, with one's `own` measures."""
    outcome = alone(records, config, config.tables.confidence)
    outcome.case.trials[0].series.update(own)
    shown = [*_RUN_MEASURES]
    if config.programme.departure_probability:
        shown.append("departed")
    if config.programme.warm_up:
        shown.append("pool_size")
    samples = {MEASURES[name].heading: measure(outcome, name) for name in shown}
    for band, label in enumerate(outcome.band_labels):
        samples[f"Final pool, cPRA {label}"] = outcome.mean("final_pool")[:, band]
    for name in config.measures:
        samples[heading_of(name)] = quantity(name)(outcome)
    proven, rounds = (sum(run[key] for run in records) for key in ("rounds_optimal", "rounds"))
    return "\n".join(
        [
            f"Means of {len(records)} runs, ± half a {100 * outcome.confidence:g}% interval",
            *(
                f"  {label:<28}{show(outcome.estimate(sample), config.tables.text_digits)}"
                for label, sample in samples.items()
            ),
            span_note(config),
            f"{proven} of {rounds} rounds were proven optimal.",
        ]
    )
