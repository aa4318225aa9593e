"""A replay as one table, which is printed in parts, and as a table of patients.

The table has a row for each class of patients in each case, and its CSV has all of those.
`--json` has the same figures under `measures`.

These are its columns.

- `transplants`: Those to the history's patients.
- `wait_all`: The mean months from registration to an exchange, a departure or the end of the
  record. A death ends a wait too, so read it beside the transplants.
- `wait_recipients`: The same for those transplanted by then. It can fall merely because long
  waiters get no transplant.
- Each name under the config's `measures`: Your own measure, over all patients. It has no real
  value, since a history does not say who gave to whom.
- `difference(X)`: The mean change from today's rules. `_low` and `_high` are its 95% interval,
  which covers only Monte Carlo error for these people.
- `range(X)`: Its `_low` and `_high` hold at least 95% of the runs.
- `actual`, `checked`: The first table's real and replayed transplants, and their range.
- `note`: In the first row, all the caveats and warnings.

`--patients` has each patient's real outcome, and their chance of a transplant under each set of
rules. With `--by`, or a variant that changes a limit or points, it adds their fields and the
changes in their chance and wait.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from kpd.arrays import Floats
from kpd.errors import InputError
from kpd.io.cells.dates import as_date
from kpd.io.digits import decimals_by_precision
from kpd.io.tables import Cell, Estimate, Row, Table, ValueRange
from kpd.io.words import number
from kpd.measures.columns import check_columns
from kpd.measures.estimates import mean
from kpd.measures.own import heading_of
from kpd.replay import text
from kpd.replay.classes import USUAL_FIELDS, patient_fields
from kpd.replay.results import ALL, REAL, TODAY, Mean, Replay, Transplants
from kpd.replay.summary import exit_name

_WAITS = {"wait_all": "All patients", "wait_recipients": "Only those transplanted"}
_OTHER_COLUMNS = (
    "variant",
    "patients",
    "registered",
    "chosen",
    "called_off",
    "actual",
    "checked",
    "note",
)
_CHANGES = {
    "variant": "Rules",
    "mean": "Mean (range)",
    "change": "Mean change",
    "single": "Change in a single history",
}


def _range(replay: Replay, by_run: Floats) -> ValueRange | None:
    known = by_run[~np.isnan(by_run)]
    return replay.range_of(known) if len(known) else None


def _measured(replay: Replay, key: str, found: Mean, today: Mean | None) -> Row:
    """Return a measure's mean and range, and those of its change from today's if that is given."""
    row: Row = {key: replay.estimate(found.sample), f"range({key})": _range(replay, found.by_run)}
    if today:
        row[f"difference({key})"] = replay.estimate(found.sample - today.sample)
        row[f"range(difference({key}))"] = _range(replay, found.by_run - today.by_run)
    return row


def _real(found: Mean) -> float | None:
    return float(found.by_run[0]) if found.counts[0] else None


def case_rows(replay: Replay, case: Transplants) -> dict[str, Row]:
    """Return a case's row for each class of patients."""
    is_other = case is not replay.real and case is not replay.today
    today = replay.measures(replay.today)
    sizes = {name: int(among.sum()) for name, among in replay.classes().items()}
    rows: dict[str, Row] = {}
    for name, measures in replay.measures(case).items():
        row: Row = {"variant": case.name, "patients": name, "registered": sizes[name]}
        for key, found in measures.items():
            if case is replay.real:
                row[key] = _real(found)
            else:
                row |= _measured(replay, key, found, today[name][key] if is_other else None)
        rows[name] = row
    if case is not replay.real:
        rows[ALL] |= {"chosen": case.chosen, "called_off": case.called_off}
    return rows


def _counts(cell: Cell) -> Cell:
    """Return a range of transplants with its ends as whole numbers."""
    if isinstance(cell, ValueRange):
        return ValueRange(cell.value, round(cell.low), round(cell.high))
    return cell


def _ends(cell: Cell, digits: int) -> str | None:
    if not isinstance(cell, ValueRange):
        return None
    return " to ".join(number(end, digits, signed=True) for end in cell.interval)


def _check_rows(replay: Replay) -> list[Row]:
    """Return the transplants that the record can check: the real ones, and today's replayed."""
    return [
        {"variant": TODAY, "patients": name, "actual": actual, "checked": _counts(replayed)}
        for name, (actual, replayed) in replay.check().items()
    ]


def _check_part(replay: Replay, rows: list[Row]) -> Table:
    headings = {"patients": "Transplants", "actual": REAL, "checked": f"{TODAY}, replayed"}
    if not replay.real:
        del headings["actual"]
    return Table(
        "check",
        "The replay of today's rules",
        headings,
        rows,
        text.check_notes(replay),
        decimals={"checked": 1},
        constants=[text.about(replay)],
    )


def _changes(row: Row, key: str, digits: int) -> Row:
    """Return a case's cells for one measure, under the keys of `_CHANGES`."""
    return {
        "variant": row["variant"],
        "mean": row.get(f"range({key})", row[key]),
        "change": row.get(f"difference({key})"),
        "single": _ends(row.get(f"range(difference({key}))"), digits),
    }


def _transplants_part(replay: Replay, totals: list[Row]) -> Table:
    headings = dict(_CHANGES)
    if any(row.get("called_off") for row in totals):
        headings |= {"chosen": "Chosen", "called_off": "Called off"}
    rows = [row | _changes(row, "transplants", 0) for row in totals if row["variant"] != REAL]
    return Table(
        "transplants",
        "Transplants under other rules",
        headings,
        [row | {"mean": _counts(row["mean"])} for row in rows],
        text.change_notes(replay),
        decimals=dict.fromkeys(("mean", "chosen", "called_off"), 1),
        constants=text.headlines(replay),
        interval_note=text.interval_note(replay),
    )


def _classes_part(replay: Replay, cases: Mapping[str, Mapping[str, Row]]) -> Table:
    headings = {
        "variant": "Rules",
        "patients": "Patients",
        "registered": "Number",
        "today": "Transplants, today's rules",
        "difference(transplants)": "Change in transplants",
        "difference(wait_all)": "Change in wait, months",
    }
    today = {name: by_run.mean() for name, by_run in replay.by_class(replay.today).items()}
    rows = [
        row | {"today": float(today[name])}
        for other in replay.others
        for name, row in cases[other.name].items()
    ]
    return Table(
        "classes",
        "Who would have gained or lost",
        headings,
        rows,
        text.class_notes(replay),
        decimals={"today": 1},
        interval_note=text.margin_note(replay),
        panel="variant",
    )


def _measure_part(replay: Replay, caption: str, rows: list[Row], digits: int) -> Table:
    headings = _CHANGES if replay.others else {key: _CHANGES[key] for key in ("variant", "mean")}
    return Table(
        "measure",
        caption,
        headings,
        rows,
        decimals=dict.fromkeys(("mean", "change"), digits),
        interval_note=text.margin_note(replay) if replay.others else "",
    )


def _waits_part(replay: Replay, totals: list[Row]) -> Table:
    rows = [
        _changes(row, key, 1) | {"whose": title} for key, title in _WAITS.items() for row in totals
    ]
    part = _measure_part(replay, "The mean wait, in months", rows, 1)
    return replace(part, panel="whose", notes=text.wait_notes(replay))


def _own_part(replay: Replay, totals: list[Row], name: str) -> Table:
    """Return the table of one of the config's measures."""
    style = replay.settings.tables
    replayed = [row for row in totals if name in row]
    digits = style.decimals.get(name, max(decimals_by_precision([row[name] for row in replayed])))
    rows = [_changes(row, name, digits) for row in replayed]
    part = _measure_part(replay, style.headings.get(name, heading_of(name)), rows, digits)
    return replace(part, notes=text.measure_notes(replay, name))


def _parts(replay: Replay, cases: Mapping[str, Mapping[str, Row]]) -> list[Table]:
    """Return the tables that follow the check of today's rules."""
    totals = [rows[ALL] for rows in cases.values()]
    parts = []
    if replay.others:
        parts.append(_transplants_part(replay, totals))
    if replay.others and len(cases[TODAY]) > 1:
        parts.append(_classes_part(replay, cases))
    parts.append(_waits_part(replay, totals))
    return parts + [_own_part(replay, totals, name) for name in replay.settings.measures]


def _with_result_first(replay: Replay, parts: list[Table]) -> list[Table]:
    """Move the check to the end. What it says of the replay stays in the first table."""
    check, result, *rest = parts
    constants = [*result.constants, *check.constants, text.check_follows(replay)]
    return [replace(result, constants=constants), *rest, replace(check, constants=[])]


def check_measures(names: Collection[str]) -> None:
    """Refuse a measure whose name another column has."""
    check_columns((), "measures", names)
    for name in names:
        if name in _OTHER_COLUMNS:
            raise InputError(f"measures.{name}: a replay has a column of this name; choose another")


def replay_table(replay: Replay, warnings: Sequence[str] = (), for_file: bool = False) -> Table:
    """Return the table of a replay, whose check of today's rules also states any warnings.

    Whoever runs the replay sees that check first, and a file's reader sees the result first. In the
    CSV, the column `note` of the first row has all the notes.
    """
    cases = {case.name: case_rows(replay, case) for case in replay.cases}
    checks = _check_rows(replay)
    parts = [_check_part(replay, checks), *_parts(replay, cases)]
    parts[0].notes += [f"Warning: {warning}" for warning in warnings]

    rows = {(name, patients): row for name in cases for patients, row in cases[name].items()}
    for check in checks:
        place = TODAY, str(check["patients"])
        rows[place] = rows.get(place, {}) | check
    keys = dict.fromkeys(key for row in rows.values() for key in row)
    notes = [note for part in parts for note in (*part.constants, part.interval_note, *part.notes)]
    first, *rest = rows.values()
    noted = first | {"note": " ".join(dict.fromkeys(filter(None, notes)))}
    headings = {key: key for key in (*keys, "note")}
    if for_file and replay.others:
        parts = _with_result_first(replay, parts)
    return Table("replay", "A replay", headings, [noted, *rest], parts=parts)


def _patient_details(replay: Replay) -> dict[str, Iterable[Cell]]:
    """Return the columns of each patient's changes under the other rules, and of their fields."""
    today = replay.today
    columns: dict[str, Iterable[Cell]] = {}
    for other in replay.others:
        changes = {
            "chance": other.received - today.received.astype(float),
            "wait": replay.waits(other) - replay.waits(today),
        }
        for measure, by_run in changes.items():
            estimates = map(replay.estimate, mean(by_run).T)
            columns[f"{other.name}: change in {measure}"] = map(_rounded, estimates)
    for name, values in patient_fields(replay.history).items():
        if name in (*USUAL_FIELDS, *replay.fields):
            columns[name] = values.tolist()
    return columns


def patients_table(replay: Replay, has_details: bool) -> Table:
    """Return each patient's real outcome, and chance of a transplant in each case.

    Programs take every column after the outcome for a case, so the details come only on request.
    """
    history = replay.history
    columns: dict[str, Iterable[Cell]] = {"recipient": map(str, history.pool.patients.ids)}
    if replay.real:
        columns["outcome"] = map(exit_name, history.members.exit[: history.pairs])
    for case in (replay.today, *replay.others):
        columns[case.name] = [Decimal(str(share)) for share in case.received.mean(0).round(4)]
    if history.is_dated and (has_details or history.same_patients):
        days = history.members.registered[: history.pairs]
        columns["registered"] = [str(as_date(day)) for day in days]
    if has_details:
        columns |= _patient_details(replay)
    rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    return Table("patients", "Patients", {key: key for key in columns}, rows)


def _rounded(found: Estimate) -> Estimate:
    return Estimate(*(None if each is None else round(each, 4) for each in found))
