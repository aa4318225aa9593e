"""Expands an experiment's grids into cases: one policy in one setting."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Any

from kpd.analysis.measures import lookup
from kpd.config.layers import merge, nest
from kpd.config.policy import PolicySpec
from kpd.config.settings import Settings
from kpd.config.study import Config, Experiment, validate
from kpd.errors import InputError

_MULTIPLE = re.compile(r"(\d+\.?\d*|\.\d+)\s*[x×]")


@dataclass(frozen=True)
class Case:
    name: str
    label: str
    policy: PolicySpec
    own: bool  # whether the altruist weight is the named policy's own
    settings: Settings
    learned_in: Settings
    varied: dict[str, Any]
    seeds: int


def base_settings(config: Config) -> Settings:
    return Settings(**{name: getattr(config, name) for name in Settings.model_fields})


def _at(data: Any, path: str) -> Any:
    return reduce(lambda d, k: d.get(k) if isinstance(d, dict) else None, path.split("."), data)


def _resolve(value: Any, configured: Any) -> Any:
    if value == "own":
        return configured
    multiple = _MULTIPLE.fullmatch(value) if isinstance(value, str) else None
    if multiple and isinstance(configured, int | float):
        scaled = float(multiple[1]) * configured
        return round(scaled) if isinstance(configured, int) else scaled
    return value


def expand(config: Config, name: str, experiment: Experiment) -> Iterator[Case]:
    """The experiment's distinct cases, each validated."""
    base, seen = base_settings(config), []
    for number, column in enumerate(experiment.columns):
        try:
            lookup(column)
        except ValueError as error:
            raise InputError(f"experiments.{name}.columns.{number}: {error}") from None
    defaults = base.model_dump(mode="json")
    for number, grid in enumerate(experiment.grids):
        where = f"experiments.{name}.grids.{number}.vary"
        if "programme.period_months" in grid.vary and "programme.pair_rate" not in grid.vary:
            warnings.warn(
                f"{where}: the rates are per period, so period_months only rescales time; "
                "to hold rounds more or less often, vary programme.round_months",
                stacklevel=1,
            )
        for policy_name, values in product(grid.policies, product(*grid.vary.values())):
            chosen, named = dict(zip(grid.vary, values, strict=True)), config.policies[policy_name]
            weight = _resolve(chosen.pop("altruist_weight", "own"), named.altruist_weight)
            policy = validate(PolicySpec, named.model_dump() | {"altruist_weight": weight}, where)
            if policy.learned and policy != named and not grid.relearn:
                raise InputError(f"{where}: a learned policy's altruist_weight needs relearn")
            changes = {path: _resolve(v, _at(defaults, path)) for path, v in chosen.items()}
            settings = validate(Settings, merge(defaults, nest(changes)), where)
            if settings.evaluation != base.evaluation or settings.seed != base.seed:
                raise InputError(f"{where}: cases are paired, so they share seed and runs")
            known = settings.model_dump(mode="json")
            own = policy == named or not (
                named.from_file or policy.altruist_weight or named.altruist_weight
            )
            identity = policy_name, grid.label, own or policy, settings, grid.relearn
            if identity not in seen:
                seen.append(identity)
                varied = {path: _at(known, path) for path in chosen}
                seeds = grid.seeds if policy.learned else 1
                learned_in = settings if grid.relearn else base
                yield Case(
                    policy_name, grid.label, policy, own, settings, learned_in, varied, seeds
                )
