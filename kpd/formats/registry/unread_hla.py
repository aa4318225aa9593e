"""Makes sure that no column or sheet which goes unread holds antibodies or a typing."""

import re
from collections.abc import Collection, Iterable

from kpd.formats.cells.finding import Sheets
from kpd.formats.cells.input_file import IGNORE
from kpd.formats.cells.marks import column_flag
from kpd.formats.cells.tables import ColumnNames, InputTable
from kpd.formats.registry.heading_words import heading_words
from kpd.formats.registry.hla_cells import NO_ANTIBODIES, NOT_TYPED
from kpd.formats.registry.hla_headings import (
    ANTIBODY_WORDS,
    HLA_WORDS,
    HlaColumn,
    Holds,
    hla_columns,
    locus_in,
)
from kpd.hla.antigens import Antigen
from kpd.hla.lists import parse_list
from kpd.hla.names import UnknownName

_COUNTS = {"mismatches", "titre", "titer", "hep", "hepatitis", "vitamin"}
_SMALL_NUMBERS = set("123456")
_PLACES = {"ward", "room", "bed", "centre", "center", "site", "postcode", "zip", "address"}
_OF_BLOOD = {"group", "subgroup", "subtype"}  # A1 and A2 are subgroups too
_FILLER = re.compile(r"\d+|x\d*|v\d+|unnamed|column\d*|donor|recipient|second")
_CHOICES = {
    Holds.ANTIBODIES: ("unacceptable", "the recipient's antibodies"),
    Holds.DONOR_TYPING: ("donor_hla", "the donor's typing"),
    Holds.RECIPIENT_TYPING: ("recipient_hla", "the recipient's own typing"),
}


def _antigens(text: str, locus: str = "") -> list[Antigen]:
    try:
        return [each.antigen for each in parse_list(text, locus)]
    except UnknownName:
        return []


def _has_names(cells: Collection[str], is_expected: bool) -> bool:
    """A2 among other words might be a ward. It takes more than that, unless names are expected."""
    if cells and all(map(_antigens, cells)):
        return True
    loci = set()
    for cell in cells:
        found = [each for word in re.findall(r"[\w*:]+", cell) for each in _antigens(word)]
        is_announced = is_expected or heading_words(cell) & HLA_WORDS
        if found and (is_announced or len(found) > 1 or found[0].is_molecular):
            return True
        loci |= {each.locus for each in found or _antigens(cell)}
    return len(loci) > 1 or bool(loci - {"A", "B", "C"})


def _stated(cells: Iterable[str]) -> set[str]:
    return {cell for cell in set(cells) if cell.lower() not in NO_ANTIBODIES | NOT_TYPED}


def _has_numbers(heading: str, cells: set[str], locus: str) -> bool:
    """Whether cells are bare numbers at a locus. Under an unknown heading, all must be."""
    said = heading_words(heading)
    if not locus or said & _COUNTS:
        return False
    is_antigen = [bool(_antigens(cell, locus)) for cell in cells]
    if said & HLA_WORDS or _says_nothing(heading):
        return any(is_antigen)
    is_donors = "donor" in said and locus_in(heading)
    return all(is_antigen) and bool(is_donors or not cells <= _SMALL_NUMBERS)


def _seems_hla(heading: str, cells: set[str], locus: str) -> bool:
    """`locus` is that of bare numbers, if the column may have such."""
    said = heading_words(heading)
    is_expected = bool(said & (HLA_WORDS | {"class", "ab"}))
    is_subgroup = said & _OF_BLOOD and cells <= {"A1", "A2", "A1B", "A2B"}
    if not cells or ((said & _PLACES or is_subgroup) and not is_expected):
        return False
    has_names = bool(_antigens(heading)) or _has_names(cells, is_expected)
    return has_names or _has_numbers(heading, cells, locus)


def _says_nothing(heading: str) -> bool:
    """As a blank heading, or what a program puts in its place."""
    return all(_FILLER.fullmatch(word) or word in HLA_WORDS for word in heading_words(heading))


def _likeliest(heading: str, beside: HlaColumn | None) -> Holds:
    """What a column holds, by its heading, or else by the column that it goes on from."""
    said = heading_words(heading)
    if said & (ANTIBODY_WORDS | {"ab", "dsa", "prior"}):
        return Holds.ANTIBODIES
    if "donor" in said:
        return Holds.DONOR_TYPING
    return beside.holds if beside else Holds.ANTIBODIES


def _way_out(heading: str, locus: str, likeliest: Holds) -> str:
    """A wrong choice would drop the column's content, so each comes with its condition."""
    choices = []
    for holds in sorted(_CHOICES, key=lambda holds: holds is not likeliest):
        name, content = _CHOICES[holds]
        flag = column_flag(heading, f"{name}_{locus.lower()}" if locus else name)
        choices.append(f"{flag} if it has {content}")
    return f"give {', or '.join(choices)}. If it has no HLA, write {IGNORE} after the = sign"


def check_columns(table: InputTable, names: ColumnNames) -> None:
    columns = hla_columns(table.header, table.source.reading.columns)
    by_place = {column.place: column for column in columns if column.holds in _CHOICES}
    for place, heading in enumerate(table.header):
        if names[place] is not None:
            continue
        cells = _stated(table.own_cells(place))
        has_numbers = any(cell[0].isdecimal() for cell in cells)
        beside = None
        if has_numbers or _says_nothing(heading):
            beside = by_place.get(place - 1) or by_place.get(place + 1)
        if beside and _says_nothing(heading):  # a third column may follow
            by_place[place] = beside
        locus = locus_in(heading) or (beside.locus if beside else "")
        if _seems_hla(heading, cells, locus):
            shown = heading or f"column {place + 1}"
            raise table.source.error(
                f"the column {shown!r} seems to hold HLA names, and a donor might be cleared "
                f"wrongly without them; {_way_out(shown, locus, _likeliest(heading, beside))}",
                table.place(table.line),
            )


def check_sheets(sheets: Sheets, ids: Collection[str]) -> None:
    """A sheet that is not understood must not have HLA names beside the pool's ids."""
    for title, sheet in sheets.left.items():
        cells = _stated(cell for _, row in sheet.rows for cell in row)
        others = {cell for cell in cells if cell.casefold() not in ids}
        names_someone = others != cells or title.casefold() in ids
        is_expected = any(heading_words(text) & HLA_WORDS for text in (title, *others))
        if names_someone and _has_names(others, is_expected):
            raise sheets.source.error(
                f"the sheet {title!r} seems to hold HLA names; give antibodies a row each, under "
                "the headings Recipient, Antibody and MFI. Only if it holds no antibody and no "
                f"donor's typing, give {column_flag(title, IGNORE)}"
            )
