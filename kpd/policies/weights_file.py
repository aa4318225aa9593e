"""Weights files: a whole policy as a table.

Version 1 has a weight for each type of pair. Version 2 adds the column `term`, for the rule
`values`. Each policy is written in the lowest version that holds it.

In version 1, the columns are `kind`, `patient_group`, `donor_group`, `from_percent`, `to_percent`,
`weight` and `version`. There is a `pair` row for each two blood groups and range of cPRA, and an
`altruist` row for each group. The ranges must cover 0 to 100. With several donors, the first of O,
A, B and AB among them sets the pair's type.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from kpd.io.cells.finding import read_tables
from kpd.io.cells.input_file import IGNORE, InputFile, Reading
from kpd.io.cells.tables import InputTable, words
from kpd.io.cells.values import blood_group, number, shown, whole
from kpd.io.files import write_file
from kpd.people.groups import Group, ranges
from kpd.policies.values import Values
from kpd.policies.values_file import Term, check_bands, percent, read_values, value_rows
from kpd.policies.weights import Weights

_COLUMNS = ("kind", "patient_group", "donor_group", "from_percent", "to_percent", "weight")

PercentRange = tuple[int, int]


class _PairType(NamedTuple):
    patient: Group
    donor: Group
    band: PercentRange


@dataclass
class _Entries:
    """The weights that a file has given so far."""

    pairs: dict[_PairType, float] = field(default_factory=dict)
    altruists: dict[Group, float] = field(default_factory=dict)


def _labels(weights: Weights | Values) -> tuple[str, ...]:
    """Return the headings of the columns that come before the weight."""
    return Term._fields if isinstance(weights, Values) else _COLUMNS[:-1]


def _rows(weights: Weights | Values) -> list[tuple[object, ...]]:
    if isinstance(weights, Values):
        return value_rows(weights)
    rows: list[tuple[object, ...]] = []
    for patient, donor in product(Group, Group):
        for band, (first, last) in enumerate(ranges(weights.last_percents)):
            weight = float(weights.pairs[patient, donor, band])
            rows.append(("pair", patient.name, donor.name, first, last, weight))
    for donor in Group:
        rows.append(("altruist", "", donor.name, "", "", float(weights.altruists[donor])))
    return rows


def _csv(lines: list[tuple[object, ...]]) -> str:
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def history_text(steps: Sequence[Weights | Values]) -> str:
    """Return the rows of a weights file, with a column of weights for each step of learning."""
    header = (*_labels(steps[0]), *(f"step_{step}" for step in range(len(steps))))
    lines: list[tuple[object, ...]] = [header]
    for rows_of_type in zip(*map(_rows, steps), strict=True):
        weights = [row[-1] for row in rows_of_type]
        lines.append((*rows_of_type[0][:-1], *weights))
    return _csv(lines)


def write_weights(weights: Weights | Values, path: str | Path) -> None:
    """Save weights as CSV, which `read_weights` and `--policy` take."""
    version = 2 if isinstance(weights, Values) else 1
    rows = [(*row, version) for row in _rows(weights)]
    write_file(path, _csv([(*_labels(weights), "weight", "version"), *rows]))


def _names(header: list[str]) -> list[str | None]:
    """Name a header's columns. Unknown ones are ignored, since none can rule a transplant out."""
    names = ("_".join(words(heading)) for heading in header)
    return [name if name in (*_COLUMNS, "term", "version") else IGNORE for name in names]


def _version(table: InputTable) -> int:
    """Return the version that all rows state. A row that states none is of version 1."""
    versions = set()
    for line, row in table.rows:
        with table.at(line):
            versions.add(whole(table.plain(row.get("version") or "1"), "version"))
            if not versions <= {1, 2}:
                raise ValueError(f"this kpd reads versions 1 and 2, not {shown(row['version'])}")
            if len(versions) > 1:
                raise ValueError("this row's version differs from that of the rows above")
    return max(versions, default=1)


def _add_row(table: InputTable, row: dict[str, str], entries: _Entries) -> None:
    kind = row["kind"].lower()
    if kind not in ("pair", "altruist"):
        raise ValueError(f"the kind {shown(row['kind'])} is not pair or altruist")
    donor = Group(blood_group(row["donor_group"]))
    weight = number(table.plain(row["weight"]), "weight")
    if kind == "altruist":
        is_repeated = donor in entries.altruists
        entries.altruists[donor] = weight
    else:
        band = (percent(table, row, "from_percent"), percent(table, row, "to_percent"))
        pair_type = _PairType(Group(blood_group(row["patient_group"])), donor, band)
        is_repeated = pair_type in entries.pairs
        entries.pairs[pair_type] = weight
    if is_repeated:
        raise ValueError("this type is repeated")


def _check_complete(source: InputFile, entries: _Entries, bands: list[PercentRange]) -> None:
    for patient, donor, band in product(Group, Group, bands):
        if _PairType(patient, donor, band) not in entries.pairs:
            raise source.error(
                f"no row for patient group {patient.name} with donor group {donor.name} "
                f"at {band[0]} to {band[1]} percent; is the file cut off?"
            )
    for group in Group:
        if group not in entries.altruists:
            raise source.error(f"no row for altruists of group {group.name}; is the file cut off?")


def _read_types(table: InputTable) -> Weights:
    entries = _Entries()
    for line, row in table.rows:
        with table.at(line):
            _add_row(table, row, entries)
    bands = sorted({pair_type.band for pair_type in entries.pairs})
    check_bands(table, bands)
    _check_complete(table.source, entries, bands)
    pairs = [entries.pairs[_PairType(*each)] for each in product(Group, Group, bands)]
    return Weights(
        np.reshape(pairs, (len(Group), len(Group), len(bands))),
        np.array([entries.altruists[group] for group in Group]),
        tuple(high for _, high in bands),
    )


def read_weights(
    path: str | Path,
    *,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
) -> Weights | Values:
    """Read a weights file, as CSV or xlsx. The keywords are those of `read_pool`."""
    source = InputFile(path, Reading(encoding=encoding, decimal=decimal, takes_encoding=True))
    tables = read_tables(source, _names, set(_COLUMNS))
    if len(tables) != 1:
        raise source.error(f"a weights file has one table, with the columns {', '.join(_COLUMNS)}")
    (table,) = tables
    weights = read_values(table) if _version(table) == 2 else _read_types(table)
    for warning in source.reading.warnings:
        warnings.warn(warning, stacklevel=2)
    return weights
