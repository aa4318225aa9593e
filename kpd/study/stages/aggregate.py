"""Gathers an experiment's records into one summary."""

from kpd.measures.summaries import Summary
from kpd.study.aggregate import ExperimentSpec, summarise_case
from kpd.study.records import Job

SPEC = ExperimentSpec


def run(spec: ExperimentSpec, job: Job) -> Summary:
    cases = [summarise_case(case, spec.measures, job.results) for case in spec.cases]
    return Summary(experiment=spec.experiment, cases=cases)
