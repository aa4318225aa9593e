"""Single values as people type them. Each parser raises ValueError with the cause."""

import io
import math
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np

from kpd.arrays import Floats, Ints

_LARGEST = 1e15
_HIDING = ContextVar("hiding", default=False)
_ARC = np.dtype([("source", np.int64), ("target", np.int64), ("weight", float)])
_BLOOD = re.compile(
    r"(?:group|type)?(AB|A|B|O|0)[12]?\(?(?:rhd?)?\(?(?:[-+−–](?:ve)?|pos(?:itive)?|neg(?:ative)?)?\)?",
    re.IGNORECASE,
)
_SUBGROUP = re.compile(r"(?<=A)(?:[12]|int)|(?:(?<=A)|(?<=AB)),?\(?non-?A1B?\)?", re.IGNORECASE)
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
"""A number such as 1,234, whose mark may be for decimals or for thousands."""
UNKNOWN = {"", "-", "–", "—", "?", "na", "n/a", "null", "none", "unknown"}

_ERROR = re.compile(r"#(?:[^\W\d]|[/\\. ¡¿])+|#\S*[!?]|#{3,}|Err:\d{3}")
_AS_FORMULA = re.compile(r'="((?:[^"]|"")*)"')
_NO_ID = re.compile(r"\d(?:[.,]\d+)?e\+\d+|not found|nan|unknown|\?+", re.IGNORECASE)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]?"
_DATE = re.compile(
    rf"\d{{4}}-\d\d-\d\d(?:[ T][\d:]+)?|\d\d?[-. ]+{_MONTH}(?:[-. ]\d+)?|{_MONTH}[-. ]\d\d"
    r"|\d\d?([/.])\d\d?\1\d{2,4}",
    re.IGNORECASE,
)


class Formatted(str):
    """A workbook's number as the cell shows it, such as 007. `plain` is the number itself."""

    plain: str

    def __new__(cls, text: str, plain: str) -> "Formatted":
        formatted = super().__new__(cls, text)
        formatted.plain = plain
        return formatted


HIDDEN_ZERO = Formatted("0", "0")
"""A 0 shown as a blank or a dash. A lookup of an empty cell gives one, and so does a true 0."""


def looks_like_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text))


def check_cell(text: str) -> None:
    """Refuse a spreadsheet's error value, in any language: #N/A, #NV, #¡REF!, #Н/Д."""  # noqa: RUF002
    if _ERROR.fullmatch(text) and (text == text.upper() or not text[1:].isalpha()):
        raise ValueError(
            f"{shown(text)} is a spreadsheet's error value; mend the formula behind it"
        )


@contextmanager
def hiding_values() -> Iterator[None]:
    """Keep users' values out of the messages that are made meanwhile."""
    token = _HIDING.set(True)
    try:
        yield
    finally:
        _HIDING.reset(token)


def shown(value: object) -> str:
    """Return a user's value in a form that is safe and short enough for a message."""
    text = "(not shown)" if _HIDING.get() else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def trim(text: str) -> str:
    """Return a cell's text without padding, or the ="..." that an export puts around text."""
    text = text.replace("\u200b", "").replace("\ufeff", "").strip()
    wrapped = _AS_FORMULA.fullmatch(text)
    return wrapped[1].replace('""', '"').strip() if wrapped else text


def identifier(value: object, what: str) -> str:
    text = trim(value) if isinstance(value, str) else ""
    if not text:
        raise ValueError(f"the {what} id is missing")
    check_cell(text)
    if _NO_ID.fullmatch(text):
        raise ValueError(
            f"the {what} id {shown(text)} is a failed lookup or a rounded number; enter it as text"
        )
    if not text.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs") for c in text):
        raise ValueError(f"the {what} id {shown(text)} holds a control character")
    return text


def number(value: object, what: str) -> float:
    if value is None or value == "":
        raise ValueError(f"the {what} is missing")
    try:
        readable = isinstance(value, str) and "_" not in value
        result = float(str(value).replace("−", "-")) if readable else math.nan
    except ValueError:
        result = math.nan
    if not abs(result) <= _LARGEST:
        raise ValueError(f"the {what} {shown(value)} is not a finite number within ±{_LARGEST:g}")
    return result


def whole(text: str, what: str) -> int:
    result = number(text, what)
    if not result.is_integer():
        raise ValueError(f"the {what} {shown(text)} is not a whole number")
    return int(result)


def within(value: object, what: str, most: float) -> float:
    result = number(value, what)
    if not 0 <= result <= most:
        raise ValueError(f"the {what} {shown(value)} is outside 0 to {most:g}")
    return result


def blood_group(value: object) -> int:
    """Return the ABO group's number, whatever the Rh factor or subgroup."""
    text = "".join(str(value).split()).removesuffix(".0")
    found = _BLOOD.fullmatch(_SUBGROUP.sub("", text, count=1))
    if not found:
        raise ValueError(f"the blood group {shown(value)} is not O, A, B or AB")
    return ("O", "A", "B", "AB").index(found[1].upper().replace("0", "O"))


class ArcColumns(NamedTuple):
    source: Ints
    target: Ints
    weight: Floats


def arc_lines(text: str, delimiter: str | None) -> ArcColumns | None:
    """Parse lines of two whole numbers and a weight in bulk. Return None if any is irregular."""
    if not text.isascii() or not text.strip():
        return None
    try:
        table = np.loadtxt(io.StringIO(text), _ARC, comments=None, delimiter=delimiter, ndmin=1)
    except ValueError:
        return None
    if not (abs(table["weight"]) <= _LARGEST).all():
        return None
    return ArcColumns(table["source"], table["target"], table["weight"])
