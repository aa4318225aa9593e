"""Whether a column, key or sheet that kpd does not know may rule a transplant out.

It may if its name or its values speak of compatibility or of availability. A bare yes or no under
a harmless name does not. Anything else is left out with a warning.
"""

import re
from collections.abc import Collection, Iterable

from kpd.io.cells import marks
from kpd.io.cells.marks import normal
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
_NEGATION = re.compile(r"\b(not|no|non|never)\b")
_ALLOWING = marks.IN | marks.COMPATIBLE
_RESULTS = marks.POSITIVE | {"fail", "pending"}


def _says_unavailable(value: str) -> bool:
    return value in marks.OUT or bool(_VALUE_AWAY.search(value))


def _all_clear(name: str, values: set[str]) -> bool:
    """Return whether every value allows the transplant, under a name that may rule it out."""
    if _NEGATION.search(name):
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


def _fitting_kinds(name: str, of_arcs: bool) -> list[str]:
    """Return the kinds of mark that a heading may stand over. It must say what a yes means."""
    kinds = ["status", "crossmatch"] if of_arcs else ["status"]
    rest = _NAME_AGAINST.sub("", name)
    is_against = rest != name
    if is_against or _NAME_FOR.search(name):
        yes_rules_out = is_against != bool(_NEGATION.search(rest))
        kinds.append("withdrawn" if yes_rules_out else "active")
    return kinds


def mark_of(heading: str, cells: Iterable[str], of_arcs: bool) -> tuple[str, list[str]] | None:
    """Return the name under which a column can be read as marks, and the values it rules out."""
    name = normal(heading)
    values = sorted({cell.lower() for cell in cells})
    for kind in _fitting_kinds(name, of_arcs):
        try:
            ruled_out = [value for value in values if not marks.allows(kind, value, values)]
        except ValueError:
            continue
        is_donors = not of_arcs and "donor" in name.split() and kind != "withdrawn"
        if ruled_out:
            return f"donor_{kind}" if is_donors else kind, ruled_out
    return None


def unknown_cause(what: str, label: str, value: str) -> str:
    """Say why a column, a key or a sheet cannot be passed over."""
    return (
        f"the {what} {label!r} is not understood, and a value such as {shown(value)} may rule a "
        "transplant out"
    )


def ignore_hint(flag: str) -> str:
    return f"take out anything that it rules out, and then give {flag}"


def excluding_value_in_sheet(title: str, rows: list[list[str]], ids: Collection[str]) -> str | None:
    """Return a value that may rule a transplant out, by a sheet's title or its words on `ids`."""
    cells = [cell for row in rows for cell in row if cell]
    texts = {cell.casefold() for cell in cells}
    tokens = {token for text in texts for token in re.split(r"[\s,;:()]+|\.(?!\w)", text)}
    names_someone = not (texts | tokens).isdisjoint(ids)
    name = normal(title)
    if names_someone or _NAME_AGAINST.search(name) or re.search(_TESTED, name):
        value = excluding_value(title, cells, of_arcs=True)
        if value is not None:
            return value
    if not names_someone:
        return None
    first_row, *rest = rows
    for column, heading in enumerate(first_row):
        below = [row[column] for row in rest if column < len(row)]
        value = excluding_value(heading, below, of_arcs=True)
        if value is not None:
            return f"{heading}: {value}"
    return None


def is_alarming(note: str) -> bool:
    return excluding_value("", [note], of_arcs=True) is not None
