"""Learning a policy's weights."""

from pathlib import Path

from kpd.api.runs import progress
from kpd.api.sources import source_of
from kpd.config.policy import PolicySpec, formula
from kpd.config.settings import Settings
from kpd.errors import InputError
from kpd.policies.builtin import Weights
from kpd.policies.features import Terms
from kpd.policies.updates import learn_weights


def learning_course(
    spec: PolicySpec, settings: Settings, checkpoint: Path | None = None, cores: int = 1
) -> tuple[list[Weights], Terms | None]:
    """The weights at the start and after each step, and for `tuned` the last ones' terms."""
    source = source_of(settings)
    parts = formula(spec.rule)
    if parts:
        steps = learn_weights(*parts, spec.altruist_weight or 0.0, settings, source)
        return list(progress(steps, settings.learning.iterations + 1, "update")), None
    if not spec.learned:
        raise InputError(f"rule: {spec.rule!r} is not lin(a), exp(a) or tuned")
    from kpd.policies.tuning import tune_terms

    search = tune_terms(spec, settings, source, checkpoint, cores)
    terms = list(progress(search, settings.tuning.generations + 1, "generation"))
    return [step.weights() for step in terms], terms[-1]


def learn(
    rule: str,
    altruist_weight: float | None = None,
    config: Settings | None = None,
    *,
    objective: dict[str, float] | None = None,
) -> Weights:
    """Learn weights by "lin(a)" or "exp(a)", or by "tuned" with an `objective`."""
    from kpd.config.study import validate

    given = {"rule": rule, "altruist_weight": altruist_weight, "objective": objective or {}}
    return learning_course(validate(PolicySpec, given, "the options"), config or Settings())[0][-1]
