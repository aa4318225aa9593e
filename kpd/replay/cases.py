"""The cases of a replay: today's rules, and the other rules that are compared with them."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from kpd.config.changes import merge, nest, resolved, value_at
from kpd.config.policy import PolicySpec
from kpd.config.settings import Settings
from kpd.config.study import Config
from kpd.config.variants import Variant, check_names
from kpd.errors import InputError, errors_at
from kpd.people.expressions import parse
from kpd.policies.effects import check_effects, differing_keys
from kpd.policies.kpd_points import Kpd
from kpd.policies.naming import case_of, policy_spec
from kpd.replay.results import REAL, TODAY
from kpd.replay.settings import adds_people, check_settings
from kpd.replay.source import HistorySource
from kpd.simulation.run import Case

_PATIENT_COLUMNS = ("recipient", "outcome", "registered")  # each case names one too
_OF_NET_KIDNEYS = ("programme.other_living_donor_share", "programme.abo_incompatible_graft_loss")
_OF_THE_POPULATION = ("population.blood_groups", "population.cpra_bands")


@dataclass(frozen=True)
class PolicyChoice:
    """A policy as the user names it. Each config makes a case of its own from it."""

    name: str
    changes: Mapping[str, Any]  # another altruist_weight, or other params
    reading: Mapping[str, Any]  # the options with which a weights file is read

    def in_variant(self, variant: Variant) -> "PolicyChoice":
        """Return this choice with a variant's changes to the policy, its W and its params."""
        given = dict(variant.policy_changes)
        other = replace(self, name=given.pop("policy", self.name))
        current = other.spec(variant.config).model_dump()
        values = {key: resolved(value, value_at(current, key)) for key, value in given.items()}
        kept = {**self.changes, "params": current["params"]}
        return replace(other, changes=merge(kept, nest(values)))

    def spec(self, config: Config) -> PolicySpec:
        return policy_spec(self.name, config, "--policy", self.changes)

    def case(self, config: Config, title: str = "") -> Case:
        return case_of(self.spec(config), config, title, **self.reading)


def _check_effects(source: HistorySource, today: Case, config: Config, spec: PolicySpec) -> None:
    """Refuse other rules if they are today's, or if any change in them cannot matter."""
    assert today.spec
    history = source.history
    check_effects(today.settings, config, today.spec, spec, fails=bool(history.failing))
    keys = differing_keys(today.settings, config, today.spec, spec)
    if not keys:
        raise InputError("these are today's rules already")
    uses_shares = spec.learned or spec.rule == "level" or adds_people(history, config)
    for key in keys:
        if key in _OF_NET_KIDNEYS:
            raise InputError(f"{key} has no effect, since a replay does not count net kidneys")
        if key.startswith(_OF_THE_POPULATION) and not uses_shares:
            raise InputError(f"{key} has no effect, since the history says who comes")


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


def _expressions(case: Case) -> set[tuple[str, float | None]]:
    """Return a case's limits, and its terms with their points."""
    assert case.spec
    return {*((limit, None) for limit in case.settings.limits), *case.spec.points.items()}


def fields_in_changes(cases: list[Case]) -> list[str]:
    """Return the fields of each limit or term of points in which a case differs from the first.

    The patients' fields come before the donors'.
    """
    today, *others = map(_expressions, cases)
    texts = {text for other in others for text, _ in other ^ today}
    return sorted({field for text in texts for field in parse(text).fields}, reverse=True)


def replay_cases(
    source: HistorySource,
    config: Config,
    policy: PolicyChoice,
    variants: Sequence[Variant],
    levers: Mapping[str, Config],
) -> list[Case]:
    """Return today's case, then one for each variant, and one for each lever's config."""
    check_names([*_PATIENT_COLUMNS, REAL, TODAY, *levers, *(each.name for each in variants)])
    today = policy.case(config, TODAY)
    others = []
    for variant in variants:
        other = variant.config
        with errors_at(f"--versus {variant.name}"):
            if _pairing(other) != _pairing(config):
                raise InputError("all rules share one history, span, seed and runs")
            check_settings(source.history, other)
            other_policy = policy.in_variant(variant)
            _check_effects(source, today, other, other_policy.spec(other))
        others.append(other_policy.case(other, variant.name))
    for title, other in levers.items():
        check_settings(source.history, other)
        others.append(policy.case(other, title))
    for case in (today, *others):
        _check_points(case, source)
    return [today, *others]
