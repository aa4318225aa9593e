"""Turns the name of a policy into the policy. The API and every command call this."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from kpd.config.changes import validate
from kpd.config.compat import retired
from kpd.config.layers import default_config
from kpd.config.policy import PolicySpec, ValueParams, formula, normal_rule
from kpd.config.settings import Settings
from kpd.config.study import Config
from kpd.errors import InputError
from kpd.parallel import progress
from kpd.people.pool import Policy
from kpd.policies.fixed import fixed_policy
from kpd.policies.learning import learn_weights
from kpd.policies.value_learning import history_of_values, learn_values
from kpd.policies.values import Values
from kpd.policies.weights import Weights, history_of_steps, steps_of
from kpd.simulation.records import LearningHistory
from kpd.simulation.run import Case
from kpd.simulation.sources import source_of
from kpd.user_code import python_rule

AnyPolicy = Policy | PolicySpec | str


def _named_policies(settings: Settings) -> dict[str, PolicySpec]:
    """Return the config's policies, and those that earlier releases bundled."""
    config = settings if isinstance(settings, Config) else default_config()
    earlier = {name: PolicySpec(**policy) for name, policy in retired()["policies"].items()}
    return earlier | config.policies


def policy_spec(
    name: str, settings: Settings, where: str, changes: Mapping[str, Any] | None = None
) -> PolicySpec:
    """Look a name up among the config's policies, or else read it as a rule or a weights file.

    `changes` may give the policy another `altruist_weight` or other `params`.
    """
    policies = _named_policies(settings)
    changes = changes or {}
    if name in policies:
        return validate(PolicySpec, policies[name].model_dump() | dict(changes), where)
    try:
        rule = normal_rule(name)
    except ValueError as error:
        if name.lower().endswith(".py") or not Path(name).expanduser().exists():
            raise InputError(f"{where}: {error}") from None
        # A weights file that exists may have any suffix, though a config asks for a usual one.
        spec = validate(PolicySpec, {"rule": f"{name}.csv", **changes}, where)
        return spec.model_copy(update={"rule": name})
    return validate(PolicySpec, {"rule": rule, **changes}, where)


def learning_history(
    spec: PolicySpec, settings: Settings, checkpoint: Path | None = None, cores: int = 1
) -> LearningHistory:
    """Learn a policy's weights, by the paper's updates, from dual prices or by tuning."""
    if not spec.learned:
        raise InputError(
            f"rule: {spec.rule!r} is not lin(a), exp(a), values or tuned, "
            "and has no update function"
        )
    if spec.rule == "values":
        steps = ValueParams(**spec.params).iterations + 1
        return history_of_values([*progress(learn_values(spec, settings), steps, "update")])
    source = source_of(settings)
    if spec.rule != "tuned":
        updates = learn_weights(spec, settings, source)
        return history_of_steps([*progress(updates, settings.learning.iterations + 1, "update")])

    # CMA-ES is slow to import.
    from kpd.policies.tuning import history_of_terms, tune_terms

    search = tune_terms(spec, settings, source, checkpoint, cores)
    return history_of_terms([*progress(search, settings.tuning.generations + 1, "generation")])


def case_of(given: AnyPolicy, settings: Settings | None, name: str = "", **reading: Any) -> Case:
    """Return the case of a policy in some settings, or in the bundled config if there are none.

    The policy may be a function, a name or a spec. A rule that learns is learned now. `reading`
    has the options with which a weights file is read.
    """
    settings = settings or default_config()
    if isinstance(given, str):
        name = name or given
        given = policy_spec(given, settings, "the policy")
    if isinstance(given, PolicySpec):
        policy: Policy
        if given.learned:
            policy = steps_of(learning_history(given, settings))[-1]
        else:
            policy = fixed_policy(given, settings, **reading)
        return Case(settings, policy, name or given.rule, given)
    if not callable(given):
        raise InputError(f"{given!r:.60} is not a policy, or the name of one")
    return Case(settings, given, name or getattr(given, "__name__", type(given).__name__))


def _is_learning_rule(text: str) -> bool:
    try:
        return normal_rule(text) in ("tuned", "values") or formula(text.strip()) is not None
    except ValueError:
        return False


def learning_rule(
    given: str | Callable[..., Any], settings: Settings, changes: Mapping[str, Any]
) -> PolicySpec:
    """Return the policy to learn: by a rule, by an update function, or by its name in the config.

    A rule comes before a name, so "Exp(1)" has no W unless `changes` gives it one.
    """
    policies = _named_policies(settings)
    stated: dict[str, Any] = {"rule": given}
    if callable(given) or python_rule(given):
        stated = {"rule": "learned", "update": given}
    elif given in policies and not _is_learning_rule(given):
        stated = policies[given].model_dump()
    return validate(PolicySpec, stated | dict(changes), "the options")


def learn(
    rule: str | Callable[..., Any],
    altruist_weight: float | None = None,
    config: Settings | None = None,
    *,
    objective: dict[str, float] | None = None,
    params: dict[str, Any] | None = None,
) -> Weights | Values:
    """Learn weights by "lin(a)", "exp(a)" or "values", or by "tuned" with an `objective`.

    The rule may also be a policy's name in the config, or your own update function f(x), which
    gets `params`. Give that as a function or as FILE.py:NAME.
    """
    config = config or default_config()
    given = {"altruist_weight": altruist_weight, "objective": objective, "params": params}
    spec = learning_rule(rule, config, {k: v for k, v in given.items() if v is not None})
    return steps_of(learning_history(spec, config))[-1]
