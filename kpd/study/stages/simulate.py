"""Makes the evaluation runs of one policy in one setting."""

from pathlib import Path

from kpd.api.runs import evaluate, fixed_policy
from kpd.files import read_record
from kpd.people.pool import Policy
from kpd.policies.builtin import stored_course
from kpd.study.records import Evaluation
from kpd.study.specs import RunSpec

SPEC = RunSpec


def policy_of(spec: RunSpec, raw: Path) -> Policy:
    if spec.learned:
        return stored_course(read_record(raw / spec.learned))[-1]
    assert spec.policy
    return fixed_policy(spec.policy, spec.settings)


def run(spec: RunSpec, output: Path) -> Evaluation:
    runs = evaluate(policy_of(spec, output.parents[1]), spec.resolved(output.parents[1]))
    return Evaluation(accounting=spec.settings.programme.accounting, runs=runs)
