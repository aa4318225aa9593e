"""Makes the evaluation runs of one policy in one setting."""

from pathlib import Path
from typing import Any

from kpd.io.files import read_record
from kpd.policies.fixed import fixed_policy
from kpd.policies.weights import steps_of
from kpd.simulation.records import LearningHistory, summarise
from kpd.simulation.run import Case, run_cases
from kpd.study.specs import RunSpec

SPEC = RunSpec


def planned_case(spec: RunSpec, raw: Path) -> Case:
    """Return a job's case, with the weights and the fitted rates that earlier jobs found."""
    settings = spec.resolved(raw)
    if spec.learned:
        history = LearningHistory(**read_record(raw / spec.learned))
        return Case(settings, steps_of(history)[-1])
    assert spec.policy
    return Case(settings, fixed_policy(spec.policy, settings))


def run(spec: RunSpec, output: Path) -> dict[str, Any]:
    (runs,) = run_cases([planned_case(spec, output.parents[1])], summarise)
    return {"accounting": spec.settings.programme.accounting, "runs": runs}
