"""Expands an experiment's grids into cases: one policy in one setting."""

import math
import warnings
from collections.abc import Iterator
from itertools import product
from typing import Any

from kpd.advice.bundled import LEVERS
from kpd.advice.levers import changes_by, levers_named
from kpd.advice.runner import check_figures
from kpd.config.changes import changed, merge, multiple_of, nest, resolved, validate, value_at
from kpd.config.layers import preset_layer
from kpd.config.policy import PolicySpec
from kpd.config.preset import Preset
from kpd.config.settings import Settings
from kpd.config.setup import Setup
from kpd.config.study import FREE_LAYOUTS, Config, Experiment, Grid
from kpd.errors import InputError
from kpd.measures.columns import check_columns
from kpd.measures.own import measures_in
from kpd.measures.summaries import CaseDescription

MAX_CASES = 10_000


class PlannedCase(CaseDescription):
    """A row of an experiment, with what the planner needs to make its jobs."""

    policy: PolicySpec
    learned_in: Settings
    scales: dict[str, float]  # the multiple of each fitted rate that this case takes
    against: dict[str, Any]


def _is_policy(path: str) -> bool:
    return path.startswith("policy.")


def preset_setup(config: Config, preset: Preset) -> Setup:
    """Return a preset's settings and policy, with each unknown rate at the middle of its range."""
    where = f"presets: {preset.title}"
    readings = [reading for figure in preset.figures for reading in figure.readings]
    check_figures([reading.measure for reading in readings], f"{where}: figures")
    levers_named(LEVERS, preset.cannot_use, where)
    levers_named(LEVERS, [figure.lever for figure in preset.figures if figure.lever], where)
    has = changes_by(levers_named(LEVERS, preset.has, where).values(), Setup())
    policy = {key: value for key, value in has.items() if _is_policy(key)}  # no base can state it
    middles = preset.rates_at([0.5] * len(preset.fit))
    base = preset_layer(preset.base)[1] if preset.base else {}
    paired = {"seed": config.seed, "evaluation": config.evaluation}
    stated = merge(base, nest(policy | preset.assume | middles))
    setup = changed(Setup.of(config), stated | paired, where)
    variants = [preset.rates_at([end] * len(preset.fit)) for end in (0, 1)]
    variants += [reading.changes for reading in readings]
    variants += [reading.changes | reading.against for reading in readings if reading.against]
    for changes in variants:
        changed(setup, changes, where)
    return setup


def base_settings(config: Config, preset: Preset | None = None) -> Settings:
    """Return the settings from which a grid starts: the preset's, or else the config's."""
    base = preset_setup(config, preset) if preset else config
    return Settings(**{name: getattr(base, name) for name in Settings.model_fields})


def _policy(named: PolicySpec, chosen: dict[str, Any], where: str) -> PolicySpec:
    """Return the policy with the chosen W and params.

    A param is varied in the policies that have it, or that are written in Python.
    """
    params = dict(named.params)
    for path, value in chosen.items():
        name = path.removeprefix("params.")
        if name != path and (name in params or named.own_code or named.rule == "values"):
            params[name] = resolved(value, params.get(name))
    weight = resolved(chosen.get("altruist_weight", "own"), named.altruist_weight)
    return validate(
        PolicySpec, named.model_dump() | {"altruist_weight": weight, "params": params}, where
    )


def _check_grid(grid: Grid, policies: int, where: str) -> None:
    if "programme.period_months" in grid.vary and "programme.pair_rate" not in grid.vary:
        warnings.warn(
            f"{where}: the rates are per period, so period_months only rescales time; "
            "to hold rounds more or less often, vary programme.round_months",
            stacklevel=1,
        )
    if math.prod(map(len, grid.vary.values())) * policies > MAX_CASES:
        raise InputError(f"{where}: the grid exceeds the limit of {MAX_CASES:,} cases")


def _is_setting(path: str) -> bool:
    return path != "altruist_weight" and not path.startswith("params.")


def _settings(base: Settings, chosen: dict[str, Any], where: str) -> Settings:
    defaults = base.model_dump(mode="json")
    changes = {
        path: resolved(value, value_at(defaults, path))
        for path, value in chosen.items()
        if _is_setting(path)
    }
    settings = changed(base, changes, where)
    if settings.evaluation.runs != base.evaluation.runs or settings.seed != base.seed:
        raise InputError(f"{where}: cases are paired, so they share seed and runs")
    return settings


def _varied(chosen: dict[str, Any], settings: Settings, policy: PolicySpec) -> dict[str, Any]:
    """Return the case's value of each varied key, leaving out params that its policy lacks."""
    known = settings.model_dump(mode="json") | {"params": policy.params}
    known["limits"] = "; ".join(settings.limits) or "none"  # as a table shows them
    values = {path: value_at(known, path) for path in chosen}
    return {path: v for path, v in values.items() if _is_setting(path) or v is not None}


def _is_own(policy: PolicySpec, named: PolicySpec) -> bool:
    """Whether a grid left the named policy as it is. For a built-in rule, no W equals W = 0."""
    differs = named.from_file or policy.altruist_weight or named.altruist_weight or policy.params
    return policy == named or not differs


def fitted_scales(preset: Preset | None, chosen: dict[str, Any]) -> dict[str, float]:
    """Return the multiple of each fitted rate, apart from those that the grid sets outright."""
    fitted = [key for key in (preset.fit if preset else ()) if not _is_policy(key)]
    multiples = {key: multiple_of(chosen.get(key, "own")) for key in fitted}
    return {key: multiple for key, multiple in multiples.items() if multiple is not None}


def _grid_cases(
    config: Config, grid: Grid, preset: Preset | None, where: str
) -> Iterator[PlannedCase]:
    base = base_settings(config, preset)
    names = config.policy_names(grid)
    _check_grid(grid, len(names), where)
    unused = {path for path in grid.vary if path.startswith("params.")}
    for name, values in product(names, product(*grid.vary.values())):
        chosen = dict(zip(grid.vary, values, strict=True))
        named = config.policies[name]
        policy = _policy(named, chosen, where)
        if policy.learned and policy != named and not grid.relearn:
            raise InputError(f"{where}: a learned policy's altruist_weight needs relearn")
        settings = _settings(base, chosen, where)
        varied = _varied(chosen, settings, policy)
        unused -= varied.keys()
        learned_in = settings if grid.relearn else base
        first = learned_in.learning.replicate
        yield PlannedCase(
            name=name,
            label=grid.label,
            policy=policy,
            is_own=_is_own(policy, named),
            named=policy in config.policies.values(),
            settings=settings,
            learned_in=learned_in,
            varied=varied,
            learning_seeds=tuple(range(first, first + grid.seeds)) if policy.learned else (),
            preset=preset,
            scales=fitted_scales(preset, chosen),
            against=grid.against,
        )
    if unused:
        raise InputError(f"{where}: none of these policies takes {min(unused)}")


def _grids(config: Config, experiment: Experiment, where: str) -> Iterator[tuple[Grid, str]]:
    """Yield each grid once for each of its scenarios, with the place to name in an error."""
    for number, grid in enumerate(experiment.grids):
        place = f"{where}.grids.{number}.vary"
        if not grid.scenarios:
            yield grid, place
        for name in grid.scenarios:
            changes = {path: (value,) for path, value in config.scenarios[name].items()}
            label = f"{grid.label}: {name}" if grid.label else name
            in_scenario = grid.model_copy(update={"vary": changes | grid.vary, "label": label})
            yield in_scenario, f"scenarios.{name}, in {place}"


def _traits(case: PlannedCase) -> dict[str, Any]:
    named = {"policy": case.name, "label": case.label, "params": case.policy.params}
    weight = {"altruist_weight": case.policy.altruist_weight or 0}
    return case.settings.model_dump(mode="json") | named | weight


def _same(value: Any, wanted: Any) -> bool:
    try:
        return float(value) == float(wanted)
    except (TypeError, ValueError):
        return str(value).lower() == str(wanted).lower()


def _with_references(
    cases: list[PlannedCase], against: dict[str, Any], where: str
) -> Iterator[PlannedCase]:
    """Give each case its reference row: of those that `against` selects, the most alike."""
    traits = [_traits(case) for case in cases]
    paths = ["policy", "label", "altruist_weight", *{p for case in cases for p in case.varied}]
    for case, ours in zip(cases, traits, strict=True):
        wanted = case.against or against
        if "limits" in wanted:  # one limit, or none, may be given as text
            stated = changed(case.settings, {"limits": wanted["limits"]}, f"{where}.against")
            wanted = wanted | {"limits": list(stated.limits)}
        likeness = {
            index: sum(value_at(other, path) == value_at(ours, path) for path in paths)
            for index, other in enumerate(traits)
            if cases[index].preset == case.preset
            and all(_same(value_at(other, path), value) for path, value in wanted.items())
        }
        if not likeness:
            raise InputError(f"{where}.against: no row has {wanted}")
        most_alike = max(likeness, key=likeness.__getitem__)
        yield case.model_copy(update={"reference": most_alike if wanted else None})


def expand(config: Config, name: str, experiment: Experiment) -> list[PlannedCase]:
    """Return the experiment's distinct cases, each validated."""
    where = f"experiments.{name}"
    check_columns(experiment.columns, f"{where}.columns", config.measures)
    own = measures_in(experiment.columns, config.measures)
    if own and experiment.layout not in FREE_LAYOUTS:
        raise InputError(
            f"{where}.columns: the layout {experiment.layout} has fixed columns, so it cannot show "
            f"{min(own)}; use an experiment with the layout cases"
        )
    cases = []
    seen = []
    for key, (grid, place) in product(
        experiment.presets or [""], _grids(config, experiment, where)
    ):
        preset = config.presets.get(key)
        if (key and not preset) or (grid.presets and key not in grid.presets):
            continue
        for case in _grid_cases(config, grid, preset, place):
            policy = None if case.is_own else case.policy
            identity = key, case.name, grid.label, policy, case.settings, grid.relearn
            if identity not in seen:
                seen.append(identity)
                cases.append(case)
    return [*_with_references(cases, experiment.against, where)]
