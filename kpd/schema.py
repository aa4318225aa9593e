"""The types of value that a config holds, and the base class of its sections."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

MAX_PAIRS = 10_000
MAX_CAP = 100


def _number(value: Any) -> Any:
    """Refuse true and false, which Pydantic would take as 1 and 0."""
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _none(value: Any) -> Any:
    """Return None for the text that stands for it, since `snakemake --config` passes only text."""
    return None if isinstance(value, str) and value.lower() in ("null", "none", "~") else value


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


# Adding 0.0 turns -0.0 into 0.0, so that both name the same job.
Real = Annotated[float, BeforeValidator(_number), AfterValidator(lambda x: x + 0.0)]
Count = Annotated[int, BeforeValidator(_number), Field(ge=0)]
Positive = Annotated[Count, Field(ge=1)]
Share = Annotated[Real, Field(ge=0, le=1)]
Rate = Annotated[Real, Field(ge=0, le=MAX_PAIRS)]
Points = Annotated[Real, Field(ge=-1e9, le=1e9)]
Cap = Annotated[Count, Field(le=MAX_CAP)]
OrNone = BeforeValidator(_none)
AnyCase = BeforeValidator(_lower)


def one_of(names: Iterable[str]) -> AfterValidator:
    """Return a validator that accepts only these names."""

    def check(name: str) -> str:
        if name not in names:
            raise ValueError(f"{name!r} is not one of {', '.join(names)}")
        return name

    return AfterValidator(check)


def key(default: Any, meaning: str) -> Any:
    """Declare a config key, with its default and its description."""
    return Field(default, description=meaning)


class Section(BaseModel):
    """A part of the config. It is immutable, and refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def __repr_args__(self) -> Iterable[tuple[str | None, Any]]:
        """Return only the keys that differ from their defaults, to keep the repr short."""
        fields = type(self).model_fields
        return [(name, value) for name, value in self if value != fields[name].default]


def _typed(value: Any) -> Any:
    """Convert text to numbers and booleans, since the config's reader leaves scalars as text."""
    if isinstance(value, dict):
        return {name: _typed(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_typed(item) for item in value]
    if not isinstance(value, str):
        return value
    for parse in (int, float):
        with suppress(ValueError):
            number = parse(value)
            if math.isfinite(number):
                return number
    return {"true": True, "false": False}.get(value.lower(), value)


Params = Annotated[dict[str, Any], AfterValidator(_typed)]
"""Keyword arguments for a user's own code."""


def _names(given: Any) -> Any:
    """Return a list of names, which may be given as text with commas or spaces between them."""
    return given.replace(",", " ").split() if isinstance(given, str) else given or ()


Names = Annotated[tuple[str, ...], BeforeValidator(_names)]
