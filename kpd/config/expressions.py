"""The config's values that are expressions: limits, the terms of points, and measures."""

from collections.abc import Iterable
from functools import partial
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainValidator

from kpd.errors import errors_at
from kpd.people.arc_values import check_alone
from kpd.people.expressions import Written, parse, shown


def checked(given: Any, is_condition: bool = False) -> str:
    """Return an expression's text, or raise ValueError if it has a fault that needs no data."""
    if isinstance(given, bool) or not isinstance(given, str | int | float):
        raise ValueError(f"expected an expression, not {given!r:.60}")
    text = given if isinstance(given, Written) else Written(str(given).strip())
    with errors_at(shown(text)):
        check_alone(text, is_condition)
    if is_condition and not parse(text).fields:
        raise ValueError(f"{shown(text)} has no field, so it is the same for every transplant")
    return text


def _listed(given: Any) -> Any:
    """Take one text as one limit, and null as none."""
    if given is None or (isinstance(given, str) and given.lower() in ("", "null", "none", "[]")):
        return ()
    return (given,) if isinstance(given, str) else given


def note_place(texts: Iterable[str], place: str) -> None:
    """Tell expressions where they were written, unless they know that already."""
    for text in texts:
        if isinstance(text, Written) and not text.place:
            text.place = place


Term = Annotated[str, PlainValidator(checked, str)]
_Limit = Annotated[str, PlainValidator(partial(checked, is_condition=True), str)]
Limits = Annotated[
    tuple[_Limit, ...], BeforeValidator(_listed), AfterValidator(lambda v: tuple(dict.fromkeys(v)))
]
