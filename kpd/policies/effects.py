"""Refuses a change of settings that can have no effect, so that it never passes for a finding."""

from collections.abc import Callable, Mapping
from typing import Any

from kpd.config.changes import flatten
from kpd.config.policy import PolicySpec
from kpd.config.settings import Settings
from kpd.errors import InputError
from kpd.policies.fixed import point_keys


def _has_chain_starters(settings: Settings) -> bool:
    programme = settings.programme
    partners = any(partner.altruist_rate for partner in programme.partners.values())
    own = programme.altruist_rate or programme.deceased_chain_rate
    return bool(own or partners or settings.mechanisms)


def _has_chains(settings: Settings) -> bool:
    return bool(settings.matching.max_chain) and _has_chain_starters(settings)


def _has_failures(settings: Settings) -> bool:
    programme = settings.programme
    return bool(programme.failure_probability or programme.failure_by_cpra or settings.mechanisms)


def _can_break(settings: Settings) -> bool:
    return _has_failures(settings) or bool(settings.programme.surgery_months)


def _uses_weights(settings: Settings) -> bool:
    levels = settings.matching.objective
    return not levels or not {"score", "uk_score", "expected"}.isdisjoint(levels)


_BREAKS = "failures, or a wait for surgery"
_NEEDS: list[tuple[str, Callable[[Settings], object], str]] = [
    ("matching.max_chain", _has_chain_starters, "donors who start chains"),
    ("programme.altruist_rate", lambda s: s.matching.max_chain, "chains"),
    ("programme.deceased_chain_rate", lambda s: s.matching.max_chain, "chains"),
    ("programme.altruist_patience", _has_chains, "chains"),
    ("programme.accounting", _has_chains, "chains"),
    ("programme.bridge_donors", _has_chains, "chains"),
    ("programme.chain_falls_whole", _has_chains, "chains"),
    ("policy.altruist_weight", _has_chains, "chains"),
    ("programme.bridge_reneging", lambda s: s.programme.bridge_donors, "bridge donors"),
    ("programme.booked_departure", lambda s: s.programme.surgery_months, "a wait for surgery"),
    ("programme.share_pool", lambda s: s.programme.partners, "partners"),
    ("population.extract_arcs", lambda s: s.population.extract, "an extract"),
    ("policy", _uses_weights, "the level score in the objective"),
    ("kpd_points", _uses_weights, "the level score in the objective"),
]
"""Keys and sections that have no effect without something else."""
_NEEDS_OF_FAILURES: list[tuple[str, Callable[[Settings], object], str]] = [
    ("programme.rematch_rounds", _has_failures, "failures"),
    ("programme.recourse", _can_break, _BREAKS),
    ("programme.chain_falls_whole", _can_break, _BREAKS),
]


def is_under(key: str, name: str) -> bool:
    """Return whether a dotted key is `name`, or lies in that section."""
    return f"{key}.".startswith(f"{name}.")


def _values(settings: Settings, policy: PolicySpec) -> Mapping[str, Any]:
    dumped = settings.model_dump(include=set(Settings.model_fields))
    return dict(flatten(dumped | {"policy": policy.model_dump()}))


def differing_keys(
    before: Settings, after: Settings, old: PolicySpec, new: PolicySpec
) -> list[str]:
    """Return the dotted keys whose values differ. Those of the policies begin with `policy`."""
    first = _values(before, old)
    second = _values(after, new)
    return sorted(key for key in first.keys() | second.keys() if first.get(key) != second.get(key))


def _unread_by_policy(key: str, settings: Settings, policy: PolicySpec) -> str | None:
    """Return why the policy does not read a key that only policies read, or else None."""
    section, _, name = key.rpartition(".")
    used = point_keys(policy, settings.kpd_points)
    if section == "kpd_points" and name not in used - policy.params.keys():
        return "the policy does not give these points"
    if section == "policy.params" and used and name in policy.params.keys() - used:
        return "the policy does not give these points"
    if section == "tuning" and policy.rule != "tuned":
        return "the policy is not tuned"
    if section == "learning" and policy.rule == "values":
        return None if name == "replicate" else "the rule values has params of its own"
    if section == "learning" and not policy.learned:
        return "the policy is not learned"
    return None


def idle_changes(
    before: Settings, after: Settings, old: PolicySpec, new: PolicySpec, fails: bool = False
) -> dict[str, str]:
    """Return each key whose difference cannot matter, with a sentence that says why.

    `fails` says that transplants may fail whatever the settings, as when a file lists failures.
    """
    needs = _NEEDS if fails else _NEEDS + _NEEDS_OF_FAILURES
    idle = {}
    for key in differing_keys(before, after, old, new):
        reason = _unread_by_policy(key, after, new)
        if reason:
            idle[key] = f"{key} has no effect, since {reason}"
        for name, has, what in needs:
            if is_under(key, name) and not (has(before) or has(after)):
                idle.setdefault(key, f"{key} has no effect without {what}")
    return idle


def check_effects(
    before: Settings, after: Settings, old: PolicySpec, new: PolicySpec, fails: bool = False
) -> None:
    """Raise an `InputError` if some difference between two settings or policies cannot matter."""
    idle = idle_changes(before, after, old, new, fails)
    if idle:
        raise InputError(idle[min(idle)])
