"""Marks that allow a transplant or rule it out. In doubt, these raise ValueError."""

import re
import shlex
from collections.abc import Collection, Iterable

from kpd.formats.cells.values import UNKNOWN, shown

IGNORE = "ignore"


def _set(text: str) -> set[str]:
    return {word.replace("_", " ") for word in text.split()}


_YES = _set("1 1.0 y yes true oui ja ✓ ✔")
_NO = _set("0 0.0 n no false non nein ✗ ✘")
_COMPATIBLE = _set("compatible compat ok")
_INCOMPATIBLE = _set("incompatible incompat not_compatible")
_POSITIVE, _NEGATIVE = _set("positive pos + +ve positif"), _set("negative neg -ve négatif")
_IN = _set("active available eligible approved accepted enrolled ready ok included")
_OUT = _set(
    "withdrawn inactive suspended on_hold hold paused removed excluded ineligible unavailable "
    "deceased died dead transplanted donated declined rejected refused cancelled canceled failed "
    "not_active not_available not_eligible"
)
_MARKS = (_YES | _NO | _COMPATIBLE | _INCOMPATIBLE | _POSITIVE | _NEGATIVE | _IN | _OUT) - _set(
    "0 0.0 1 1.0"
) | _set("x pending pass fail")
_ALARMING = re.compile(
    r"cross.?match|\b\w{0,2}xm\b|\bdsa|\bmfi\b|compatib|unaccept|withdr[ae]w|exclu[ds]|eligib"
    r"|suspend|on.?hold|inactiv|declin|refus|reject|forbid|veto|block|contraindic|unsuitab|ruled"
    r"|do.?n.t|deceased|\bdied\b|transplanted|remov|cancel|\bstatus\b|\bpositive\b"
)
_HARMLESS = re.compile(r"\b(rh|rhd|rhesus|sex|gender|male|female|wife|spouse)\b")


def _normal(text: str) -> str:
    return " ".join(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text).casefold().split())


def column_flag(heading: str, name: str) -> str:
    return f"--column {shlex.quote(f'{heading}={name}')}"


def check_unused(heading: str, cells: Iterable[str], what: str = "column") -> None:
    """Refuse to pass over something that may rule a transplant out."""
    values, name = {_normal(cell) for cell in set(cells)} - UNKNOWN, _normal(heading)
    if not values or (_HARMLESS.search(name) and not _ALARMING.search(name)):
        return
    marks = sorted(value for value in values if value in _MARKS or _ALARMING.search(value))
    if marks or values <= _YES | _NO or _ALARMING.search(name):
        mapped = f"say what it is, as in {column_flag(heading, 'crossmatch')}, or "
        raise ValueError(
            f"the {what} {shown(heading)} is not understood, and a value such as "
            f"{shown((marks or sorted(values))[0])} may rule a transplant out; "
            f"{mapped if what == 'column' else 'take out what it rules out, and '}"
            f"wave it through with {column_flag(heading, IGNORE)}"
        )


def allows(kind: str, cell: str, column: Collection[str] = ()) -> bool:
    """Whether a mark allows the transplant. `column` has the other marks, in lower case.

    `kind` is compatible, incompatible, crossmatch, status, active or withdrawn.
    """
    yes, no, way_out = {
        "compatible": (_YES | _COMPATIBLE, _NO | _INCOMPATIBLE | {"-"}, "yes or no"),
        "incompatible": (_NO | _COMPATIBLE, _YES | _INCOMPATIBLE | {"x"}, "yes or no"),
        "crossmatch": (_NEGATIVE | _COMPATIBLE, _POSITIVE | _INCOMPATIBLE, "positive or negative"),
        "status": (_IN | {"compatible"}, _OUT | _INCOMPATIBLE, "active or withdrawn"),
        "active": (_YES | _IN, _NO | _OUT, "yes or no"),
        "withdrawn": (_NO | {""}, _YES | _OUT | {"x"}, "yes or no"),
    }[kind]
    mark = _normal(cell).replace("−", "-").replace("on-hold", "on hold")
    if kind == "compatible" and mark == "x" and yes.isdisjoint(column):
        return True  # beside other ticks it would be a cross
    if kind == "crossmatch" and mark == "-" and "+" in column:
        return True  # alone it may mean not done
    if mark in yes or mark in no:
        return mark in yes
    if kind == "compatible" and mark in _POSITIVE | _NEGATIVE:
        raise ValueError(
            f"{shown(cell)} under Compatible can mean either; write yes or no, or head the "
            "column Crossmatch if it is one"
        )
    raise ValueError(f"the {kind} mark {shown(cell)} is not understood; write {way_out}")
