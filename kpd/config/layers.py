"""Combines config files, presets and overrides into one config."""

import difflib
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from kpd.config.changes import changed, merge, nest, validate
from kpd.config.compat import (
    VERSION_1,
    filled_in,
    for_version_1,
    is_released_study,
    retired,
    with_old_policies,
    with_retired_policies,
    with_retired_presets,
)
from kpd.config.files import NULL, Layer, grids_of, read_layer, section_of, texts_in, version_of
from kpd.config.settings import Settings
from kpd.config.sources import SOURCES
from kpd.config.study import BUNDLE, Config
from kpd.errors import InputError

_TOP_KEYS = {*Config.model_fields, "adjusts_only", "evidence"}


def _evidence(name: str, where: str) -> Any:
    if not preset_path(name).expanduser().is_file():
        raise InputError(f"{where}: {name!r} is neither a bundled preset nor a file")
    file, content = read_layer(preset_path(name))
    if "evidence" not in content:
        raise InputError(f"{where}: {file} has no key `evidence`")
    return content["evidence"]


def _with_evidence(layer: Layer) -> dict[str, Any]:
    """Return a layer's content, with the evidence of each preset that it gives by name.

    A preset's file may itself serve as a layer. Its own evidence is then no part of the config.
    """
    where, content = layer
    named = {
        key: _evidence(name, f"{where}: presets.{key}")
        for key, name in section_of(content, "presets").items()
        if isinstance(name, str) and name not in NULL
    }
    kept = {key: value for key, value in content.items() if key != "evidence"}
    return merge(kept, {"presets": named}) if named else kept


def _adjustment(content: Mapping[str, Any], data: Mapping[str, Any]) -> dict[str, Any]:
    """Return a layer without the experiments, policies and presets that `data` lacks."""
    kept = {name: value for name, value in content.items() if name != "adjusts_only"}
    for name in {"experiments", "presets"} & kept.keys():
        kept[name] = {
            k: v for k, v in section_of(content, name).items() if section_of(data, name).get(k)
        }
    known_policies = {*section_of(data, "policies"), *section_of(data, "policy_sets")}
    for name, experiment in kept.get("experiments", {}).items():
        grids = []
        for grid in grids_of(experiment):
            policies = [name for name in grid["policies"] if name in known_policies]
            if policies:
                grids.append(grid | {"policies": policies})
        if grids_of(experiment):
            kept["experiments"][name] = experiment | {"grids": grids} if grids else {}
    return kept


def _check_dropped(layer: Layer, known: Iterable[str]) -> None:
    for name, experiment in section_of(layer[1], "experiments").items():
        if experiment in NULL and name not in known:
            cause = f"{layer[0]}: experiments.{name}: there is no such experiment to drop"
            near = difflib.get_close_matches(name, known, 1, 0.75)
            if near:
                raise InputError(f"{cause}; did you mean {near[0]}?")
            warnings.warn(cause, stacklevel=1)


def _without_stale_show(data: Mapping[str, Any], content: Mapping[str, Any]) -> dict[str, Any]:
    """A layer that gives an experiment other columns or another layout resets what it prints."""
    reset: dict[str, Any] = {
        name: {"show": []}
        for name, experiment in section_of(content, "experiments").items()
        if isinstance(experiment, Mapping) and experiment.keys() & {"columns", "layout"}
    }
    return merge(data, {"experiments": reset} if reset else {})


class _Stack:
    """The config so far, as layers are merged into it one by one."""

    def __init__(self, start: Mapping[str, Any], known_experiments: set[str]) -> None:
        self.data = _with_evidence(("config", start))
        self.stated: dict[str, Any] = {}  # by the layers themselves
        self.names: list[str] = []
        self.known_experiments = known_experiments

    def add(self, layer: Layer) -> None:
        name = layer[0]
        content = _with_evidence(layer)
        if "adjusts_only" in content:
            content = _adjustment(content, self.data)
        known = self.known_experiments | section_of(self.data, "experiments").keys()
        _check_dropped((name, content), sorted(known))
        self.data = merge(_without_stale_show(self.data, content), content)
        self.stated = merge(self.stated, content)
        if content:
            self.names.append(name)


def _with_joined_sets(data: dict[str, Any], bundled: Mapping[str, Any]) -> dict[str, Any]:
    """Add each bundled set that a policy joins, so that the study's overlay also loads alone."""
    policies = [each for each in section_of(data, "policies").values() if isinstance(each, dict)]
    joined = texts_in([policy.get("sets") for policy in policies])
    empty = {name: () for name in section_of(bundled, "policy_sets") if name in joined}
    return data | {"policy_sets": empty | section_of(data, "policy_sets")} if empty else data


def _with_history(config: Config) -> Config:
    """Fill in the keys that the config's history decides, if it names one."""
    if config.population.history is None:
        return config
    completed: Config = import_module(SOURCES["population.history"]).with_history(config)
    return completed


def combine(base: Layer | None, overlays: Sequence[Layer], explain: bool = False) -> Config:
    """Apply the overlays in order to `base`, or with none to the bundled study.

    An overlay that is complete takes the place of `base`. `explain` warns of what was filled in.
    """
    bundled = read_layer(BUNDLE / "config.yaml")[1]
    old = read_layer(VERSION_1)[1]
    complete = [layer for layer in overlays if version_of(layer) == "2"]
    layers = [layer for layer in overlays if layer not in complete]
    if complete:
        base = complete[-1]
    elif base and (base[1] == bundled or is_released_study(base[1])):
        bundled = base[1]
        base = None
    if base:
        is_old = version_of(base) != "2"
        start: Mapping[str, Any] = {}
        layers.insert(0, base)
    else:
        is_old = any(for_version_1(layer, old) for layer in layers)
        start = bundled
    known = {*old["experiments"], *retired()["experiments"], *bundled["experiments"]}
    stack = _Stack(old if is_old else start, known)
    for layer in layers:
        stack.add(layer)
    where = " with ".join(stack.names) or "config"
    data = stack.data
    if not (base or is_old or is_released_study(bundled)):
        data = with_retired_policies(data)
    if not base:
        data = with_retired_presets(with_old_policies(data, old))
    else:
        data = _with_joined_sets(data, bundled)
    config = validate(Config, data, where)
    filled = filled_in(stack.stated, old) if explain and is_old else []
    if filled:
        warnings.warn(
            f"{where}: a config of version 1, so these are filled in: "
            f"{', '.join(filled)}. State `version: 2` to run only what the file has",
            stacklevel=1,
        )
    return _with_history(config.model_copy(update={"version": 2}))


def preset_path(name: str) -> Path:
    """Return the file of a bundled preset, or else take the name as a path."""
    bundled = BUNDLE / "workflow" / "presets" / f"{name}.yaml"
    return bundled if bundled.is_file() else Path(name)


def preset_layer(name: str, *also: str) -> Layer:
    """Return a preset's settings, and of what it says about the study only the sections `also`."""
    where, content = read_layer(preset_path(name))
    validate(Config, {key: {} for key in content if key not in _TOP_KEYS}, where)
    kept = {*Settings.model_fields, *also}
    return where, {key: value for key, value in content.items() if key in kept}


def changed_by_file(config: Config, name: str) -> Config:
    """Apply a file's or a preset's settings and policies to a config, but not its seed or runs."""
    where, content = preset_layer(name, "policies")
    paired = {"seed": config.seed, "evaluation.runs": config.evaluation.runs}
    return changed(config, {**content, **paired}, where)


def _warn_of_overridden(own: Layer, preset: Layer) -> None:
    """Warn of each value in the user's file that the preset replaces, unless it is the default."""
    lost = []
    bundled = read_layer(BUNDLE / "config.yaml")[1]
    for name in Settings.model_fields:
        defaults = section_of(bundled, name)
        theirs = section_of(preset[1], name)
        for key, value in section_of(own[1], name).items():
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
    """Read a YAML file or the bundled study, then a preset, then `changes` such as {"seed": 2}."""
    overlays = [preset_layer(preset)] if preset else []
    base = None if path is None else read_layer(path)
    if base and overlays:
        _warn_of_overridden(base, overlays[0])
    overlays.append(("the options", nest(changes or {})))
    return combine(base, overlays)


@cache
def default_config() -> Config:
    """Return the bundled config.yaml, which stands wherever the caller gives no config."""
    return load_config()
