"""Sets a preset's published figures beside those of the settings that fit."""

from pathlib import Path

from kpd.advice.records import Fit, Validation
from kpd.advice.runner import Runner
from kpd.advice.validation import validate_fit
from kpd.api.sources import source_of
from kpd.files import read_record
from kpd.study.specs import PresetSpec

SPEC = PresetSpec


def run(spec: PresetSpec, output: Path, cores: int = 1) -> Validation:
    assert spec.fitted
    fit = Fit(**read_record(output.parents[1] / spec.fitted))
    runner = Runner(source_of(spec.settings), cores, output.with_suffix(".checkpoint"))
    return validate_fit(spec.preset, spec.settings, fit, runner)
