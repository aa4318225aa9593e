"""Marks that allow a transplant or rule it out. An unclear mark raises ValueError."""

import re
import shlex
from collections.abc import Collection

from kpd.io.cells.values import shown


def _set(text: str) -> set[str]:
    return {word.replace("_", " ") for word in text.split()}


YES = _set("1 1.0 y yes true oui ja ✓ ✔")
NO = _set("0 0.0 n no false non nein ✗ ✘")
COMPATIBLE = _set("compatible compat ok")
INCOMPATIBLE = _set("incompatible incompat not_compatible")
POSITIVE = _set("positive pos + +ve positif")
NEGATIVE = _set("negative neg -ve négatif")
PRESENT = YES | POSITIVE | {"present", "x"}
ABSENT = NO | NEGATIVE | {"absent"}
IN = _set("active available eligible approved accepted enrolled ready ok included")
OUT = _set(
    "withdrawn inactive suspended on_hold hold paused removed excluded ineligible unavailable "
    "deceased died dead transplanted donated declined rejected refused cancelled canceled failed "
    "not_active not_available not_eligible"
)


def normal(text: str) -> str:
    return " ".join(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text).casefold().split())


def column_flag(heading: str, name: str) -> str:
    """Return the flag that gives a heading or a word its meaning, ready to paste into a shell."""
    mapping = shlex.quote(f"{' '.join(heading.split())}={name}")
    return f"--column={mapping}" if heading.startswith("-") else f"--column {mapping}"


def yes_no(text: str, what: str) -> float:
    """Return 1 for a yes or a positive result, and 0 for a no or a negative one."""
    mark = text.casefold()
    if mark not in PRESENT | ABSENT | {"-"}:
        raise ValueError(f"the {what} {shown(text)} is not yes or no, positive or negative")
    return float(mark in PRESENT)


def allows(kind: str, cell: str, column: Collection[str] = ()) -> bool:
    """Return whether a mark allows the transplant.

    `kind` is compatible, incompatible, crossmatch, status, active or withdrawn. `column` has all
    the marks of the same column, in lower case.
    """
    yes, no, hint = {
        "compatible": (YES | COMPATIBLE, NO | INCOMPATIBLE | {"-"}, "yes or no"),
        "incompatible": (NO | COMPATIBLE, YES | INCOMPATIBLE | {"x"}, "yes or no"),
        "crossmatch": (NEGATIVE | COMPATIBLE, POSITIVE | INCOMPATIBLE, "positive or negative"),
        "status": (IN | {"compatible"}, OUT | INCOMPATIBLE, "active or withdrawn"),
        "active": (YES | IN, NO | OUT, "yes or no"),
        "withdrawn": (NO | {""}, YES | OUT | {"x"}, "yes or no"),
    }[kind]
    mark = normal(cell).replace("−", "-").replace("on-hold", "on hold")
    if kind == "compatible" and mark == "x" and yes.isdisjoint(column):
        return True  # beside other ticks it would be a cross
    if kind == "crossmatch" and mark == "-" and "+" in column:
        return True  # alone it may mean not done
    if mark in yes or mark in no:
        return mark in yes
    if kind == "compatible" and mark in POSITIVE | NEGATIVE:
        raise ValueError(
            f"{shown(cell)} under Compatible can mean either; write yes or no, or head the "
            "column Crossmatch if it is one"
        )
    raise ValueError(f"the {kind} mark {shown(cell)} is not understood; write {hint}")
