"""Gathers an experiment's records into one summary."""

from pathlib import Path
from typing import Any

from kpd.analysis.summaries import Summary
from kpd.study.aggregate import ExperimentSpec, summarise_case

SPEC = ExperimentSpec


def run(spec: ExperimentSpec, output: Path) -> dict[str, Any]:
    cases = [summarise_case(case, output.parents[1]) for case in spec.cases]
    return Summary(experiment=spec.experiment, cases=cases).model_dump(mode="json")
