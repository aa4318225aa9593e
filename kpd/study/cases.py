"""Expands an experiment's grids into cases: one policy in one setting."""

import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from typing import Any

from kpd.analysis.measures import check_columns
from kpd.config.layers import merge, nest, preset_layer
from kpd.config.policy import PolicySpec, python_rule
from kpd.config.settings import Settings
from kpd.config.study import Config, Experiment, Grid, Preset, validate
from kpd.errors import InputError

MAX_CASES = 10_000
_MULTIPLE = re.compile(r"(\d+\.?\d*|\.\d+)\s*[x×]")


@dataclass(frozen=True)
class Case:
    name: str
    label: str
    policy: PolicySpec
    own: bool  # whether the altruist weight and the params are the named policy's own
    settings: Settings
    learned_in: Settings
    varied: dict[str, Any]
    seeds: int
    preset: Preset | None
    scales: dict[str, float]  # the multiple of each fitted rate that this case takes
    against: dict[str, Any]
    reference: int | None = None


def _at(data: Any, path: str) -> Any:
    return reduce(lambda d, k: d.get(k) if isinstance(d, dict) else None, path.split("."), data)


def base_settings(config: Config, preset: Preset | None = None) -> Settings:
    """A rate that is yet to be fitted stands at the middle of its range."""
    data = config.model_dump(mode="json", include=set(Settings.model_fields))
    if preset:
        middles = {key: (low + high) / 2 for key, (low, high) in preset.fit.items()}
        data = merge(data, preset_layer(preset.base)[1] if preset.base else {})
        data = merge(data, nest(preset.assume | middles))
        where = f"presets: {preset.title}"
        check_columns([figure.measure for figure in preset.figures], f"{where}: figures")
        for end in (0, 1):
            validate(Settings, merge(data, nest({k: v[end] for k, v in preset.fit.items()})), where)
        data |= {"seed": config.seed, "evaluation": config.evaluation}
    return validate(Settings, data, "presets")


def _multiple(value: Any) -> float | None:
    found = _MULTIPLE.fullmatch(value) if isinstance(value, str) else None
    return float(found[1]) if found else 1.0 if value == "own" else None


def _resolve(value: Any, configured: Any) -> Any:
    if value == "own":
        return configured
    if (multiple := _multiple(value)) is not None and isinstance(configured, int | float):
        scaled = multiple * configured
        return max(round(scaled), int(scaled > 0)) if isinstance(configured, int) else scaled
    return value


def _policy(named: PolicySpec, chosen: dict[str, Any], where: str) -> PolicySpec:
    """A param is varied in the policies that have it, or that are written in Python."""
    params = dict(named.params)
    for path, value in chosen.items():
        name = path.removeprefix("params.")
        if name != path and (name in params or python_rule(named.rule)):
            params[name] = _resolve(value, params.get(name))
    weight = _resolve(chosen.get("altruist_weight", "own"), named.altruist_weight)
    return validate(
        PolicySpec, named.model_dump() | {"altruist_weight": weight, "params": params}, where
    )


def _grid_cases(config: Config, grid: Grid, preset: Preset | None, where: str) -> Iterator[Case]:
    base = base_settings(config, preset)
    defaults = base.model_dump(mode="json")
    if "programme.period_months" in grid.vary and "programme.pair_rate" not in grid.vary:
        warnings.warn(
            f"{where}: the rates are per period, so period_months only rescales time; "
            "to hold rounds more or less often, vary programme.round_months",
            stacklevel=1,
        )
    if math.prod(map(len, grid.vary.values())) * len(grid.policies) > MAX_CASES:
        raise InputError(f"{where}: the grid exceeds the limit of {MAX_CASES:,} cases")
    unused = {path for path in grid.vary if path.startswith("params.")}
    for name, values in product(grid.policies, product(*grid.vary.values())):
        chosen, named = dict(zip(grid.vary, values, strict=True)), config.policies[name]
        policy = _policy(named, chosen, where)
        if policy.learned and policy != named and not grid.relearn:
            raise InputError(f"{where}: a learned policy's altruist_weight needs relearn")
        keys = [p for p in chosen if p != "altruist_weight" and not p.startswith("params.")]
        changes = {path: _resolve(chosen[path], _at(defaults, path)) for path in keys}
        settings = validate(Settings, merge(defaults, nest(changes)), where)
        if settings.evaluation != base.evaluation or settings.seed != base.seed:
            raise InputError(f"{where}: cases are paired, so they share seed and runs")
        known = settings.model_dump(mode="json") | {"params": policy.params}
        varied = {p: _at(known, p) for p in chosen if p in keys or _at(known, p) is not None}
        unused -= varied.keys()
        own = policy == named or not (
            named.from_file or policy.altruist_weight or named.altruist_weight or policy.params
        )
        multiples = {
            key: _multiple(chosen.get(key, "own")) for key in (preset.fit if preset else ())
        }
        yield Case(
            *(name, grid.label, policy, own, settings, settings if grid.relearn else base, varied),
            seeds=grid.seeds if policy.learned else 1,
            preset=preset,
            scales={key: multiple for key, multiple in multiples.items() if multiple is not None},
            against=grid.against,
        )
    for path in unused:
        raise InputError(f"{where}: none of these policies takes {path}")


def _traits(case: Case) -> dict[str, Any]:
    named = {"policy": case.name, "label": case.label, "params": case.policy.params}
    weight = {"altruist_weight": case.policy.altruist_weight or 0}
    return case.settings.model_dump(mode="json") | named | weight


def _same(value: Any, wanted: Any) -> bool:
    try:
        return float(value) == float(wanted)
    except (TypeError, ValueError):
        return str(value).lower() == str(wanted).lower()


def _with_references(cases: list[Case], against: dict[str, Any], where: str) -> Iterator[Case]:
    traits = [_traits(case) for case in cases]
    paths = ["policy", "label", "altruist_weight", *{p for case in cases for p in case.varied}]
    for case, own in zip(cases, traits, strict=True):
        wanted = case.against or against
        likeness = {
            index: sum(_at(other, path) == _at(own, path) for path in paths)
            for index, other in enumerate(traits)
            if cases[index].preset == case.preset
            and all(_same(_at(other, path), value) for path, value in wanted.items())
        }
        if not likeness:
            raise InputError(f"{where}.against: no row has {wanted}")
        yield replace(case, reference=max(likeness, key=likeness.__getitem__) if wanted else None)


def expand(config: Config, name: str, experiment: Experiment) -> list[Case]:
    """The experiment's distinct cases, each validated."""
    where, cases, seen = f"experiments.{name}", [], []
    check_columns(experiment.columns, f"{where}.columns")
    for key, (number, grid) in product(experiment.presets or [""], enumerate(experiment.grids)):
        preset = config.presets.get(key)
        if (key and not preset) or (grid.presets and key not in grid.presets):
            continue
        for case in _grid_cases(config, grid, preset, f"{where}.grids.{number}.vary"):
            identity = (
                key,
                case.name,
                grid.label,
                case.own or case.policy,
                case.settings,
                grid.relearn,
            )
            if identity not in seen:
                seen.append(identity)
                cases.append(case)
    return [*_with_references(cases, experiment.against, where)]
