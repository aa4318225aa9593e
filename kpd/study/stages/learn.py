"""Learns the weights of Lin or Exp."""

from pathlib import Path

from kpd.policies.learning import learn_weights
from kpd.policies.weights import history_of_steps
from kpd.simulation.records import LearningHistory
from kpd.simulation.sources import source_of
from kpd.study.specs import RunSpec

SPEC = RunSpec


def run(spec: RunSpec, output: Path) -> LearningHistory:
    assert spec.policy
    settings = spec.resolved(output.parents[1])
    return history_of_steps([*learn_weights(spec.policy, settings, source_of(settings))])
