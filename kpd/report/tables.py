"""Builds the tables of the experiments."""

import json
import re
from typing import Any

import numpy as np

from kpd.columns import HEADINGS, rho_of
from kpd.report import paper
from kpd.report.estimates import Estimate
from kpd.report.results import NotRun, Outcome, Results, gain_per_altruist, penalty_gain
from kpd.report.table import Table, show

Row = dict[str, str | float | Estimate | None]
ACCOUNTINGS = ("donor", "oldest")
_KEY_HEADINGS = {"matching.max_cycle": "C", "matching.max_chain": "P"}
_NOTES = {
    "wait_per_transplant": "Total wait ÷ transplants is our reading of the paper's Wait Time.",
    "egalitarian": "Fairness is scaled so that KPD with W = 0 in the same setting is 1.",
    "hindsight": "The hindsight bound holds for any policy under the donor accounting.",
    "per_extra_altruist": "The average gain is from no altruists; the marginal from the row above.",
}


def interval_note(results: Results) -> str:
    return (
        f"Values are means ± half a {100 * results.confidence:g}% interval, over {results.runs} "
        "runs that all policies share. Differences and ratios are paired. Intervals take learned "
        "weights as given."
    )


def _value(value: Any) -> str | float:
    if isinstance(value, bool | dict | list) or value is None:
        return json.dumps(value)
    return value if isinstance(value, str) else float(value)


def _labels(cases: list[Outcome]) -> tuple[dict[str, str], list[Row]]:
    """The columns that tell the cases apart. A grid's label stands for its single values."""
    headings, rows = {}, []
    labelled = any(outcome.case["label"] for outcome in cases)
    if labelled:
        headings["variant"] = "Variant"
    headings |= {"policy": "Policy", "altruist_weight": "W"}
    for outcome in cases:
        label, varied = outcome.case["label"], outcome.case["varied"]
        row: Row = {"variant": label, "policy": outcome.name, "altruist_weight": outcome.weight}
        peers = [other.case["varied"] for other in cases if other.case["label"] == label]
        for path, value in varied.items():
            if not label or any(peer.get(path) != value for peer in peers):
                name = path.rpartition(".")[2].replace("_", " ").capitalize()
                headings[path], row[path] = _KEY_HEADINGS.get(path, name), _value(value)
        rows.append(row)
    for path in (p for p in headings if p.partition(".")[0] in cases[0].case["settings"]):
        for row, outcome in zip(rows, cases, strict=True):
            if path not in row and path.count(".") == 1:
                row[path] = _value(outcome.setting(path))
    return headings, rows


def _weights(outcome: Outcome) -> str | None:
    if not (learned := outcome.case["learned"]):
        return None
    if learned["terms"]:
        parts: dict[str, list[str]] = {}
        for label, value in learned["terms"].items():
            kind = label.split()[0] if label.startswith(("cPRA", "Altruist")) else "Class"
            parts.setdefault(kind, []).append(show(value, 0))
        return "; ".join(f"{kind} {', '.join(values)}" for kind, values in parts.items())
    return f"Pairs {np.min(learned['pairs'][-1]):g} to {np.max(learned['pairs'][-1]):g}"


def _lengths(cases: list[Outcome]) -> dict[str, tuple[str, str, slice]]:
    """A column for each length of cycle and of chain; chains beyond 5 share one."""
    columns = {}
    for kind, first in (("cycle", 2), ("chain", 1)):
        cap = max(outcome.setting(f"matching.max_{kind}") for outcome in cases)
        for size in range(first, min(cap, 6) + 1):
            part, more = (slice(5, None), "+") if size == 6 else (slice(size - 1, size), "")
            columns[f"{kind}_{size}{more}"] = f"In {size}{more}-{kind}s", kind, part
    return columns


def cell(results: Results, outcome: Outcome, cases: list[Outcome], column: str) -> Any:
    try:
        if column == "weights":
            return _weights(outcome)
        if column == "penalty_gain":
            return results.estimate(penalty_gain(outcome, cases))
        if column in ("per_altruist", "per_extra_altruist"):
            return results.estimate(gain_per_altruist(outcome, cases, column != "per_altruist"))
    except NotRun:
        return None
    return results.estimate(outcome.measure(column))


def cases_table(results: Results, name: str, columns: list[str] | None = None) -> Table:
    summary, cases = results.summaries[name], results.cases[name]
    columns = columns or summary["columns"]
    headings, rows = _labels(cases)
    for column in columns:
        if column == "lengths":
            for key, (heading, kind, part) in _lengths(cases).items():
                headings[key] = heading
                for row, outcome in zip(rows, cases, strict=True):
                    row[key] = results.estimate(outcome.mean(f"{kind}_transplants")[:, part].sum(1))
            continue
        headings[column] = HEADINGS.get(column) or f"Fairness, ρ = {rho_of(column):g}"
        for row, outcome in zip(rows, cases, strict=True):
            row[column] = cell(results, outcome, cases, column)
    notes = [interval_note(results), *(_NOTES[column] for column in columns if column in _NOTES)]
    oldest = [outcome.accounting == "oldest" for outcome in cases]
    return Table(name, summary["caption"] or name, headings, rows, notes, oldest)


def composition_table(results: Results, name: str) -> Table:
    cases = results.cases[name]
    headings, labels = _labels(cases)
    headings |= {"patients": "Patients", "final_pool": "Final pool"}
    if any(outcome.setting("programme.departure_probability") for outcome in cases):
        headings["departed"] = "Departed"
    headings |= {column: HEADINGS[column] for column in ("match_rate", "wait_all")}
    headings |= {
        "match_rate_vs_kpd": "Matched − KPD's, points",
        "wait_all_vs_kpd": HEADINGS["wait_vs_kpd"],
    }
    rows, oldest = [], []
    for outcome, label in zip(cases, labels, strict=True):
        for patients, measures in outcome.by_class().items():
            values = {name: results.estimate(sample) for name, sample in measures.items()}
            rows.append({**label, "patients": patients, **values})
            oldest.append(outcome.accounting == "oldest")
    caption = results.summaries[name]["caption"] or name
    return Table(name, caption, headings, rows, [interval_note(results)], oldest)


def replication_table(results: Results, name: str) -> Table:
    rows: list[Row] = []
    for (rule, weight), values in paper.TABLE_5_1.items():
        cases = results.select(name, rule=rule, weight=weight)
        for measure, published in zip(paper.MEASURES, values, strict=True) if cases else ():
            ours = {o.accounting: results.estimate(o.measure(measure)) for o in reversed(cases)}
            about: Row = {"policy": cases[0].name, "altruist_weight": weight}
            rows.append({**about, "measure": HEADINGS[measure], "paper": published, **ours})
    headings = {"policy": "Policy", "altruist_weight": "W", "measure": "Measure", "paper": "Paper"}
    headings |= {accounting: f"Ours, {accounting}" for accounting in ACCOUNTINGS}
    notes = [interval_note(results), _NOTES["wait_per_transplant"], _NOTES["egalitarian"]]
    caption = results.summaries[name]["caption"] or name
    return Table(name, caption, headings, rows, notes, ["oldest" in row for row in rows])


def tuned_weights_table(results: Results) -> Table:
    tuned = results.select("tuned", rule="tuned")
    headings, rows = {"term": "Term"}, dict[str, Row]()
    for outcome in tuned:
        headings[column := f"weight in {outcome.name}"] = outcome.name
        for term, value in outcome.case["learned"]["terms"].items():
            rows.setdefault(term, {"term": re.sub(r" (\d+)–\1%", r" \1%", term)})[column] = value
    note = (
        "A pair weighs the term for its patient's cPRA plus that for its blood groups. A chain "
        "adds the term for its altruist. The donor named is the patient's own."
    )
    return Table(
        "tuned_weights", "The terms of the tuned policies", headings, [*rows.values()], [note]
    )


def points_table(points: dict[str, float]) -> Table:
    from kpd.model.policies import point_rows
    from kpd.model.population import SIMULATED_FIELDS  # loads Numba
    from kpd.settings import KpdPoints

    rows: list[Row] = [
        {
            "attribute": row.label,
            "points": points[row.key],
            "simulated": "yes" if set(row.needs) <= SIMULATED_FIELDS else "no",
            "needs": ", ".join(row.needs),
        }
        for row in point_rows(KpdPoints(**points))
    ]
    headings = {
        "attribute": "Attribute",
        "points": "Points",
        "simulated": "Used in simulations",
        "needs": "Fields needed",
    }
    note = "Simulations lack the data for the other rows. A user's own pool may supply them."
    return Table("kpd_points", "The KPD point system", headings, rows, [note])


LAYOUTS = {"cases": cases_table, "composition": composition_table, "replication": replication_table}
