"""Searches for a tuned policy."""

from kpd.policies.tuning import history_of_terms, tune_terms
from kpd.simulation.records import LearningHistory
from kpd.simulation.sources import source_of
from kpd.study.records import Job
from kpd.study.specs import RunSpec

SPEC = RunSpec


def run(spec: RunSpec, job: Job) -> LearningHistory:
    assert spec.policy
    settings = spec.resolved(job.results)
    steps = [*tune_terms(spec.policy, settings, source_of(settings), job.checkpoint, job.cores)]
    return history_of_terms(steps)
