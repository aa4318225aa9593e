"""Reads one config file."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kpd.config.study import Config
from kpd.io.cells.input_file import InputFile, Reading
from kpd.io.cells.trees import load_yaml

NULL = (None, "null", "Null", "NULL", "none", "None", "~")  # `--config` delivers it as text
Layer = tuple[str, Mapping[str, Any]]
"""Where some config came from, and its content."""


def as_typed(value: Any, schema: Any) -> Any:
    """Forgive letter case in the schema's keys, and decimal commas in its numbers."""
    if isinstance(schema, dict) and isinstance(value, dict) and schema:
        spelling = {name.lower(): name for name in schema}
        names = [spelling.get(name.lower(), name) for name in value]
        if len(set(names)) == len(names):
            return {
                n: as_typed(v, schema.get(n)) for n, v in zip(names, value.values(), strict=True)
            }
    if isinstance(schema, float) and isinstance(value, str):
        whole, comma, decimals = value.partition(",")
        if comma and decimals.isdigit() and (len(decimals) != 3 or whole == "0"):
            return f"{whole}.{decimals}"
    return value


def read_keys(path: str | Path, if_not_keys: str) -> tuple[str, dict[str, Any]]:
    """Return a YAML file's name for messages, and its content."""
    source = InputFile(path, Reading())
    content = load_yaml(source) or {}
    if not isinstance(content, dict):
        raise source.error(if_not_keys)
    for warning in source.reading.warnings:
        warnings.warn(warning, stacklevel=3)
    return source.name, content


def read_layer(path: str | Path) -> Layer:
    where, content = read_keys(path, "a config holds keys and values")
    if not content:
        message = "this config is empty, so it changes nothing from the defaults"
        warnings.warn(f"{where}: {message}", stacklevel=2)
    return where, as_typed(content, Config().model_dump())


def section_of(content: Mapping[str, Any], name: str) -> dict[str, Any]:
    found = content.get(name)
    return found if isinstance(found, dict) else {}


def version_of(layer: Layer) -> str:
    return str(layer[1].get("version")).removesuffix(".0")


def grids_of(experiment: Any) -> list[dict[str, Any]]:
    grids = experiment.get("grids") if isinstance(experiment, dict) else None
    listed = grids if isinstance(grids, list | tuple) else []
    return [g for g in listed if isinstance(g, dict) and isinstance(g.get("policies"), list)]


def texts_in(value: Any) -> set[str]:
    """Return every key and text in a part of a config, apart from keys whose value is null."""
    if isinstance(value, dict):
        value = [item for item in value.items() if item[1] not in NULL]
    if isinstance(value, list | tuple):
        return set[str]().union(*map(texts_in, value))
    return {str(value)}
