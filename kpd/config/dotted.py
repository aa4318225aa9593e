"""Dotted keys, such as `programme.pair_rate`. Wherever they are taken, nested ones are too."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Merge nested keys and replace lists, as Snakemake does."""
    merged = dict(base)
    for name, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(merged.get(name), Mapping)
        merged[name] = merge(merged[name], value) if nested else value
    return merged


def nest(dotted: Mapping[str, Any]) -> dict[str, Any]:
    """Turn {"a.b": 1} into {"a": {"b": 1}}."""
    nested: dict[str, Any] = {}
    for path, value in dotted.items():
        first, *rest = path.split(".")
        for part in reversed(rest):
            value = {part: value}
        nested = merge(nested, {first: value})
    return nested


def _holds_keys(path: str, value: Any) -> bool:
    """Below a section, a dot may be part of a user's own name, such as a partner's."""
    if not (isinstance(value, Mapping) and value and all(isinstance(n, str) for n in value)):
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
    """The value of a dotted key, or None."""
    for name in path.split("."):
        data = data.get(name) if isinstance(data, Mapping) else None
    return data


Flat = BeforeValidator(flatten)
Changes = Annotated[dict[str, Any], Flat]
"""Values for dotted keys."""
