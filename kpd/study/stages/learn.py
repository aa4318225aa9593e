"""Learns the weights of Lin or Exp."""

from pathlib import Path

from kpd.api.sources import source_of
from kpd.config.policy import formula
from kpd.policies.builtin import CourseRecord, course_record
from kpd.policies.updates import learn_weights
from kpd.study.specs import RunSpec

SPEC = RunSpec


def run(spec: RunSpec, output: Path) -> CourseRecord:
    assert spec.policy
    parts = formula(spec.policy.rule)
    assert parts
    weight = spec.policy.altruist_weight or 0.0
    settings = spec.resolved(output.parents[1])
    course = learn_weights(*parts, weight, settings, source_of(settings))
    return course_record([*course])
