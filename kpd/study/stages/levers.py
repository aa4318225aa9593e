"""Tries every lever in each of a preset's settings, as `kpd advise` does."""

from pathlib import Path

from kpd.advice.ranking import advise_on
from kpd.advice.records import Advice, Fit
from kpd.advice.runner import Runner
from kpd.api.sources import source_of
from kpd.files import read_record
from kpd.study.specs import PresetSpec

SPEC = PresetSpec


def run(spec: PresetSpec, output: Path, cores: int = 1) -> Advice:
    assert spec.fitted
    fit = Fit(**read_record(output.parents[1] / spec.fitted))
    runner = Runner(source_of(spec.settings), cores, output.with_suffix(".checkpoint"))
    return advise_on(spec.preset, spec.settings, fit, runner)
