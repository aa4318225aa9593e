"""Counts HLA mismatches from the typings of a table that is read with no virtual crossmatch.

Typings are slow to read, so that waits until some rule or policy asks for a count.
"""

import warnings
from collections.abc import Iterable
from functools import cached_property
from itertools import chain

from kpd.arrays import Floats, Ints
from kpd.io.cells.tables import InputTable
from kpd.pools.hla.antigens import Antigen
from kpd.pools.hla.mismatches import Mismatches, count_mismatches
from kpd.pools.hla.typings import Typing, typing_of
from kpd.pools.registry.hla_cells import typed_antigens
from kpd.pools.registry.hla_headings import HlaColumn, Holds
from kpd.pools.registry.typing_columns import columns_of, spelt_alike


def counted_columns(table: InputTable) -> list[HlaColumn]:
    """Return the columns of typings, if the table has them for both donors and recipients."""
    columns = columns_of(table, Holds.DONOR_TYPING, Holds.RECIPIENT_TYPING)
    return columns if len({column.holds for column in columns}) == 2 else []


class _Side:
    """The typings of a table's donors, or of its recipients, as text."""

    def __init__(self, table: InputTable, holds: Holds, people: Iterable[list[int]]) -> None:
        columns = columns_of(table, holds)
        places = [column.place for column in columns]
        cells = {line: [str(row[place]) for place in places] for line, row in table.cells}
        for suspect in table.suspect_cells:  # struck out, or not calculated
            if suspect.column in places and suspect.row in cells:
                cells[suspect.row][0] = "#N/A"
        self.loci = [column.locus for column in columns]
        self.people = [
            (table.place(lines[0]), [cells[line] for line in lines if line in cells])
            for lines in people
        ]
        self.file = table.source.name

    def _antigens(self, rows: list[list[str]]) -> list[Antigen]:
        """Return the antigens on one person's rows, or raise ValueError if they are unclear."""
        found: list[Antigen] = []
        for row in rows:
            antigens = [*chain.from_iterable(map(typed_antigens, row, self.loci))]
            if found and antigens and spelt_alike(antigens) != spelt_alike(found):
                raise ValueError("the rows differ")
            found = found or antigens
        return found

    def typings(self) -> list[Typing]:
        """Return each person's typing. One that is unclear is left empty, with a warning."""
        typings = []
        unclear = []
        for place, rows in self.people:
            try:
                typings.append(typing_of(self._antigens(rows)))
            except ValueError:
                typings.append(typing_of([]))
                unclear.append(place)
        if unclear:
            warnings.warn(
                f"{self.file}, {unclear[0]}: a typing cannot be read, or differs between rows, so "
                f"its HLA mismatches are blank ({len(unclear):,} such in all)",
                stacklevel=1,
            )
        return typings


class ListedTypings:
    """Gives the mismatches of a table's donors and patients, who come as their rows' lines."""

    def __init__(
        self, table: InputTable, donors: Iterable[list[int]], patients: Iterable[list[int]]
    ) -> None:
        self._donors = _Side(table, Holds.DONOR_TYPING, donors)
        self._patients = _Side(table, Holds.RECIPIENT_TYPING, patients)

    @cached_property
    def _mismatches(self) -> Mismatches:
        return count_mismatches(self._donors.typings(), self._patients.typings())

    def __call__(self, donors: Ints, patients: Ints) -> Floats:
        return self._mismatches(donors, patients)
