"""How config files and overrides combine, and the migration from version 1."""

import difflib
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from kpd.config.settings import Settings
from kpd.config.study import BUNDLE, Config, validate
from kpd.errors import InputError
from kpd.formats.cells.source import Reading, Source
from kpd.formats.cells.trees import load_yaml

Layer = tuple[str, Mapping[str, Any]]
"""Where some config came from, and its content."""
VERSION_1 = BUNDLE / "workflow" / "config-version-1.yaml"
_NAMED = ("policies", "experiments")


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


def _as_typed(value: Any, schema: Any) -> Any:
    """Forgive letter case in the schema's keys, and decimal commas in its numbers."""
    if isinstance(schema, dict) and isinstance(value, dict) and schema:
        spelling = {name.lower(): name for name in schema}
        names = [spelling.get(name.lower(), name) for name in value]
        if len(set(names)) == len(names):
            return {
                n: _as_typed(v, schema.get(n)) for n, v in zip(names, value.values(), strict=True)
            }
    if isinstance(schema, float) and isinstance(value, str):
        whole, comma, decimals = value.partition(",")
        if comma and decimals.isdigit() and (len(decimals) != 3 or whole == "0"):
            return f"{whole}.{decimals}"
    return value


def read_layer(path: str | Path) -> Layer:
    source = Source(path, Reading())
    content = load_yaml(source) or {}
    if not content:
        source.warn("this config is empty, so it changes nothing from the defaults")
    if not isinstance(content, dict):
        raise source.error("a config holds keys and values")
    for warning in source.reading.warnings:
        warnings.warn(warning, stacklevel=2)
    return source.name, _as_typed(content, Config().model_dump())


def _section(content: Mapping[str, Any], name: str) -> dict[str, Any]:
    return found if isinstance(found := content.get(name), dict) else {}


def _version(layer: Layer) -> str:
    return str(layer[1].get("version")).removesuffix(".0")


def _grids(experiment: Any) -> list[dict[str, Any]]:
    grids = experiment.get("grids") if isinstance(experiment, dict) else None
    listed = grids if isinstance(grids, list | tuple) else []
    return [g for g in listed if isinstance(g, dict) and isinstance(g.get("policies"), list)]


def _adjustment(content: Mapping[str, Any], data: Mapping[str, Any]) -> dict[str, Any]:
    """A layer without the experiments, policies and presets that `data` lacks."""
    kept = {name: value for name, value in content.items() if name != "adjusts_only"}
    for name in {"experiments", "presets"} & kept.keys():
        kept[name] = {
            k: v for k, v in _section(content, name).items() if _section(data, name).get(k)
        }
    for name, experiment in kept.get("experiments", {}).items():
        grids = [
            grid | {"policies": policies}
            for grid in _grids(experiment)
            if (policies := [p for p in grid["policies"] if p in _section(data, "policies")])
        ]
        if _grids(experiment):
            kept["experiments"][name] = experiment | {"grids": grids} if grids else {}
    return kept


def _check_dropped(layer: Layer, known: Iterable[str]) -> None:
    for name, experiment in _section(layer[1], "experiments").items():
        if experiment in (None, "null", "None") and name not in known:
            cause = f"{layer[0]}: experiments.{name}: there is no such experiment to drop"
            for near in difflib.get_close_matches(name, known, 1, 0.75):
                raise InputError(f"{cause}; did you mean {near}?")
            warnings.warn(cause, stacklevel=1)


def _for_version_1(layer: Layer, old: Mapping[str, Any]) -> bool:
    """Whether an overlay was written for version 1's experiments: it says so, or drops most."""
    dropped = {name for name, e in _section(layer[1], "experiments").items() if e is None}
    most = dropped <= old["experiments"].keys() and 2 * len(dropped) > len(old["experiments"])
    return _version(layer) == "1" or most


def _filled_in(stated: Mapping[str, Any], old: Mapping[str, Any]) -> list[str]:
    filled = []
    for section in _NAMED:
        for name, entry in old[section].items():
            if name not in _section(stated, section):
                filled.append(f"{section}.{name}")
            elif isinstance(own := stated[section][name], dict):
                filled += [f"{section}.{name}.{key}" for key in entry if key not in own]
    return filled


def combine(base: Layer | None, overlays: Sequence[Layer], explain: bool = False) -> Config:
    """Apply the overlays in order to `base`, or with none to the bundled study.

    An overlay that is complete takes the place of `base`. `explain` warns of what was filled in.
    """
    bundled, old = read_layer(BUNDLE / "config.yaml"), read_layer(VERSION_1)[1]
    complete = [layer for layer in overlays if _version(layer) == "2"]
    layers = [layer for layer in overlays if layer not in complete]
    base = complete[-1] if complete else None if base and base[1] == bundled[1] else base
    is_old = _version(base) != "2" if base else any(_for_version_1(o, old) for o in layers)
    start = old if is_old else {} if base else bundled[1]
    data, stated, names = dict(start), dict[str, Any](), []
    for layer in [*filter(None, [base]), *layers]:
        content = _adjustment(layer[1], data) if "adjusts_only" in layer[1] else layer[1]
        known = [name for c in (data, old, bundled[1]) for name in _section(c, "experiments")]
        _check_dropped((layer[0], content), known)
        data, stated = merge(data, content), merge(stated, content)
        names += [layer[0]] if content else []
    if base is None:  # an overlay may name a policy that only version 1 had
        grids = [g for e in _section(data, "experiments").values() for g in _grids(e)]
        for name in old["policies"].keys() - _section(data, "policies").keys():
            if _section(data, "policies") and any(name in g["policies"] for g in grids):
                data["policies"] = data["policies"] | {name: old["policies"][name]}
    config = validate(Config, data, " with ".join(names) or "config")
    if explain and is_old and (filled := _filled_in(stated, old)):
        warnings.warn(
            f"{' with '.join(names)}: a config of version 1, so these are filled in: "
            f"{', '.join(filled)}. State `version: 2` to run only what the file has",
            stacklevel=1,
        )
    return config.model_copy(update={"version": 2})


def preset_path(name: str) -> Path:
    """A bundled preset, or else a file."""
    bundled = BUNDLE / "workflow" / "presets" / f"{name}.yaml"
    return bundled if bundled.is_file() else Path(name)


def preset_layer(name: str) -> Layer:
    """A preset's settings, without what it says about the study."""
    where, content = read_layer(preset_path(name))
    return where, {key: value for key, value in content.items() if key in Settings.model_fields}


def load_config(
    path: str | Path | None = None,
    changes: Mapping[str, Any] | None = None,
    *,
    preset: str | None = None,
) -> Config:
    """A YAML file or the bundled study, then a preset, then `changes` such as `{"seed": 2}`."""
    overlays = [preset_layer(preset)] if preset else []
    overlays.append(("the options", nest(changes or {})))
    return combine(None if path is None else read_layer(path), overlays)
