"""Weights files: a whole policy as a table."""

import warnings
from itertools import product
from pathlib import Path
from typing import Literal

import numpy as np

from kpd.files import write_file
from kpd.formats.cells.finding import read_tables
from kpd.formats.cells.source import IGNORE, Reading, Source
from kpd.formats.cells.tables import Table, words
from kpd.formats.cells.values import blood_group, number, shown, whole
from kpd.people.groups import Group, ranges
from kpd.policies.builtin import Weights

VERSION = 1
_COLUMNS = ("kind", "patient_group", "donor_group", "from_percent", "to_percent", "weight")

Band = tuple[int, int]


def _rows(weights: Weights) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = [
        ("pair", p.name, d.name, first, last, float(weights.pairs[p, d, band]))
        for p, d, (band, (first, last)) in product(
            Group, Group, enumerate(ranges(weights.last_percents))
        )
    ]
    return rows + [("altruist", "", d.name, "", "", float(weights.altruists[d])) for d in Group]


def _csv(lines: list[tuple[object, ...]]) -> str:
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def history_text(course: list[Weights]) -> str:
    """The rows of a weights file, with one column of weights for each step of learning."""
    header = (*_COLUMNS[:-1], *(f"step_{step}" for step in range(len(course))))
    by_type = zip(*map(_rows, course), strict=True)
    return _csv([header, *((*rows[0][:-1], *(row[-1] for row in rows)) for rows in by_type)])


def write_weights(weights: Weights, path: str | Path) -> None:
    """Save weights as CSV, which `read_weights` and `--policy` take."""
    write_file(path, _csv([(*_COLUMNS, "version"), *((*row, VERSION) for row in _rows(weights))]))


def _names(header: list[str]) -> list[str | None]:
    """No column of a weights file can rule a transplant out, so any other one is passed over."""
    names = ("_".join(words(heading)) for heading in header)
    return [name if name in (*_COLUMNS, "version") else IGNORE for name in names]


def _entries(table: Table) -> tuple[dict[tuple[Group, Group, Band], float], dict[Group, float]]:
    pairs: dict[tuple[Group, Group, Band], float] = {}
    altruists: dict[Group, float] = {}
    for line, row in table.rows:
        with table.at(line):
            kind = row["kind"].lower()
            if kind not in ("pair", "altruist"):
                raise ValueError(f"the kind {shown(row['kind'])} is not pair or altruist")
            if whole(table.plain(row.get("version") or "1"), "version") != VERSION:
                raise ValueError(f"this kpd reads version {VERSION}, not {shown(row['version'])}")
            donor, count = Group(blood_group(row["donor_group"])), len(pairs) + len(altruists)
            weight = number(table.plain(row["weight"]), "weight")
            if kind == "altruist":
                altruists[donor] = weight
            else:
                low, high = (whole(table.plain(row[c].removesuffix("%")), c) for c in _COLUMNS[3:5])
                pairs[Group(blood_group(row["patient_group"])), donor, (low, high)] = weight
            if len(pairs) + len(altruists) == count:
                raise ValueError("this type is repeated")
    return pairs, altruists


def read_weights(
    path: str | Path,
    *,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
) -> Weights:
    """Read a weights file, as CSV or xlsx. The keywords are those of `read_pool`."""
    source = Source(path, Reading(encoding=encoding, decimal=decimal))
    tables = read_tables(source, _names, set(_COLUMNS))
    if len(tables) != 1:
        raise source.error(f"a weights file has one table, with the columns {', '.join(_COLUMNS)}")
    pairs, altruists = _entries(tables[0])
    bands = sorted({band for _, _, band in pairs})
    starts = [0, *(high + 1 for _, high in bands)]
    if [*(low for low, _ in bands), 101] != starts or any(low > high for low, high in bands):
        raise source.error(f"the bands {shown(bands)} do not cover 0 to 100 percent exactly once")
    for patient, donor, band in product(Group, Group, bands):
        if (patient, donor, band) not in pairs:
            raise source.error(
                f"no row for patient group {patient.name} with donor group {donor.name} "
                f"at {band[0]} to {band[1]} percent; is the file cut off?"
            )
    if missing := [group.name for group in Group if group not in altruists]:
        raise source.error(f"no row for altruists of group {missing[0]}; is the file cut off?")
    for warning in source.reading.warnings:
        warnings.warn(warning, stacklevel=2)
    return Weights(
        np.array([[[pairs[p, d, band] for band in bands] for d in Group] for p in Group]),
        np.array([altruists[group] for group in Group]),
        tuple(high for _, high in bands),
    )
