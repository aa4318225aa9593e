"""Gathers an experiment's records into one summary."""

from pathlib import Path

from kpd.measures.summaries import Summary
from kpd.study.aggregate import ExperimentSpec, summarise_case

SPEC = ExperimentSpec


def run(spec: ExperimentSpec, output: Path) -> Summary:
    cases = [summarise_case(case, output.parents[1]) for case in spec.cases]
    return Summary(experiment=spec.experiment, cases=cases)
