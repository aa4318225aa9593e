"""Turns whatever a user gives as a policy into one."""

from typing import NamedTuple

from kpd.api.learning import learning_course
from kpd.api.runs import fixed_policy
from kpd.config.layers import load_config
from kpd.config.policy import PolicySpec
from kpd.config.settings import Settings
from kpd.config.study import Config, validate
from kpd.errors import InputError
from kpd.people.pool import Policy

AnyPolicy = Policy | PolicySpec | str


class NamedPolicy(NamedTuple):
    name: str
    spec: PolicySpec | None  # None for a function given in Python
    policy: Policy


def named_policy(given: AnyPolicy, settings: Settings | None, name: str = "") -> NamedPolicy:
    """Text is a name from the config, or a rule. A rule that learns is learned now."""
    if isinstance(given, str):
        config = settings if isinstance(settings, Config) else load_config()
        spec = config.policies.get(given) or validate(PolicySpec, {"rule": given}, "the policy")
        return named_policy(spec, settings, name or given)
    if isinstance(given, PolicySpec):
        settings = settings or Settings()
        if given.learned:
            return NamedPolicy(name or given.rule, given, learning_course(given, settings)[0][-1])
        return NamedPolicy(name or given.rule, given, fixed_policy(given, settings))
    if not callable(given):
        raise InputError(f"{given!r:.60} is not a policy, or the name of one")
    return NamedPolicy(name or getattr(given, "__name__", type(given).__name__), None, given)
