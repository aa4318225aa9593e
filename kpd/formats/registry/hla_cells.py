"""Cells that hold HLA names or blood groups. Each parser raises ValueError with the cause."""

import re

from kpd.formats.cells.marks import NEGATIVE, NO, POSITIVE, YES, normal
from kpd.formats.cells.values import UNKNOWN, blood_group, check_cell, shown
from kpd.hla.antigens import Antigen
from kpd.hla.lists import Listed, parse_list
from kpd.hla.names import UnknownName, unknown_at

ALL_GROUPS = frozenset(range(4))
NOT_STATED = {"na", "n/a", "null"}
"""These may mean that there are no antibodies, or that nobody looked."""
NO_ANTIBODIES = {"", "-", "–", "—", "none", "nil", "none detected", "blank"} | NEGATIVE | NOT_STATED
NO_ANTIBODIES |= NO - {"✗", "✘"}  # a cross may mark what is unacceptable
NOT_TYPED = UNKNOWN | {"nt", "nd", "np", "not typed", "not done", "not tested", "pending", "0"}
NOT_TYPED |= {"uuuu", "xxxx"}
_NOT_TESTED = NOT_TYPED - NO_ANTIBODIES - {"np"}  # which is "not present"
_PRESENT = YES | POSITIVE | {"present", "p", "x"}
_ABSENT = NO | NEGATIVE | {"absent"}
_GENES = {"DRB3": "DRB3", "DRB4": "DRB4", "DRB5": "DRB5", "DR51": "DRB5", "DR52": "DRB3"}
_GENES |= {"DR53": "DRB4", "BW4": "BW", "BW6": "BW"}


def listed_names(cell: str, locus: str = "", is_typing: bool = False) -> list[Listed]:
    check_cell(cell)
    try:
        return parse_list(cell, locus, is_typing)
    except UnknownName as error:
        raise ValueError(
            f"{shown(error.args[0])} is not an HLA antigen or allele that kpd knows; "
            "write names such as A2, Cw7 or DRB1*15:01"
        ) from None


def typed_antigens(cell: str, locus: str) -> list[Antigen]:
    """`locus` is that of the column, if it has one. A column for Bw4 or DR52 may say yes or no."""
    mark = normal(cell)
    if mark in _NOT_TESTED and locus and locus not in _GENES and locus != "BW":
        return [unknown_at(locus)]  # so the locus's other column is not read as two of a kind
    if mark in NOT_TYPED or (locus in _GENES and mark in _ABSENT):
        return []
    if locus in _GENES and (mark in _PRESENT or cell == locus[2:]):
        cell = locus
    return [each.antigen for each in listed_names(cell, _GENES.get(locus, locus), is_typing=True)]


def listed_antibodies(cell: str, locus: str = "") -> list[Listed]:
    mark = normal(cell)
    if mark in NO_ANTIBODIES:
        return []
    if mark in _NOT_TESTED:
        raise ValueError(
            f"{shown(cell)} leaves the antibodies unknown, so no donor can be cleared; list them, "
            "write none, or mark the pair as withdrawn in a column Status"
        )
    listed = listed_names(cell, _GENES.get(locus, locus))
    is_blank = re.fullmatch(r"([-–—\s,;0]|N/?A)*", cell.upper())  # as a bead with no antigen has
    if not (listed or is_blank) or not all(each.antigen.splits for each in listed):
        raise ValueError(
            f"{shown(cell)} does not say which antigens are unacceptable; write their names in "
            "this cell, or write none"
        )
    return listed


def accepted_groups(cell: str) -> frozenset[int]:
    """The donors' blood groups that a patient takes beyond the usual: all, none or a list."""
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
