"""Makes sure that no column which goes unread says which antibodies count."""

import re

from kpd.io.cells.input_file import IGNORE
from kpd.io.cells.tables import ColumnNames, InputTable, words
from kpd.io.cells.unused import excluding_value
from kpd.io.cells.values import UNKNOWN
from kpd.pools.registry.own_headings import is_peak_mfi

_STRENGTH_WORDS = {"mfi", "normal", "normalised", "normalized", "baseline", "raw", "bcm", "value"}
_STRENGTH_WORDS |= {"fluorescence", "intensity", "strength", "adjusted", "mean", "median"}
_CUTOFF = re.compile(r"(?i)cut.?off|threshold")
_SCALED = re.compile(r"(?i)ratio|log|index|thousand|000|%|\bk\b")
_NO_SECOND_MFI = {"id", "no", "nr", "number", "code", "mrn", "lot", "batch", "date", "year"}
_NO_SECOND_MFI |= {"count", "control", "nc", "pc", "raw"}
_LIKE_AN_MFI = re.compile(r"[>≥]? ?(\d{1,2}[,.' ]?\d{3}|\d{3})(?:[.,]\d+)?")


def possible_mfi_columns(table: InputTable, names: ColumnNames) -> list[int]:
    """Return the places of the unknown columns whose numbers may be a bead's second MFI."""
    return [
        place
        for place, heading in enumerate(table.header)
        if names[place] is None and _NO_SECOND_MFI.isdisjoint(words(heading))
    ]


def as_mfi(cell: str) -> int:
    """Return the highest MFI that a cell of an unknown column may be, or 0 if it is like none."""
    found = _LIKE_AN_MFI.fullmatch(cell)
    return int(re.sub(r"\D", "", found[1])) if found else 0


def ask_about_strength(table: InputTable, place: int) -> None:
    """Ask what an unknown column of a table of beads is, with hints that lose no antibody."""
    heading = table.label(place)
    cells = set(table.own_cells(place))
    if _CUTOFF.search(heading) and any(map(as_mfi, cells)):
        hint = f"if it holds the beads' cutoffs, give {table.flag(place, 'cutoff')}"
    elif any(map(as_mfi, cells)) and not _SCALED.search(heading):
        hint = f"if it holds MFIs, give {table.flag(place, 'mfi')}, and the highest counts"
    elif any(cell[:1].isdecimal() for cell in cells):
        hint = "if it holds strengths, put plain MFIs such as 5400 in their place, under MFI"
    else:
        hint = f"if it says which beads are positive, give {table.flag(place, 'result')}"
    condition = "To count every row as an antibody"
    if any(name.startswith("mfi") for name in table.headings):
        condition = "Only if it cannot make a bead positive"
    table.ask_about(
        place,
        f"the column {heading!r} is not understood, and may say which antibodies count; "
        f"{hint}. {condition}, give {table.flag(place, IGNORE)}",
    )


def check_bead_columns(table: InputTable, names: ColumnNames) -> None:
    """Refuse an unknown column that may hold the beads' MFIs, cutoffs or results."""
    has_mfi = any(name.startswith("mfi") for name in table.headings)
    for place, heading in enumerate(table.header):
        if names[place] is not None:
            continue
        cells = set(table.own_cells(place))
        has_numbers = any(cell[:1].isdecimal() for cell in cells)
        may_be_mfi = has_numbers and not has_mfi and _STRENGTH_WORDS.intersection(words(heading))
        may_be_cutoff = has_numbers and _CUTOFF.search(heading)
        if may_be_mfi or may_be_cutoff or excluding_value(heading, cells, of_arcs=True) is not None:
            ask_about_strength(table, place)


def check_no_mfi_column(table: InputTable, names: ColumnNames) -> None:
    """Refuse a column of MFIs in the table of donors, where they belong to no one antibody."""
    for place, heading in enumerate(table.header):
        is_mfi = names[place] is None and "mfi" in words(heading) and not is_peak_mfi(heading)
        if is_mfi and not {cell.lower() for cell in table.own_cells(place)} <= UNKNOWN:
            table.ask_about(
                place,
                f"the column {heading!r} is not read in the table of donors; write each MFI "
                "after its antibody, as in A2 (5400), or give a second table with the columns "
                "Recipient, Antibody and MFI. To count every listed antibody whatever its MFI, "
                f"give {table.flag(place, IGNORE)}",
            )
