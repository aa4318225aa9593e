"""The ids in a table of people, and how a table of arcs refers to them."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from kpd.io.cells.tables import InputTable
from kpd.io.cells.values import identifier, looks_like_date, shown

_ROLES = ("donor", "recipient")
_TOTAL = re.compile(r"(?i)((grand|sub) ?-?)?(totals?|sum|mean|average|count)(\s*[:=(][\s\d)]*)?")
_AGAINST_FORMULA = re.compile(r"""(\A|;)'(?=[\s"]*[-=+@])""")  # kpd writes that apostrophe in CSV
DATE_HINT = "format the column as text, and enter the id again"


def _check_not_total(cell: str) -> None:
    if _TOTAL.fullmatch(cell):
        raise ValueError(
            f"{shown(cell)} starts a row of totals, which does not look like a pair, a donor or an "
            "arc; take the row out"
        )


def _first(cells: list[str]) -> str:
    return next(filter(None, cells), "")


def has_totals(table: InputTable) -> bool:
    return any(_TOTAL.fullmatch(_first(cells)) for _, cells in table.cells)


def check_no_totals(table: InputTable) -> None:
    for line, cells in table.cells:
        first = _first(cells)
        if _TOTAL.fullmatch(first):
            with table.at(line):
                _check_not_total(first)


class Couple(NamedTuple):
    """The ids on one row of the table."""

    donor: str
    recipient: str | None  # an altruist has none


@dataclass
class Roster:
    """Everyone whom the table names, including the withdrawn. Keys are ids in lower case."""

    ids: dict[str, dict[str, str]] = field(default_factory=lambda: {role: {} for role in _ROLES})
    pairs: dict[str, list[Couple]] = field(default_factory=dict)
    rows: dict[int, Couple] = field(default_factory=dict)  # by line
    kept: dict[int, Couple] = field(default_factory=dict)  # the same, without the withdrawn
    earlier: dict[str, list[str]] = field(default_factory=dict)  # a recipient's other registrations

    def registrations(self, recipient: str | None) -> list[str | None]:
        """Return the id of each of a recipient's registrations."""
        return [recipient, *self.earlier.get(recipient or "", ())]

    def add(self, role: str, name: str) -> None:
        twin = self.ids[role].setdefault(name.casefold(), name)
        if twin != name:
            raise ValueError(
                f"the {role}s {shown(twin)} and {shown(name)} differ only in letter case"
            )

    def known(self) -> set[str]:
        return {*self.ids["donor"], *self.ids["recipient"], *self.pairs}

    def _unknown(self, what: str, cell: str) -> ValueError:
        _check_not_total(cell)
        cause = f"{what} {shown(cell)} is unknown"
        dates = [name for name in (cell, *sorted(self.known())) if looks_like_date(name)]
        if dates:
            cause += f"; a spreadsheet seems to have made the date {shown(dates[0])} of an id"
            cause += f"; {DATE_HINT}"
        return ValueError(cause)

    def find(self, role: str, cell: str, by_pair: bool) -> str | None:
        """Return the id that a cell of the arcs stands for, or None for an altruist's recipient."""
        key = identifier(cell, "pair" if by_pair else role).casefold()
        known = self.pairs if by_pair else self.ids[role]
        if key not in known:
            key = _AGAINST_FORMULA.sub(r"\1", key)
        if key not in known:
            raise self._unknown("pair" if by_pair else role, cell)
        if not by_pair:
            return self.ids[role][key]
        found = {row.donor if role == "donor" else row.recipient for row in self.pairs[key]}
        if len(found) > 1:
            raise ValueError(f"pair {shown(cell)} has several {role}s; name the {role} instead")
        return found.pop()
