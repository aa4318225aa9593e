"""Makes the evaluation runs of one policy in one setting."""

from pathlib import Path
from typing import Any

import numpy as np

from kpd.policies.fixed import fixed_policy
from kpd.policies.weights import steps_of
from kpd.simulation.records import LearningHistory, summarise
from kpd.simulation.run import Case, run_cases
from kpd.study.records import Job, by_column, read_result
from kpd.study.specs import RunSpec

SPEC = RunSpec
SUMMED = ("spells", "pool_by_period")
"""These would be most of a record, and no interval needs them by run."""


def planned_case(spec: RunSpec, results: Path) -> Case:
    """Return a job's case, with the weights and the fitted rates that earlier jobs found."""
    settings = spec.resolved(results)
    if spec.learned:
        history = LearningHistory(**read_result(results, spec.learned))
        return Case(settings, steps_of(history)[-1])
    assert spec.policy
    return Case(settings, fixed_policy(spec.policy, settings))


def run(spec: RunSpec, job: Job) -> dict[str, Any]:
    (records,) = run_cases([planned_case(spec, job.results)], summarise)
    runs: list[dict[str, Any]] = [dict(record) for record in records]
    sums = {name: np.sum([each.pop(name) for each in runs], 0).tolist() for name in SUMMED}
    return {"count": len(runs), "runs": by_column(runs), "sums": sums}
