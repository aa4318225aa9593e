"""What the jobs on a real programme share."""

from pathlib import Path

from kpd.advice.records import FittedRates
from kpd.advice.runner import Runner
from kpd.io.files import read_record
from kpd.simulation.sources import source_of
from kpd.study.specs import PresetSpec


def runner_for(spec: PresetSpec, output: Path, cores: int) -> Runner:
    """Return a runner that can resume from a checkpoint beside the job's output."""
    return Runner(source_of(spec.settings), cores, output.with_suffix(".checkpoint"))


def fit_of(spec: PresetSpec, output: Path) -> FittedRates:
    assert spec.fitted
    return FittedRates(**read_record(output.parents[1] / spec.fitted))
