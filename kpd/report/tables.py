"""Builds the tables of the experiments."""

import json
import re
from typing import Any

from kpd.analysis.classes import by_class
from kpd.analysis.estimates import Estimate
from kpd.analysis.field_measures import check_recorded
from kpd.analysis.measures import MEASURES, lookup
from kpd.analysis.outcomes import NotRun, Outcome, Results
from kpd.analysis.quantities import Measure, NamedValues, Spread
from kpd.config.settings import KpdPoints, Settings
from kpd.config.study import Experiment
from kpd.report.markup import Cell, Row, Table, show

_KEY_HEADINGS = {
    "matching.max_cycle": "C",
    "matching.max_chain": "P",
    "programme.accounting": "An altruist",
}


def interval_note(results: Results) -> str:
    note = (
        f"Values are means ± half a {100 * results.confidence:g}% interval, over {results.runs} "
        "runs that all policies share. Differences and ratios are paired."
    )
    if any(outcome.case.course for cases in results.cases.values() for outcome in cases):
        note += " With several learning seeds, an interval takes in their spread; with one, not."
    return note


def span_note(settings: Settings) -> str:
    programme = settings.programme
    years = programme.periods * programme.period_months / 12
    pairs = programme.pair_rate * 12 / programme.period_months
    ends = (f"{pairs * end(programme.arrival_scale):.0f}" for end in (min, max))
    arrivals = " to ".join(dict.fromkeys(ends))
    return f"A count is over a run of {years:.3g} years, with {arrivals} new pairs a year."


def _value(value: Any) -> str | float | None:
    if isinstance(value, bool | dict | list) or value is None:
        return None if value is None else json.dumps(value)
    return value if isinstance(value, str) else float(value)


def swept_values(outcome: Outcome, experiment: Experiment) -> dict[str, str | float | None]:
    """A case's value of each swept key that applies to it."""
    known = outcome.case.about.varied | {"altruist_weight": outcome.weight}
    return {key: _value(known[key]) for key in experiment.swept_keys if key in known}


def _labels(cases: list[Outcome]) -> tuple[dict[str, str], list[Row]]:
    """The columns that tell the cases apart. A grid's label stands for its single values."""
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
    def text(value: Estimate | list[float]) -> str:
        return ", ".join(show(v, digits) for v in (value if isinstance(value, list) else [value]))

    return "; ".join(f"{name}: {text(value)}" for name, value in values.items()) or "none"


def _cell(outcome: Outcome, column: Measure | NamedValues, digits: int) -> Cell:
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
    cases = results.cases[name]
    columns = dict[str, Measure | NamedValues]()
    keys = shown or [*results.summaries[name].experiment.columns]
    asked = any(outcome.case.about.reference is not None for outcome in cases)
    if asked and not any(key.startswith("difference(") for key in keys):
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


def tuned_weights_table(results: Results) -> Table:
    headings = {"term": "Term"}
    rows = dict[str, Row]()
    for outcome in results.select("tuned", rule="tuned"):
        column = f"weight in {outcome.name}"
        headings[column] = outcome.name
        for term, value in ((outcome.case.course and outcome.case.course.terms) or {}).items():
            rows.setdefault(term, {"term": re.sub(r" (\d+)–\1%", r" \1%", term)})[column] = value
    note = (
        "A pair weighs the term for its patient's cPRA plus that for its blood groups. A chain "
        "adds the term for its altruist. The donor named is the patient's own."
    )
    return Table(
        "tuned_weights", "The terms of the tuned policies", headings, [*rows.values()], [note]
    )


def points_table(points: KpdPoints) -> Table:
    from kpd.policies.builtin import point_rows, simulated_fields  # loads Numba

    simulated = simulated_fields(points)
    simulated.update(["recipient dialysis_days"] * points.waiting_as_dialysis)
    rows: list[Row] = [
        {
            "attribute": row.label,
            "points": getattr(points, row.key),
            "simulated": "yes" if set(row.needs) <= simulated else "no",
            "needs": ", ".join(row.needs),
        }
        for row in point_rows(points)
    ]
    headings = {
        "attribute": "Attribute",
        "points": "Points",
        "simulated": "Used in simulations",
        "needs": "Fields needed",
    }
    note = "Simulations lack the data for the other rows. A user's own pool may supply them."
    return Table("kpd_points", "The KPD point system", headings, rows, [note])
