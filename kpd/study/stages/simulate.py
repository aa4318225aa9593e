"""Makes the evaluation runs of one policy in one setting."""

from pathlib import Path
from typing import Any

import numpy as np

from kpd.people.pool import Policy
from kpd.people.seeds import Seed
from kpd.policies.fixed import fixed_policy
from kpd.policies.weights import steps_of
from kpd.simulation.records import LearningHistory, summarise
from kpd.simulation.run import Case, each_run
from kpd.study.records import Job, by_column, read_result
from kpd.study.specs import RunSpec

SPEC = RunSpec
SUMMED = ("spells", "pool_by_period")
"""These would be most of a record, and no interval needs them by run."""


def planned_runs(spec: RunSpec, results: Path) -> list[tuple[Case, Seed]]:
    """Return a job's runs, with the weights and the fitted rates that earlier jobs found."""
    by_run = spec.settings_by_run(results)
    policy: Policy
    if spec.learned:
        policy = steps_of(LearningHistory(**read_result(results, spec.learned)))[-1]
    else:
        assert spec.policy
        policy = fixed_policy(spec.policy, spec.resolved(results))
    seeds = Case(spec.settings, policy).seeds
    return [(Case(settings, policy), seed) for settings, seed in zip(by_run, seeds, strict=True)]


def run(spec: RunSpec, job: Job) -> dict[str, Any]:
    records = each_run(planned_runs(spec, job.results), summarise)
    runs: list[dict[str, Any]] = [dict(record) for record in records]
    sums = {name: np.sum([each.pop(name) for each in runs], 0).tolist() for name in SUMMED}
    return {"count": len(runs), "runs": by_column(runs), "sums": sums}
