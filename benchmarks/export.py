"""A database's export, replayed as it comes, against a count that is made from its sheets."""

from argparse import Namespace
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl

from benchmarks.common import print_table
from benchmarks.replay import replay_result
from kpd.io.cells.dates import as_date
from kpd.io.cells.input_file import Reading
from kpd.replay.reader import read_history

OUTCOMES = dict.fromkeys(
    ("Closed with recipient", "Removed - unfit", "Patient choice"), "withdrawn"
)
EXCHANGES = ("Transplanted - KEP", "Donated in exchange")
Row = dict[str, Any]


def _sheets(file: Path) -> dict[str, list[Row]]:
    sheets = {}
    for sheet in openpyxl.load_workbook(file):
        header, *rows = sheet.iter_rows(values_only=True)
        sheets[sheet.title] = [dict(zip(header, row, strict=True)) for row in rows]
    return sheets


def _date(text: str | None) -> date:
    return datetime.strptime(text, "%d/%m/%Y").date() if text else date.max


def _is_registered(row: Row, day: date) -> bool:
    left = _date(row["Date removed"])
    stays = day < left or (day == left and row["Removal reason"] in EXCHANGES)
    return _date(row["Date registered"]) <= day and stays


def _donors_on(sheets: dict[str, list[Row]], day: date) -> set[str]:
    """Return the donors in the pool on a day, without the help of kpd."""
    suspended = {
        row["Recipient ID"]
        for row in sheets["Suspensions"]
        if _date(row["Suspended from"]) <= day < _date(row["Suspended to"])
    }
    waiting = {
        (row["Recipient ID"], row["Registration no"])
        for row in sheets["Recipients"]
        if _is_registered(row, day) and row["Recipient ID"] not in suspended
    }
    return {
        row["Donor ID"]
        for row in sheets["Donors"]
        if _is_registered(row, day)
        and (not row["Recipient ID"] or (row["Recipient ID"], row["Registration no"]) in waiting)
    }


def export(args: Namespace) -> bool:
    """Replay a folder's export.xlsx, and check its transplants, suspensions and every pool."""
    file = args.folder / "export.xlsx"
    sheets = _sheets(file)
    flags = [f"--column={word}={meaning}" for word, meaning in OUTCOMES.items()]
    flags += ["--virtual-crossmatch", "--max-cycle=2", "--max-chain=2", "--surgery-months=2"]
    result = replay_result(file, *flags)
    history = read_history([file], Reading(virtual_crossmatch=True, columns=OUTCOMES), None, None)
    pool = history.pool
    absences = {
        (pool.patients.ids[pool.owner[each.donor]], as_date(each.start))
        for each in history.absences
        if np.isfinite(each.start)
    }
    suspensions = [(r["Recipient ID"], _date(r["Suspended from"])) for r in sheets["Suspensions"]]
    donors = np.array(pool.donors.ids)
    pools = {as_date(day): set(donors[history.donors_on(day)]) for day in history.rounds}
    rounds = [_date(row["Run date"]) for row in sheets["Match runs"]]
    exchanges = sum(row["Removal reason"] in EXCHANGES for row in sheets["Recipients"])
    counts = {
        "transplants that happened": (exchanges, result["actual_transplants"]),
        "suspensions": (len(suspensions), sum(each in absences for each in suspensions)),
        "pools": (len(rounds), sum(pools.get(day) == _donors_on(sheets, day) for day in rounds)),
    }
    print_table([{"what": what, "sheets": a, "kpd": b} for what, (a, b) in counts.items()])
    return all(known == found for known, found in counts.values())
