"""Bounds the transplants of each evaluation run."""

from pathlib import Path
from typing import Any

from kpd.api.runs import initial_pool
from kpd.model.hindsight import group_o_bound, hindsight_bound
from kpd.model.population import Purpose, Seed, draw_cohort
from kpd.study.specs import RunSpec

SPEC = RunSpec


def run(spec: RunSpec, output: Path) -> dict[str, Any]:
    settings, initial = spec.resolved(output.parents[1]), initial_pool(spec.settings)
    seeds = [Seed(Purpose.EVALUATION, run) for run in range(settings.evaluation.runs)]
    cohorts = [draw_cohort(settings, seed, initial) for seed in seeds]
    return {
        name: [limit(cohort, settings.programme.periods) for cohort in cohorts]
        for name, limit in (("bounds", hindsight_bound), ("o_bounds", group_o_bound))
    }
