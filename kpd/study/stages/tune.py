"""Searches for a tuned policy."""

from pathlib import Path

from kpd.api.sources import source_of
from kpd.policies.builtin import CourseRecord, course_record
from kpd.policies.tuning import tune_terms
from kpd.study.specs import RunSpec

SPEC = RunSpec


def run(spec: RunSpec, output: Path, cores: int = 1) -> CourseRecord:
    assert spec.policy
    settings = spec.resolved(output.parents[1])
    checkpoint = output.with_suffix(".checkpoint")
    steps = [*tune_terms(spec.policy, settings, source_of(settings), checkpoint, cores)]
    return course_record([terms.weights() for terms in steps], steps[-1].labelled())
