"""Learns the weights of Lin, Exp, `values` or a user's own update rule."""

from kpd.policies.learning import learn_weights
from kpd.policies.value_learning import history_of_values, learn_values
from kpd.policies.weights import history_of_steps
from kpd.simulation.records import LearningHistory
from kpd.simulation.sources import source_of
from kpd.study.records import Job
from kpd.study.specs import RunSpec

SPEC = RunSpec


def run(spec: RunSpec, job: Job) -> LearningHistory:
    assert spec.policy
    settings = spec.resolved(job.results)
    if spec.policy.rule == "values":
        return history_of_values([*learn_values(spec.policy, settings)])
    return history_of_steps([*learn_weights(spec.policy, settings, source_of(settings))])
