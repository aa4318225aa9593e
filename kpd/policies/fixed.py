"""Makes the policies that need no learning: the built-in rules, and a user's own."""

from collections.abc import Callable
from typing import Any

from kpd.config.changes import changed
from kpd.config.policy import BUILT_IN, PolicySpec
from kpd.config.settings import KpdPoints, Settings
from kpd.people.pool import Policy
from kpd.people.rules import PointsTable
from kpd.policies.keep_o import KeepO, LevelQueues, SpareB
from kpd.policies.kpd_points import Kpd, point_rows, simulated_fields
from kpd.policies.myopic import Myopic
from kpd.policies.python_file import FilePolicy
from kpd.user_code import python_rule

MAKERS: dict[str, Callable[[float, Settings], Policy]] = {
    "myopic": lambda weight, settings: Myopic(weight),
    "kpd": lambda weight, settings: Kpd(weight, settings.kpd_points),
    "keep-o": lambda weight, settings: KeepO(weight, settings.kpd_points),
    "spare-b": lambda weight, settings: SpareB(weight, settings.kpd_points),
    "level": lambda weight, settings: LevelQueues(weight, settings.kpd_points, settings.population),
}
"""Makes each built-in rule from its altruist weight and the settings."""

_THRESHOLDS = {
    "sensitised": "sensitised_from",
    "paediatric": "paediatric_below",
    "close_age": "close_age_within",
}
_FURTHER_POINTS = {
    "kpd": set(),
    "keep-o": {"keep_o"},
    "spare-b": {"keep_o", "group_b", "hardest", "hardest_from"},
    "level": {"keep_o", "top_band", "long_queue"},
}


def point_keys(spec: PolicySpec, points: KpdPoints) -> set[str]:
    """Return the keys of `kpd_points` that can matter to a rule in a simulation."""
    if spec.rule not in _FURTHER_POINTS:
        return set()
    own = KpdPoints(**points.model_dump() | spec.params)
    fields = simulated_fields(own)
    if own.waiting_as_dialysis:
        fields.add("recipient dialysis_days")
    rows = {row.key for row in point_rows(own) if fields >= {*row.needs}}
    thresholds = {_THRESHOLDS[key] for key in rows & _THRESHOLDS.keys()}
    switches = {"waiting_as_dialysis", "further_fields"}
    return rows | thresholds | switches | _FURTHER_POINTS[spec.rule]


def points_in_use(spec: PolicySpec, points: KpdPoints) -> KpdPoints:
    """Return the points that a rule reads in a simulation, with all others at their defaults."""
    used = point_keys(spec, points) - spec.params.keys()
    return KpdPoints(**points.model_dump(include=used))


def fixed_policy(spec: PolicySpec, settings: Settings, **reading: Any) -> Policy:
    """Make a policy that needs no learning. `reading` has the options for a weights file."""
    weight = spec.altruist_weight
    if spec.rule in BUILT_IN:
        with_own_points = changed(settings, {"kpd_points": spec.params}, "params")
        return MAKERS[spec.rule](weight or 0.0, with_own_points)
    if spec.points:
        return PointsTable(spec.points, weight or 0.0)
    parts = python_rule(spec.rule)
    if parts:
        return FilePolicy(*parts, spec.params, weight or 0.0)
    from kpd.policies.weights_file import read_weights

    weights = read_weights(spec.rule, **reading)
    return weights if weight is None else weights.with_altruist_weight(weight)
