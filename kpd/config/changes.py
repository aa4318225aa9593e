"""Applies changes to settings, and explains those that are not valid.

A change is a value for a dotted key, such as `programme.pair_rate`. Nested keys work too.
"""

import difflib
import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ValidationError,
)

from kpd.config.expressions import note_place
from kpd.config.settings import Settings
from kpd.errors import InputError

_MULTIPLE = re.compile(r"(\d+\.?\d*|\.\d+)\s*[x×]")
_POINTS = re.compile(r"(policy|policies\.[^.]+)\.points\b")


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Merge nested keys and replace lists, as Snakemake does. A table of points is replaced too."""
    merged = dict(base)
    for name, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(merged.get(name), Mapping)
        is_table = name == "points" and base.get("rule") == "points"
        merged[name] = merge(merged[name], value) if nested and not is_table else value
    return merged


def nest(dotted: Mapping[str, Any]) -> dict[str, Any]:
    """Turn {"a.b": 1} into {"a": {"b": 1}}."""
    nested: dict[str, Any] = {}
    for path, value in dotted.items():
        table = _POINTS.match(path)
        if table and table[0] != path:
            raise InputError(f"{path}: a table of points is replaced whole, so give all {table[0]}")
        first, *rest = path.split(".")
        for part in reversed(rest):
            value = {part: value}
        nested = merge(nested, {first: value})
    return nested


def _holds_keys(path: str, value: Any) -> bool:
    """Whether a value is a mapping of further keys.

    Below a section, a name with a dot is the user's own, such as a partner's, and is not a key.
    """
    if not (isinstance(value, Mapping) and value and all(isinstance(n, str) for n in value)):
        return False
    if _POINTS.fullmatch(path):
        return False
    is_section = "." not in path and path != "mechanisms"
    return is_section or not any("." in name for name in value)


def flatten(changes: Any) -> Any:
    """Turn {"a": {"b": 1}} into {"a.b": 1}. Of two values for one key, the later counts."""
    if not isinstance(changes, Mapping):
        return changes
    dotted: dict[str, Any] = {}
    for path, value in changes.items():
        if _holds_keys(str(path), value):
            dotted |= flatten({f"{path}.{name}": inner for name, inner in value.items()})
        else:
            dotted[path] = value
    return dotted


def value_at(data: Any, path: str) -> Any:
    """Return the value of a dotted key, or None."""
    for name in path.split("."):
        data = data.get(name) if isinstance(data, Mapping) else None
    return data


def multiple_of(value: Any) -> float | None:
    """Return 2 for "2x" and 1 for "own", or None if the value is not a multiple."""
    if value == "own":
        return 1.0
    found = _MULTIPLE.fullmatch(value) if isinstance(value, str) else None
    return float(found[1]) if found else None


def resolved(value: Any, configured: Any) -> Any:
    """Return the value that a change means, which may be a multiple of the configured one."""
    if value == "own":
        return configured
    multiple = multiple_of(value)
    if multiple is None or not isinstance(configured, int | float):
        return value
    scaled = multiple * configured
    if isinstance(configured, float):
        return scaled
    least = 1 if scaled > 0 else 0  # a count is not rounded down to none
    return max(round(scaled), least)


Flat = BeforeValidator(flatten)
Changes = Annotated[dict[str, Any], Flat]
"""Values for dotted keys."""


AnySettings = TypeVar("AnySettings", bound=Settings)


def changed(
    settings: AnySettings, changes: Mapping[str, Any], where: str = "the settings"
) -> AnySettings:
    """Return a validated copy of the settings with these changes. An error begins with `where`."""
    nested = nest(changes)
    sections = settings.model_dump(include=set(nested))
    return validate(type(settings), dict(settings) | merge(sections, nested), where)


Model = TypeVar("Model", bound=BaseModel)


def _homes(name: str) -> list[str]:
    """Return the sections that have a key of this name."""
    sections = Settings().model_dump().items()
    homes = [home for home, keys in sections if isinstance(keys, dict) and name in keys]
    return ["policies.NAME"] if name == "points" else homes


def _explain(error: Any, known: Iterable[str]) -> str:
    path = [str(part) for part in error["loc"] if part != "[key]"]
    if error["loc"][-3:-2] == ("points",) and error["loc"][-1] == "[key]":
        path.pop()  # the cause quotes the expression
    if error["type"] == "extra_forbidden":
        near = difflib.get_close_matches(path[-1].lower(), known, 1)
        homes = [f"{home}.{name}" for name in near for home in _homes(name) if [home] != path[:-1]]
        if near == path[-1:] and near[0] in Settings.model_fields:
            homes = [f"{near[0]} at the top level"]
        cause = "unknown key" + (f"; did you mean {(homes or near)[0]}?" if near else "")
    elif error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    elif error["type"] == "float_parsing":
        cause = f"{error['input']!r:.60} is not a number"
    elif error["type"] == "missing":
        cause = "this key is required"
    elif error["type"] in ("model_type", "dict_type", "tuple_type"):
        shape = "a list" if error["type"] == "tuple_type" else "keys and values"
        cause = f"expected {shape}, not {error['input']!r:.60}"
    else:
        cause = f"{error['msg'].removeprefix('Input ')}, not {error['input']!r:.60}"
    return f"{'.'.join(path)}: {cause}" if path else cause


def validate(model: type[Model], data: object, where: str) -> Model:
    """Make a model from data, or raise an `InputError` that names the key and the cause."""
    try:
        made = model.model_validate(data)
    except ValidationError as error:
        # A misspelt key also leaves one missing, and is the better thing to point out.
        first = min(error.errors(), key=lambda found: found["type"] == "missing")
        schema = model.model_json_schema()
        parts = [schema, *schema.get("$defs", {}).values()]
        known = [name for part in parts for name in part.get("properties", {})]
        raise InputError(f"{where}: {_explain(first, known)}") from None
    if isinstance(made, Settings):
        for key, texts in made.expressions.items():
            note_place(texts, f"{where}: {key}")
    return made
