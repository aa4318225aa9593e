"""The cases of a replay: today's rules, and the other rules that are compared with them."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from kpd.config.changes import changed
from kpd.config.layers import changed_by_file
from kpd.config.settings import Settings
from kpd.config.study import Config
from kpd.errors import InputError
from kpd.policies.kpd_points import Kpd
from kpd.policies.naming import case_of, policy_spec
from kpd.replay.settings import check_settings
from kpd.replay.source import HistorySource
from kpd.simulation.run import Case

_SECTIONS = ("matching", "programme", "population", "kpd_points")


@dataclass(frozen=True)
class PolicyChoice:
    """A policy as the user names it. Each config makes a case of its own from it."""

    name: str
    changes: Mapping[str, Any]  # another altruist_weight, or other params
    reading: Mapping[str, Any]  # the options with which a weights file is read

    def with_params(self, params: Mapping[str, str]) -> "PolicyChoice":
        if not params:
            return self
        merged = {**self.changes.get("params", {}), **params}
        return replace(self, changes={**self.changes, "params": merged})

    def case(self, config: Config, title: str = "") -> Case:
        spec = policy_spec(self.name, config, "--policy", self.changes)
        return case_of(spec, config, title, **self.reading)


def _dotted_key(name: str, config: Config) -> str:
    """Return the full name of a key that is given without its section, or as its flag is."""
    name = name.strip().replace("-", "_")
    if name == "every":
        name = "round_months"
    for section in _SECTIONS:
        if name in type(getattr(config, section)).model_fields:
            return f"{section}.{name}"
    return name


def _versus_case(text: str, config: Config, policy: PolicyChoice) -> Case:
    """Return the case of a config file, or of changes such as max_cycle=3,policy=kpd."""
    if "=" not in text or Path(text).is_file():
        return policy.case(changed_by_file(config, text), text)
    changes = {}
    params = {}
    for part in re.split(r",\s*(?=[\w.-]+\s*=)", text):
        name, _, value = part.partition("=")
        key = _dotted_key(name, config)
        if key.startswith("params."):
            params[key.removeprefix("params.")] = value.strip()
        else:
            changes[key] = value.strip()
    other_policy = replace(policy, name=changes.pop("policy", policy.name)).with_params(params)
    other_config = changed(config, changes, "--versus")
    if (other_config, other_policy) == (config, policy):
        raise InputError(f"--versus {text}: these are today's rules already")
    return other_policy.case(other_config, text)


def _pairing(settings: Settings) -> tuple[object, ...]:
    """Return the settings that two cases must share for their runs to be paired."""
    programme = settings.programme
    span = programme.periods, programme.warm_up
    return settings.seed, settings.evaluation, settings.population.history, span


def _check_points(case: Case, source: HistorySource) -> None:
    """Refuse Canada's points if a field is missing, since they would then be another policy."""
    if not isinstance(case.policy, Kpd):
        return
    if source.lacking:
        raise InputError(f"{case.name}: this policy needs everyone's blood group and cPRA")
    if not case.policy.points.further_fields:
        warnings.warn(
            "of Canada's points, only those for blood groups and cPRA count here; "
            "kpd_points.further_fields adds others, such as those for age",
            stacklevel=1,
        )


def replay_cases(
    source: HistorySource,
    config: Config,
    policy: PolicyChoice,
    versus: Sequence[str],
    levers: Mapping[str, Config],
) -> list[Case]:
    """Return today's case, then one for each text of --versus, and one for each lever's config."""
    today = policy.case(config, "Today's rules")
    others = [_versus_case(text, config, policy) for text in versus]
    others += [policy.case(each, title) for title, each in levers.items()]
    for other in others:
        if _pairing(other.settings) != _pairing(config):
            raise InputError(f"{other.name}: all rules share one history, span, seed and runs")
        check_settings(source.history, other.settings)
    for case in (today, *others):
        _check_points(case, source)
    return [today, *others]
