"""Makes each of the study's tables from its name.

An experiment's `layout` chooses the function that builds its table. A few other tables belong to no
experiment, and have fixed names.
"""

import re
from collections.abc import Callable

from kpd.config.settings import KpdPoints
from kpd.io.tables import Row, Table
from kpd.measures.results import NotRun, Results
from kpd.study.paper import solvers, verdicts
from kpd.study.paper import tables as paper_tables
from kpd.study.report import league, programmes, sweeps

LAYOUTS: dict[str, Callable[[Results, str], Table]] = {
    "cases": sweeps.experiment_table,
    "league": league.league_table,
    "composition": sweeps.queue_table,
    "paper": paper_tables.paper_table,
    "replication": paper_tables.replication_table,
    "calibration": programmes.calibration_table,
    "levers": programmes.levers_table,
}


def named_table(results: Results, name: str) -> Table:
    """Return the table of an experiment, or the built-in table of that name."""
    if name == "claims":
        return verdicts.claims_table(results)
    if name == "table_5_1_solvers" and name not in results.summaries:
        return solvers.solvers_table(results)
    if name == "tuned_weights":
        return tuned_weights_table(results)
    if name not in results.summaries:
        raise NotRun
    return LAYOUTS[results.summaries[name].experiment.layout](results, name)


def tuned_weights_table(results: Results) -> Table:
    """Return a row for each term of the tuned policies, and a column for each policy."""
    headings = {"term": "Term"}
    rows = dict[str, Row]()
    for outcome in results.select("tuned", rule="tuned"):
        column = f"weight in {outcome.name}"
        headings[column] = outcome.name
        history = outcome.case.course
        if not (history and history.terms):
            continue
        for term, value in history.terms.items():
            label = re.sub(r" (\d+)–\1%", r" \1%", term)  # "0–0%" reads as "0%"
            rows.setdefault(term, {"term": label})[column] = value
    notes = [
        "A pair weighs the term for its patient's cPRA plus that for its blood groups.",
        "A chain adds the term for its altruist. The donor named is the patient's own.",
    ]
    caption = "The terms of the tuned policies"
    decimals = dict.fromkeys(headings, 2)
    return Table("tuned_weights", caption, headings, [*rows.values()], notes, decimals=decimals)


def points_table(points: KpdPoints) -> Table:
    """Return the paper's Table 3.1, and say which rows the simulations can use."""
    from kpd.policies.kpd_points import (
        point_rows,  # slow: it loads Numba
        simulated_fields,
    )

    simulated = simulated_fields(points)
    if points.waiting_as_dialysis:
        simulated.add("recipient dialysis_days")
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
    note = "Simulations lack the data for the rows marked “no”. A user's own pool may supply them."
    table = Table(
        "kpd_points", "Canada's points, which the policy KPD uses", headings, rows, [note]
    )
    table.parts = [table.part(["attribute", "points", "simulated"])]
    return table
