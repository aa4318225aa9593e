"""Makes fields of the unknown keys in kep_solver's files, as of a table's unknown columns."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from kpd.io.cells.input_file import InputFile, label_key
from kpd.io.cells.tables import InputTable
from kpd.io.cells.trees import Keyed
from kpd.io.cells.values import trim
from kpd.pools.registry.own_columns import OwnColumns, read_own_columns


@dataclass
class KeyTable(InputTable):
    """A table with a row for each entry, from line 1, and a column for each unknown key."""

    places: list[str] = field(default_factory=list)  # of the rows
    keys: list[str] = field(default_factory=list)  # of the columns
    own: OwnColumns = field(default_factory=dict)

    def place(self, line: int, heading: str = "") -> str:
        entry = self.places[line - 1] if line else ""
        return f"{entry}, key {self.keys[self.header.index(heading)]!r}" if heading else entry

    def label(self, column: int) -> str:
        return self.keys[column]


def plain_values(entry: Keyed, known: Collection[str]) -> dict[str, str]:
    """Return an entry's unknown keys that have a single value, with those of its `properties`."""
    properties = entry.get("properties")
    unknown = {getattr(key, "typed", key): entry[key] for key in entry if key not in known}
    values = {**(properties if isinstance(properties, dict) else {}), **unknown}
    return {
        key: trim(str(value))
        for key, value in values.items()
        if isinstance(value, str | bool) and key.strip()
    }


def read_own_keys(
    source: InputFile, entries: Mapping[str, tuple[str, dict[str, str]]], of_arcs: bool
) -> KeyTable:
    """Read the `plain_values` of some entries, which come by their places, each with its role."""
    columns: dict[tuple[str, str], str] = {}
    for role, values in entries.values():
        for key in values:
            if label_key(key) not in source.reading.ignored:
                columns.setdefault((role, label_key(key)), key)
    given = {label_key(key): name for key, name in source.reading.columns.items()}
    header = [_heading(role, given.get(same, key)) for (role, same), key in columns.items()]
    rows = []
    for line, (role, values) in enumerate(entries.values(), 1):
        cells = {(role, label_key(key)): value for key, value in values.items()}
        rows.append((line, [cells.get(column, "") for column in columns]))
    table = KeyTable(source, "", ",", "", 0, header, rows, places=[*entries])
    table.keys = [*columns.values()]
    table.own = read_own_columns(table, [None] * len(header), of_arcs)
    return table


def _heading(role: str, key: str) -> str:
    return key if key.lower().startswith(role) else f"{role} {key}"
