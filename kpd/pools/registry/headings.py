"""What the headings of a pool's tables stand for."""

import re
from collections.abc import Mapping

from kpd.errors import InputError
from kpd.io.cells.input_file import IGNORE
from kpd.io.cells.tables import ColumnNames, words
from kpd.io.cells.values import UNKNOWN, blood_group, shown
from kpd.pools.registry import history_headings, hla_headings, life_dates
from kpd.pools.registry.heading_words import heading_words, meant_headings
from kpd.pools.registry.marked_rows import ALTRUIST_WORDS, PAIRED_WORDS
from kpd.pools.registry.own_headings import names_own_field

_PERSONAL = ("blood_group", "age", "city", "ebv")
_SPELLINGS = {
    "donor": "donor, from, source, from donor",
    "recipient": "recipient, to, target, to recipient, compatible recipient",
    "pair": "pair, couple",
    "from pair": "from pair, donor pair, source pair",
    "to pair": "to pair, recipient pair, target pair",
    "altruist": "altruist, altruist donor, non directed, non directed donor",
    **{
        f"{role} {name}": f"{role} {name.removeprefix('blood_')}"
        for role in ("donor", "recipient")
        for name in _PERSONAL
    },
    "recipient cpra": "cpra, recipient cpra, c cpra, recipient c cpra",
    "recipient prior_donor": "prior donor, recipient prior donor",
    "recipient dialysis_days": "dialysis days, recipient dialysis days",
    "recipient waited": "months waited, months waiting, recipient months waited",
    "score": "score",
    "hla_mismatches": "hla mismatches",
    "failure_chance": "failure chance, failure probability",
    # Marks, of which a table may have several. Their names end in the column's number.
    "compatible": "compatible, hla compatible",
    "incompatible": "incompatible",
    "crossmatch": "crossmatch, cross match, x match",
    "status": "status, pair status",
    "donor status": "donor status",
    "recipient status": "recipient status",
    "active": "active, pair active, eligible, available",
    "donor active": "donor active",
    "recipient active": "recipient active",
    "withdrawn": "withdrawn, excluded",
}
_COLUMNS = {
    frozenset(spelling.split()): name
    for name, spellings in _SPELLINGS.items()
    for spelling in spellings.split(", ")
}
ARC_MARKS = ("compatible", "incompatible", "crossmatch")
MARKS = (*ARC_MARKS, "status", "active", "withdrawn")
_KINDS_OF_CROSSMATCH = {"t", "b", "cell", "flow", "cdc", "virtual", "final", "actual", "physical"}
_BARE_HEADINGS = {"id", "abo", "blood group", "blood type", "cpra", "pra", "age", "status"}
_BLOOD = re.compile(r"(?i)blood|abo|b[gt]")
_OTHER_NAMES = (IGNORE, "waiting", "registration_no", history_headings.ROUND)
_NUMBERING = {"no", "nr", "num", "number", "code", "mrn"}


def _column(heading: str) -> str | None:
    said = heading_words(heading)
    if _COLUMNS.get(said - _KINDS_OF_CROSSMATCH - {"status"}) == "crossmatch":
        return "crossmatch"
    return _COLUMNS.get(said) or _COLUMNS.get(said - {"status"})


def column_names(header: list[str], given: Mapping[str, str]) -> ColumnNames:
    """Return the column that each heading stands for. `given` is the user's own mapping."""
    names = [
        IGNORE if meant == IGNORE and IGNORE in given.values() else _column(meant)
        for meant in meant_headings(header, given)
    ]
    for index, heading in enumerate(header):  # "Donor no." is the id, unless another column is
        weak = _COLUMNS.get(heading_words(heading) - _NUMBERING)
        if names[index] is None and weak in ("donor", "recipient", "pair") and weak not in names:
            names[index] = weak
    return [
        f"{name} {index}" if name and name.split()[-1] in MARKS else name
        for index, name in enumerate(names)
    ]


def _is_blood_group(cell: str) -> bool:
    try:
        blood_group(cell)
    except ValueError:
        return False
    return True


def settled_by_cells(heading: str, cells: list[str], name: str | None) -> str | None:
    """Return what a column stands for, if its heading was taken for the blood group `name`.

    A heading such as Donor type does not mention blood, so some cell must be a blood group.
    """
    stated = {cell.lower() for cell in cells} - UNKNOWN
    is_vague = {"type", "group", "grp", "gp"} & set(words(heading)) and not _BLOOD.search(heading)
    if not is_vague or any(map(_is_blood_group, stated)):
        return name
    marks_altruists = stated & ALTRUIST_WORDS and stated <= ALTRUIST_WORDS | PAIRED_WORDS
    return "altruist" if marks_altruists else None


def is_stray_header(cells: list[str]) -> bool:
    """Return whether a row of the table holds headings, such as ID and ABO, and no data."""
    said = [cell.casefold() for cell in cells]
    return said[0].startswith("```") or sum(word in _BARE_HEADINGS for word in said) > 1


def _is_known(name: str) -> bool:
    is_hla = hla_headings.meaning_of(name) or hla_headings.antibody_table_column(name)
    is_dated = history_headings.history_column(name) or life_dates.life_column(name)
    return bool(_column(name) or is_hla or is_dated or name in _OTHER_NAMES)


def check_mapping(given: Mapping[str, str]) -> None:
    """Refuse a name that stands for nothing. It may lack its role, which a sheet can give."""
    for name in given.values():
        if not (_is_known(name) or _is_known(f"donor_{name}") or names_own_field(name)):
            columns = [*_SPELLINGS, *hla_headings.NAMES, *hla_headings.NAMES_FOR_BEADS]
            columns += [each for each in history_headings.COLUMNS if each not in columns]
            columns += [*life_dates.NAMES, "max_donor_age", "max_hla_mismatches"]
            known = [column.replace(" ", "_") for column in columns]
            cause = f"{shown(name)} is not {IGNORE} or one of {', '.join(known)}"
            own = "a field of your own is donor_NAME or recipient_NAME"
            raise InputError(f"--column: {cause}; {own}")
