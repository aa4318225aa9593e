"""Makes an experiment's table, and the parts of it that are printed."""

import re
from dataclasses import replace

from kpd.io.digits import decimals_by_precision, margin_of, without_interval
from kpd.io.tables import Table, show
from kpd.measures import own
from kpd.measures.quantities import Measure
from kpd.measures.results import CaseResult, Results
from kpd.measures.tables import (
    cases_table,
    columns_of,
    composition_table,
    has_differences,
    measure_columns,
    notes_on,
)
from kpd.study.report.arrangement import Arrangement


def _is_constant(table: Table, key: str) -> bool:
    """Whether every row has the very same estimate, as with a bound that no policy changes."""
    first = table.rows[0][key]
    return margin_of(first) > 0 and all(row[key] == first for row in table.rows)


def _is_own(key: str, cases: list[CaseResult]) -> bool:
    """Whether a column is of a user's own measure, as `gini` and `difference(gini)` may be."""
    return any(
        own.PREFIX + name in cases[0].case.trials[0].series for name in re.findall(r"\w+", key)
    )


def _stated(table: Table, key: str) -> str:
    cell = table.rows[0][key]
    (digits,) = decimals_by_precision([cell])
    return f"{table.headings[key]}: {show(without_interval(cell), digits)}"


def experiment_table(results: Results, name: str, shown: list[str] | None = None) -> Table:
    """Return a row for each case, with the parts to print. `shown` replaces the columns."""
    arrangement = Arrangement(results.cases[name])
    return with_parts(cases_table(results, name, shown), arrangement, results, shown)


def with_parts(
    table: Table, arrangement: Arrangement, results: Results, shown: list[str] | None
) -> Table:
    """Add the parts to print to an experiment's table, and return it."""
    name = table.name
    cases = results.cases[name]
    measures = measure_columns(cases, shown or columns_of(results, name))
    wanted = () if shown else results.summaries[name].experiment.show
    groups = [(part.caption, [*measure_columns(cases, part.columns)]) for part in wanted]
    others = [key for key in measures if not any(key in columns for _, columns in groups)]
    if wanted:  # a measure that a user wrote and added is printed even so
        others = [key for key in others if _is_own(key, cases)]
    if others:
        groups += [("", columns) for columns in arrangement.in_groups(others)]
    for caption, columns in groups:
        constant = [key for key in columns if _is_constant(table, key)]
        if constant == columns:
            constant = []
        varying = [key for key in columns if key not in constant]
        part = arrangement.part(table, varying, caption or table.caption)
        part.constants += [_stated(table, key) for key in constant]
        for key in columns:
            column = measures[key]
            if isinstance(column, Measure):
                part.definitions[key] = column.definition
        changes = arrangement.reference_note() if has_differences(columns) else ""
        part.notes = notes_on([measures[key] for key in columns], changes)
        table.parts.append(part)
    return table


def queue_table(results: Results, name: str) -> Table:
    """Return a row for each class of patient in each case. The final pools are printed."""
    table = composition_table(results, name)
    arrangement = Arrangement(results.cases[name], sweep=False)
    for prefix, classes in (("cPRA", "cPRA band"), ("Group", "blood group")):
        rows = [row for row in table.rows if str(row["patients"]).startswith(prefix)]
        part = arrangement.part(
            replace(table, rows=rows), ["patients", "final_pool"], table.caption
        )
        part.headings["final_pool"] = f"The patients still waiting at the end, by {classes}"
        table.parts.append(replace(part, across="patients"))
    return table
