"""Sets a preset's published figures beside those of the settings that fit."""

from pathlib import Path

from kpd.advice.records import Validation
from kpd.advice.validation import validate_fit
from kpd.study.preset_jobs import fit_of, runner_for
from kpd.study.specs import PresetSpec

SPEC = PresetSpec


def run(spec: PresetSpec, output: Path, cores: int = 1) -> Validation:
    fit = fit_of(spec, output)
    runner = runner_for(spec, output, cores)
    return validate_fit(spec.preset, spec.settings, fit, runner)
