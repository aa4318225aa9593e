"""How config files and overrides combine, and the migration from version 1."""

import difflib
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from kpd.config.dotted import merge, nest
from kpd.config.settings import Settings
from kpd.config.study import BUNDLE, Config, validate
from kpd.errors import InputError
from kpd.formats.cells.input_file import InputFile, Reading
from kpd.formats.cells.trees import load_yaml

AnySettings = TypeVar("AnySettings", bound=Settings)
Layer = tuple[str, Mapping[str, Any]]
"""Where some config came from, and its content."""
VERSION_1 = BUNDLE / "workflow" / "config-version-1.yaml"
_TOP_KEYS = {*Config.model_fields, "adjusts_only"}
_NAMED = ("policies", "experiments")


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
    """A YAML file's name for messages, and its content."""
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


def _section(content: Mapping[str, Any], name: str) -> dict[str, Any]:
    found = content.get(name)
    return found if isinstance(found, dict) else {}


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
    known_policies = {*_section(data, "policies"), *_section(data, "policy_sets")}
    for name, experiment in kept.get("experiments", {}).items():
        grids = []
        for grid in _grids(experiment):
            policies = [name for name in grid["policies"] if name in known_policies]
            grids += [grid | {"policies": policies}] if policies else []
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
            elif isinstance(stated[section][name], dict):
                lacking = [key for key in entry if key not in stated[section][name]]
                filled += [f"{section}.{name}.{key}" for key in lacking]
    return filled


def _listed_policies(data: Mapping[str, Any]) -> set[str]:
    experiments = _section(data, "experiments").values()
    grids = [grid for experiment in experiments for grid in _grids(experiment)]
    return {str(name) for grid in grids for name in grid["policies"]}


def _with_old_policies(data: dict[str, Any], old: Mapping[str, Any]) -> dict[str, Any]:
    """An overlay may name a policy that only version 1 had."""
    policies = _section(data, "policies")
    lacking = _listed_policies(data) - policies.keys()
    wanted = {name: policy for name, policy in old["policies"].items() if name in lacking}
    return data | {"policies": policies | wanted} if policies else data


def _with_retired_presets(data: dict[str, Any]) -> dict[str, Any]:
    """An overlay may name or adjust a preset that the bundled study no longer has."""
    presets = _section(data, "presets")
    named = set(presets)
    for experiment in _section(data, "experiments").values():
        for part in [experiment, *_grids(experiment)] if isinstance(experiment, dict) else ():
            listed = part.get("presets")
            named |= set(map(str, listed)) if isinstance(listed, list | tuple) else set()
    retired = load_yaml(InputFile(BUNDLE / "workflow" / "retired-presets.yaml", Reading()))
    wanted = {name: preset for name, preset in retired.items() if name in named}
    return data | {"presets": merge(wanted, presets)} if wanted else data


class _Stack:
    """Layers, merged one by one over a start."""

    def __init__(self, start: Mapping[str, Any], known_experiments: set[str]) -> None:
        self.data = dict(start)
        self.stated: dict[str, Any] = {}  # by the layers themselves
        self.names: list[str] = []
        self.known_experiments = known_experiments

    def add(self, layer: Layer) -> None:
        name, content = layer
        if "adjusts_only" in content:
            content = _adjustment(content, self.data)
        known = self.known_experiments | _section(self.data, "experiments").keys()
        _check_dropped((name, content), sorted(known))
        self.data = merge(self.data, content)
        self.stated = merge(self.stated, content)
        if content:
            self.names.append(name)


def combine(base: Layer | None, overlays: Sequence[Layer], explain: bool = False) -> Config:
    """Apply the overlays in order to `base`, or with none to the bundled study.

    An overlay that is complete takes the place of `base`. `explain` warns of what was filled in.
    """
    bundled = read_layer(BUNDLE / "config.yaml")[1]
    old = read_layer(VERSION_1)[1]
    complete = [layer for layer in overlays if _version(layer) == "2"]
    layers = [layer for layer in overlays if layer not in complete]
    if complete:
        base = complete[-1]
    elif base and base[1] == bundled:
        base = None
    if base:
        is_old = _version(base) != "2"
        start: Mapping[str, Any] = {}
        layers.insert(0, base)
    else:
        is_old = any(_for_version_1(layer, old) for layer in layers)
        start = bundled
    stack = _Stack(old if is_old else start, {*old["experiments"], *bundled["experiments"]})
    for layer in layers:
        stack.add(layer)
    where = " with ".join(stack.names) or "config"
    data = stack.data if base else _with_retired_presets(_with_old_policies(stack.data, old))
    config = validate(Config, data, where)
    filled = _filled_in(stack.stated, old) if explain and is_old else []
    if filled:
        warnings.warn(
            f"{where}: a config of version 1, so these are filled in: "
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
    validate(Config, {key: {} for key in content if key not in _TOP_KEYS}, where)
    return where, {key: value for key, value in content.items() if key in Settings.model_fields}


def changed(settings: AnySettings, changes: Mapping[str, Any], where: str) -> AnySettings:
    """A checked copy, with other values for dotted keys."""
    return validate(type(settings), merge(settings.model_dump(), nest(changes)), where)


def changed_by_file(config: Config, name: str) -> Config:
    """The config with the settings of a file or a preset over it, but its own seed and runs."""
    where, content = preset_layer(name)
    paired = {"seed": config.seed, "evaluation": config.evaluation.model_dump()}
    return changed(config, {**content, **paired}, where)


def _warn_of_overridden(own: Layer, preset: Layer) -> None:
    """A value that only repeats the default, as in a copy of config.yaml, is no loss."""
    lost = []
    bundled = read_layer(BUNDLE / "config.yaml")[1]
    for name in Settings.model_fields:
        defaults = _section(bundled, name)
        theirs = _section(preset[1], name)
        for key, value in _section(own[1], name).items():
            if key in theirs and value not in (theirs[key], defaults.get(key)):
                lost.append(f"{name}.{key}")
    if lost:
        warnings.warn(
            f"{own[0]}: the preset comes after this file, and replaces its {', '.join(lost)}",
            stacklevel=1,
        )


def load_config(
    path: str | Path | None = None,
    changes: Mapping[str, Any] | None = None,
    *,
    preset: str | None = None,
) -> Config:
    """A YAML file or the bundled study, then a preset, then `changes` such as `{"seed": 2}`."""
    overlays = [preset_layer(preset)] if preset else []
    base = None if path is None else read_layer(path)
    if base and overlays:
        _warn_of_overridden(base, overlays[0])
    overlays.append(("the options", nest(changes or {})))
    return combine(base, overlays)
