"""What only stored configs need: the defaults of version 1, and retired policies and presets."""

import hashlib
import json
from collections.abc import Mapping
from functools import cache
from typing import Any

from kpd.config.changes import merge
from kpd.config.files import NULL, Layer, grids_of, section_of, texts_in, version_of
from kpd.config.study import BUNDLE
from kpd.io.cells.input_file import InputFile, Reading
from kpd.io.cells.trees import load_yaml

VERSION_1 = BUNDLE / "workflow" / "config-version-1.yaml"
_NAMED = ("policies", "experiments")
_BUNDLED_WITH_0_4 = "bb10360597cf6fc6"  # the digest of that release's config.yaml


def is_released_study(content: Mapping[str, Any]) -> bool:
    """Whether a config is an unedited copy of the one that an earlier release bundled."""
    text = json.dumps(content)
    return hashlib.sha256(text.encode()).hexdigest().startswith(_BUNDLED_WITH_0_4)


def for_version_1(layer: Layer, old: Mapping[str, Any]) -> bool:
    """Whether an overlay was written for version 1's experiments: it says so, or drops most."""
    dropped = {name for name, e in section_of(layer[1], "experiments").items() if e is None}
    most = dropped <= old["experiments"].keys() and 2 * len(dropped) > len(old["experiments"])
    return version_of(layer) == "1" or most


def filled_in(stated: Mapping[str, Any], old: Mapping[str, Any]) -> list[str]:
    """Return the policies, experiments and keys of version 1 that a config does not state."""
    filled = []
    for section in _NAMED:
        for name, entry in old[section].items():
            if name not in section_of(stated, section):
                filled.append(f"{section}.{name}")
            elif isinstance(stated[section][name], dict):
                lacking = [key for key in entry if key not in stated[section][name]]
                filled += [f"{section}.{name}.{key}" for key in lacking]
    return filled


def _listed_policies(data: Mapping[str, Any]) -> set[str]:
    experiments = section_of(data, "experiments").values()
    grids = [grid for experiment in experiments for grid in grids_of(experiment)]
    return {str(name) for grid in grids for name in grid["policies"]}


def with_old_policies(data: dict[str, Any], old: Mapping[str, Any]) -> dict[str, Any]:
    """Add each policy that an overlay names and that only version 1 had."""
    policies = section_of(data, "policies")
    lacking = _listed_policies(data) - policies.keys()
    wanted = {name: policy for name, policy in old["policies"].items() if name in lacking}
    return data | {"policies": policies | wanted} if policies else data


@cache
def retired() -> dict[str, Any]:
    """Return the policies, scenarios and experiments that the bundled study no longer has."""
    file = InputFile(BUNDLE / "workflow" / "retired-policies.yaml", Reading())
    return dict(load_yaml(file))


def _with_retired(data: dict[str, Any], section: str, named: set[str]) -> dict[str, Any]:
    stated = section_of(data, section)
    wanted = {name: entry for name, entry in retired()[section].items() if name in named}
    return data | {section: stated | merge(wanted, stated)} if wanted else data


def with_retired_policies(data: dict[str, Any]) -> dict[str, Any]:
    """Add each retired experiment, scenario and policy that an overlay names or adjusts."""
    only = data.get("only")
    named = texts_in(only.replace(",", " ").split() if isinstance(only, str) else only)
    named |= {name for name, kept in section_of(data, "experiments").items() if kept not in NULL}
    data = _with_retired(data, "experiments", named)
    parts = "experiments", "policy_sets", "scenarios", "policies"
    named = texts_in([data.get(part) for part in parts])
    return _with_retired(_with_retired(data, "scenarios", named), "policies", named)


def with_retired_presets(data: dict[str, Any]) -> dict[str, Any]:
    """Add each preset that an overlay names and that the bundled study no longer has."""
    presets = section_of(data, "presets")
    named = set(presets)
    for experiment in section_of(data, "experiments").values():
        for part in [experiment, *grids_of(experiment)] if isinstance(experiment, dict) else ():
            listed = part.get("presets")
            named |= set(map(str, listed)) if isinstance(listed, list | tuple) else set()
    retired = load_yaml(InputFile(BUNDLE / "workflow" / "retired-presets.yaml", Reading()))
    wanted = {name: preset for name, preset in retired.items() if name in named}
    return data | {"presets": merge(wanted, presets)} if wanted else data
