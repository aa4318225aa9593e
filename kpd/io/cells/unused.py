"""Whether a column, key or sheet that kpd does not know may rule a transplant out.

It may if its name or its values speak of compatibility or of availability. A bare yes or no under
a harmless name does not. Anything else is left out with a warning.
"""

import re
from collections.abc import Collection, Iterable

from kpd.io.cells import marks
from kpd.io.cells.input_file import IGNORE
from kpd.io.cells.marks import column_flag, normal
from kpd.io.cells.values import UNKNOWN, shown

_RULES_OUT = (
    r"withdr[ae]w|exclu[ds]|ineligib|suspen[ds]|on.?hold|paused|inactiv|declined|refus[ea]|reject"
    r"|forbid|veto|blocked|banned|barred|contraindic|unsuitab|unavailab|unfit|ruled|cancel|dropped"
    r"|died\b|opt\w* out"
)
_UNSUITED = r"incompat|not compat|unaccept|dsa\b"
_TESTED = r"cross.?match|x.?match|\w{0,2}xm\b|mfi\b|compat|antibod"
_ALLOWS = (
    r"availab|eligib|active\b|approv|cleared|clearance|accept|suitab|fit\b|ready|proceed|consent"
    r"|allowed|permitted|included?\b|enabled|valid\b|feasib|viable|willing|ok\b|use\b|alive"
)
_NAME_AGAINST = re.compile(
    rf"\b({_RULES_OUT}|{_UNSUITED}|hold\b|remov|deceased$|dead\b|death|transplanted|avoid|fail"
    r"|disabled|deleted|skip|do.?n.?t\b|decline|block\b)"
)
_NAME_FOR = re.compile(rf"\b({_ALLOWS}|compat)")
_NAME_OF_STATE = re.compile(rf"\b({_TESTED}|status\b)")
_VALUE_AWAY = re.compile(
    rf"\b({_RULES_OUT}|(not|no longer) (\w+ )?({_ALLOWS})"
    r"|do ?n.?t (use|match|offer|give|transplant)"
    r"|(?<!previously )transplanted|deceased(?!.donor)|removed from)"
)
_VALUE_UNSUITED = re.compile(rf"\b({_UNSUITED}|cross.?match|\w{{0,2}}xm\b)")
# These are about the person, or about why the pair joined.
_HARMLESS = re.compile(
    r"\b(rh|rhd|rhesus|sex|gender|male|female|wife|spouse|marital|civil|employment|insurance"
    r"|smok\w*|diabet\w*|dialysis|cmv|ebv|hiv|hbv|hcv|htlv|hep\w*|sero\w*|vaccin\w*|covid"
    r"|sensiti[sz]\w*|previous\w*|prior|reason|indication|name|surname|address"
    r"|cigarettes?|tobacco|alcohol)\b"
)
_ALLOWING = marks.IN | marks.COMPATIBLE
_RESULTS = marks.POSITIVE | {"fail", "pending"}


def _says_unavailable(value: str) -> bool:
    return value in marks.OUT or bool(_VALUE_AWAY.search(value))


def _all_clear(name: str, values: set[str]) -> bool:
    """Return whether every value allows the transplant, under a name that may rule it out."""
    if re.search(r"\b(not|no|non|never)\b", name):
        return False
    if _NAME_AGAINST.search(name):
        return values <= marks.NO | {""}
    if _NAME_FOR.search(name):
        return values <= marks.YES | _ALLOWING
    return values <= _ALLOWING | marks.NEGATIVE


def excluding_value(heading: str, cells: Iterable[str], of_arcs: bool) -> str | None:
    """Return a value that may rule a transplant out, if there is one.

    A test's result, such as positive, counts only in a table `of_arcs`.
    """
    name = normal(heading)
    values = {normal(cell) for cell in set(cells)}
    stated = sorted(values - UNKNOWN)
    if not stated:
        return None
    for value in stated:
        if _says_unavailable(value):
            return value
    if _HARMLESS.search(name) and not re.search(rf"\b({_RULES_OUT}|cross.?match)", name):
        return None
    for value in stated:
        if _VALUE_UNSUITED.search(value) or (of_arcs and value in _RESULTS):
            return value
    speaks = any(kind.search(name) for kind in (_NAME_AGAINST, _NAME_FOR, _NAME_OF_STATE))
    speaks = speaks or not _ALLOWING.isdisjoint(stated)
    return stated[0] if speaks and not _all_clear(name, values) else None


def _refusal(heading: str, value: str, what: str, of_arcs: bool) -> ValueError:
    hint = "take out what it rules out, and"
    if what == "column":
        known = "crossmatch" if of_arcs else "status"
        hint = f"say what it is, as in {column_flag(heading, known)}, or"
    return ValueError(
        f"the {what} {shown(heading)} is not understood, and a value such as {shown(value)} may "
        f"rule a transplant out; {hint} wave it through with {column_flag(heading, IGNORE)}"
    )


def check_unused(heading: str, cells: Iterable[str], what: str, of_arcs: bool) -> None:
    """Refuse to pass over a column or a key that may rule a transplant out."""
    value = excluding_value(heading, cells, of_arcs)
    if value is not None:
        raise _refusal(heading, value, what, of_arcs)


def check_unused_sheet(title: str, rows: list[list[str]], ids: Collection[str]) -> None:
    """Refuse a sheet that may rule a transplant out, by its title or what it says of `ids`."""
    cells = [cell for row in rows for cell in row if cell]
    texts = {cell.casefold() for cell in cells}
    tokens = {token for text in texts for token in re.split(r"[\s,;:()]+|\.(?!\w)", text)}
    names_someone = not (texts | tokens).isdisjoint(ids)
    name = normal(title)
    if names_someone or _NAME_AGAINST.search(name) or re.search(_TESTED, name):
        check_unused(title, cells, "sheet", of_arcs=True)
    if names_someone:
        first_row, *rest = rows
        for column, heading in enumerate(first_row):
            below = [row[column] for row in rest if column < len(row)]
            value = excluding_value(heading, below, of_arcs=True)
            if value is not None:
                raise _refusal(title, f"{heading}: {value}", "sheet", of_arcs=True)


def is_alarming(note: str) -> bool:
    return excluding_value("", [note], of_arcs=True) is not None
