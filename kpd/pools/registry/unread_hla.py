"""Makes sure that no column or sheet which goes unread holds antibodies or a typing."""

import re
from collections.abc import Collection, Iterable
from itertools import zip_longest

from kpd.io.cells.finding import Sheets
from kpd.io.cells.input_file import IGNORE
from kpd.io.cells.tables import ColumnNames, InputTable
from kpd.io.cells.values import shown
from kpd.pools.hla.antigens import Antigen
from kpd.pools.hla.lists import parse_list
from kpd.pools.hla.names import LOCUS_SPELLINGS, UnknownName
from kpd.pools.hla.nomenclature import TYPED_WITH
from kpd.pools.registry.heading_words import heading_words, meant_headings
from kpd.pools.registry.hla_cells import NO_ANTIBODIES, NOT_TYPED, PRESENT
from kpd.pools.registry.hla_headings import (
    ANTIBODY_WORDS,
    HLA_WORDS,
    HlaColumn,
    Holds,
    hla_columns,
    locus_in,
)

_COUNTS = {"mismatches", "titre", "titer", "hep", "hepatitis", "vitamin"}
_SMALL_NUMBERS = set("123456")
_PLACES = {"ward", "room", "bed", "centre", "center", "site", "postcode", "zip", "address"}
_OF_BLOOD = {"group", "subgroup", "subtype"}  # A1 and A2 are subgroups too
_OF_OTHER_THINGS = _PLACES | _OF_BLOOD | {"door", "floor", "vitamin", "hep", "hepatitis"}
_CODE = re.compile(r"[A-Za-z]*-?\d+")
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


def _names_in(text: str) -> list[Antigen]:
    """Return the HLA names in free text. Beside a word such as ward or subgroup, A2 is not one."""
    said = re.findall(r"[^\W_][\w*:]*(?<![*:])", text)
    is_announced = heading_words(text) & HLA_WORDS
    found = []
    for place, word in enumerate(said):
        named = _antigens(word)
        if not named:
            continue
        beside = heading_words(" ".join(said[max(place - 1, 0) : place + 2]))
        if is_announced or beside.isdisjoint(_OF_OTHER_THINGS):
            found += named
    return found or _antigens(text)


def _has_names(cells: Collection[str], is_expected: bool) -> bool:
    """Return whether cells hold HLA names, other than by chance among codes such as A1 to A40."""
    loci = {each.locus for cell in cells for each in _names_in(cell)}
    are_codes = all(map(_CODE.fullmatch, cells)) and not all(map(_antigens, cells))
    if are_codes and not is_expected:
        return len(loci) > 1 or bool(loci - {"A", "B", "C"})
    return bool(loci)


def _stated(cells: Iterable[str]) -> set[str]:
    return {cell for cell in set(cells) if cell.lower() not in NO_ANTIBODIES | NOT_TYPED}


def _has_numbers(heading: str, cells: set[str], locus: str) -> bool:
    """Return whether cells hold bare antigen numbers. Under an unknown heading, all must."""
    said = heading_words(heading)
    if not locus or said & _COUNTS:
        return False
    is_antigen = [bool(_antigens(cell, locus)) for cell in cells]
    if said & HLA_WORDS or _says_nothing(heading):
        return any(is_antigen)
    is_donors = "donor" in said and locus_in(heading)
    return all(is_antigen) and bool(is_donors or not cells <= _SMALL_NUMBERS)


def _seems_hla(heading: str, cells: set[str], locus: str) -> bool:
    """Return whether a column seems to hold HLA. `locus` is that of any bare numbers in it."""
    said = heading_words(heading)
    is_expected = bool(said & (HLA_WORDS | {"class", "ab"}))
    is_subgroup = said & _OF_BLOOD and cells <= {"A1", "A2", "A1B", "A2B"}
    if not cells or ((said & _PLACES or is_subgroup) and not is_expected):
        return False
    has_names = bool(_antigens(heading)) or _has_names(cells, is_expected)
    return has_names or _has_numbers(heading, cells, locus)


def _says_nothing(heading: str) -> bool:
    """Return whether a heading is blank, or is a program's stand-in such as Unnamed: 3."""
    return all(_FILLER.fullmatch(word) or word in HLA_WORDS for word in heading_words(heading))


def _likeliest(heading: str, beside: HlaColumn | None) -> Holds:
    """Guess what a column holds, by its heading, or else by the column that it continues."""
    said = heading_words(heading)
    if said & (ANTIBODY_WORDS | {"ab", "dsa", "prior"}):
        return Holds.ANTIBODIES
    if "donor" in said:
        return Holds.DONOR_TYPING
    return beside.holds if beside else Holds.ANTIBODIES


def _hint(table: InputTable, place: int, locus: str, likeliest: Holds) -> str:
    """List the flags that give the column a meaning, each with the condition for choosing it."""
    choices = []
    for holds in sorted(_CHOICES, key=lambda holds: holds is not likeliest):
        name, content = _CHOICES[holds]
        flag = table.flag(place, f"{name}_{locus.lower()}" if locus else name)
        choices.append(f"{flag} if it has {content}")
    return f"give {', or '.join(choices)}. If it has no HLA, write {IGNORE} after the = sign"


def _antigen_in(heading: str) -> Antigen | None:
    """Return the antigen that a heading names, other than a gene, Bw4 or DR52, which are read."""
    joined = re.sub(r"(?<![A-Z])([ABC]|CW|D[RQP])[ _-](?=\d)", r"\1", heading.upper())
    said = re.findall(r"[A-Z0-9*:]+", joined)
    named = [each for word in said if word not in LOCUS_SPELLINGS for each in _antigens(word)]
    return next((each for each in named if each.allele or each.locus not in TYPED_WITH), None)


def _is_numbered(table: InputTable, column: int) -> bool:
    """Return whether a column is clearly one of a series A1, A2, ... that holds antigens of A."""
    stems = [re.sub(r"[\W\d_]", "", each) for each in table.header]
    places = [place for place, stem in enumerate(stems) if stem == stems[column]]
    numbers = [re.sub(r"\D", "", table.header[place]) or "1" for place in places]
    locus = locus_in(table.header[column])
    cells = _stated(cell for place in places for cell in table.own_cells(place))
    long_numbers = [cell for cell in cells if re.fullmatch(r"[1-9]\d{3,}", cell)]
    has_mfi = not all(
        any(each.serotypes for each in _antigens(cell, locus)) for cell in long_numbers
    )
    has_antigens = not {cell.lower() for cell in cells} <= PRESENT
    is_run = set(numbers) == {str(number + 1) for number in range(len(places))}
    return is_run and has_antigens and not has_mfi


def _check_not_one_antigen(table: InputTable, place: int) -> None:
    """Refuse a column headed by an antigen, such as A2, whose cells are marks or MFIs."""
    heading = table.header[place]
    antigen = _antigen_in(heading)
    if antigen is None:
        return
    cells = _stated(table.own_cells(place))
    marks = {cell for cell in cells if cell.lower() in PRESENT or not re.search("[A-Za-z]", cell)}
    if antigen.number == 1 and not antigen.allele:
        marks -= {"1"}  # which means the same either way
    if marks and not _is_numbered(table, place):
        table.ask_about(
            place,
            f"the column {heading!r} seems to hold HLA names in its heading, and marks or MFIs in "
            "its cells; write the names in the cells, as in A2 or A2 (2450), under a heading such "
            f"as Unacceptable. Only if it has no HLA, give {table.flag(place, IGNORE)}",
        )


def _check_notes(table: InputTable, columns: dict[int, HlaColumn]) -> None:
    """Refuse a cell's note that holds HLA names. A note on a heading is about nobody."""
    meant = meant_headings(table.header, table.source.reading.columns)
    ignored = {place for place, heading in enumerate(meant) if heading == IGNORE}
    for note in table.notes:
        if note.row <= table.line or note.column in ignored:
            continue
        locus = columns[note.column].locus if note.column in columns else ""
        numbers = re.findall(r"(?<![\w/.-])\d\d?(?::\d+)*(?![\w/-]|\.\d)", note.text)
        if _names_in(note.text) or any(_antigens(number, locus) for number in numbers):
            raise table.error(
                f"a cell's note, {shown(note.text)}, seems to hold HLA names, and notes are not "
                "read; put any antibody or typing that it gives into the cells, and delete it",
                note.row,
            )


def check_columns(table: InputTable, names: ColumnNames) -> None:
    columns = hla_columns(table.header, table.source.reading.columns)
    by_place = {column.place: column for column in columns if column.holds in _CHOICES}
    _check_notes(table, by_place)
    for column in columns:
        if column.holds is Holds.ANTIBODIES:
            _check_not_one_antigen(table, column.place)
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
        if not _seems_hla(heading, cells, locus):
            continue
        goes_on = beside and beside.locus == locus
        if not goes_on and "donor" not in heading_words(heading):
            _check_not_one_antigen(table, place)
        table.ask_about(
            place,
            f"the column {table.label(place)!r} seems to hold HLA names, and a donor might be "
            "cleared wrongly without them; "
            f"{_hint(table, place, locus, _likeliest(heading, beside))}",
        )


def check_sheets(sheets: Sheets, ids: Collection[str]) -> None:
    """Refuse an unknown sheet that has HLA names beside the pool's ids."""
    for title, sheet in list(sheets.remaining.items()):
        cells = _stated(cell for _, row in sheet.rows for cell in row)
        others = {cell for cell in cells if cell.casefold() not in ids}
        if others == cells and title.casefold() not in ids:
            continue
        is_expected = any(heading_words(text) & HLA_WORDS for text in (title, *others))
        rows = (row for _, row in sheet.rows)
        columns = [[cell for cell in column if cell in others] for column in zip_longest(*rows)]
        has_names = any(
            _names_in(top) or _seems_hla(top, set(rest), "") for top, *rest in filter(None, columns)
        )
        if has_names or (is_expected and _has_names(others, is_expected=True)):
            del sheets.remaining[title]  # so that there is no second question about it
            sheets.source.ask(
                f"the sheet {title!r} seems to hold HLA names; give antibodies a row each, under "
                "the headings Recipient, Antibody and MFI. Only if it holds no antibody and no "
                f"donor's typing, give {sheets.ignore_flag(title)}"
            )
