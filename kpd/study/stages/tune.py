"""Searches for a tuned policy."""

from pathlib import Path

from kpd.policies.tuning import history_of_terms, tune_terms
from kpd.simulation.records import LearningHistory
from kpd.simulation.sources import source_of
from kpd.study.specs import RunSpec

SPEC = RunSpec


def run(spec: RunSpec, output: Path, cores: int = 1) -> LearningHistory:
    assert spec.policy
    settings = spec.resolved(output.parents[1])
    checkpoint = output.with_suffix(".checkpoint")
    steps = [*tune_terms(spec.policy, settings, source_of(settings), checkpoint, cores)]
    return history_of_terms(steps)
