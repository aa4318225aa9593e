"""What the jobs on a real programme share."""

from kpd.advice.records import FittedRates
from kpd.advice.runner import Runner
from kpd.config.preset import Preset
from kpd.config.setup import Setup
from kpd.simulation.sources import source_of
from kpd.study.records import Job, read_result
from kpd.study.specs import RunSpec


class PresetSpec(RunSpec):
    settings: Setup
    preset: Preset


def runner_for(spec: PresetSpec, job: Job) -> Runner:
    """Return a runner that can resume from the job's checkpoint."""
    return Runner(source_of(spec.settings), job.cores, job.checkpoint)


def fit_of(spec: PresetSpec, job: Job) -> FittedRates:
    assert spec.fitted
    return FittedRates(**read_result(job.results, spec.fitted))
