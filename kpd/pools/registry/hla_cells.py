"""Cells that hold HLA names or blood groups. Each parser raises ValueError with the cause."""

import re

from kpd.io.cells import marks
from kpd.io.cells.marks import NEGATIVE, NO, YES, normal
from kpd.io.cells.values import UNKNOWN, blood_group, check_cell, shown
from kpd.pools.hla.alleles import is_named, is_usual
from kpd.pools.hla.antigens import Antigen
from kpd.pools.hla.lists import Listed, parse_list
from kpd.pools.hla.names import UnknownName, unknown_at

ALL_GROUPS = frozenset(range(4))
NOT_STATED = {"na", "n/a", "null"}
"""These may mean that there are no antibodies, or that nobody looked."""
NO_ANTIBODIES = {"", "-", "–", "—", "none", "nil", "none detected", "blank"} | NEGATIVE | NOT_STATED
NO_ANTIBODIES |= NO - {"✗", "✘"}  # a cross may mark what is unacceptable
NOT_TYPED = UNKNOWN | {"nt", "nd", "np", "not typed", "not done", "not tested", "pending", "0"}
NOT_TYPED |= {"uuuu", "xxxx"}
_NOT_TESTED = NOT_TYPED - NO_ANTIBODIES - {"np"}
_NOT_AVAILABLE = NOT_STATED | {"np"}  # where a gene may be lacking, these mean that it is
PRESENT = marks.PRESENT | {"p"}
_GENES = {"DRB3": "DRB3", "DRB4": "DRB4", "DRB5": "DRB5", "DR51": "DRB5", "DR52": "DRB3"}
_GENES |= {"DR53": "DRB4", "DRB345": "", "BW4": "BW", "BW6": "BW"}
"""The columns for what a person may lack, each with the locus of its bare numbers."""
_TIME = re.compile(r"(\d+):(\d\d):00")


def _as_typed(part: str, cell: str) -> str:
    """Return the user's own spelling of a part of the cell, or else the whole cell."""
    pattern = r"\W*".join(re.findall(r"\w+", part))
    found = re.search(rf"[^\s,;]*\b{pattern}\b[^\s,;]*", cell, re.IGNORECASE)
    return found[0] if found and pattern else cell


def _check_time(cell: str, listed: list[Listed]) -> None:
    """Refuse a time that may stand for several alleles: a spreadsheet makes 03:41 of 02:101."""
    time = _TIME.fullmatch(cell)
    if not time or not listed:
        return
    locus = listed[0].antigen.locus
    hours, minutes = allele = int(time[1]), int(time[2])
    rivals = [(hours - carried, minutes + 60 * carried) for carried in range(1, hours)]
    if not rivals or is_named(locus, allele):
        return
    if not is_usual(locus, allele) or any(is_named(locus, rival) for rival in rivals):
        raise ValueError(
            f"{shown(cell)} is a time, which a spreadsheet makes of several alleles, as it makes "
            "03:41 of 02:101; type the allele again with its locus, as in A*02:101"
        )


def listed_names(cell: str, locus: str = "", is_typing: bool = False) -> list[Listed]:
    """Return the names in a cell. `locus` is the column's; one for Bw4 or DR52 may say yes."""
    check_cell(cell)
    text = locus if locus in _GENES and normal(cell) in PRESENT else cell
    is_second_dr = locus.startswith("DR") and re.fullmatch(r"(5[123][\s,;/]*)+", cell)
    try:
        listed = parse_list(text, "DR" if is_second_dr else _GENES.get(locus, locus), is_typing)
    except UnknownName as error:
        raise ValueError(
            f"{shown(_as_typed(error.args[0], cell))} is not an HLA antigen or allele that kpd "
            "knows; write names such as A2, Cw7 or DRB1*15:01"
            + ("" if is_typing else ", and one MFI as in A2 (5400)")
        ) from None
    _check_time(cell, listed)
    return listed


def typed_antigens(cell: str, locus: str) -> list[Antigen]:
    """Return the antigens in a cell of a typing.

    A cell that is not typed gives an unknown antigen, or the locus would be read as homozygous.
    """
    mark = normal(cell)
    is_unknown = mark in _NOT_TESTED or (mark in _NOT_AVAILABLE and locus not in _GENES)
    if is_unknown and locus and not locus.startswith("BW"):  # the typing at B tells Bw4 and Bw6
        genes = ["DRB3", "DRB4", "DRB5"] if locus == "DRB345" else [_GENES.get(locus, locus)]
        return [unknown_at(gene) for gene in genes]
    if mark in NOT_TYPED or (locus in _GENES and mark in marks.ABSENT):
        return []
    return [each.antigen for each in listed_names(cell, locus, is_typing=True)]


def listed_antibodies(cell: str, locus: str = "") -> list[Listed]:
    mark = normal(cell)
    if mark in NO_ANTIBODIES:
        return []
    if mark in _NOT_TESTED:
        raise ValueError(
            f"{shown(cell)} leaves the antibodies unknown, so no donor can be cleared; list them, "
            "write none, or mark the pair as withdrawn in a column Status"
        )
    listed = listed_names(cell, locus, is_typing=False)
    is_blank = re.fullmatch(r"([-–—\s,;0]|N/?A)*", cell.upper())  # as a bead with no antigen has
    if not (listed or is_blank) or not all(each.antigen.splits for each in listed):
        raise ValueError(
            f"{shown(cell)} does not say which antigens are unacceptable; write their names in "
            "this cell, or write none"
        )
    return listed


def accepted_groups(cell: str) -> frozenset[int]:
    """Return the blood groups that a patient accepts beyond the usual: all, none or a list."""
    check_cell(cell)
    mark = normal(cell)
    if mark in YES | {"x", "any", "all"}:
        return ALL_GROUPS
    if mark in NO | UNKNOWN:
        return frozenset()
    names = re.findall(r"[^\s,;/]+", cell.upper())
    if not set(names) <= {"O", "0", "A", "B", "AB"}:
        raise ValueError(
            f"{shown(cell)} is not yes, no or a list of the blood groups O, A, B and AB; "
            "kpd does not tell subgroups apart"
        )
    return frozenset(map(blood_group, names))
