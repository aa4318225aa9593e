"""Sets a preset's published figures beside those of the settings that fit."""

from kpd.advice.records import Validation
from kpd.advice.validation import validate_fit
from kpd.study.preset_jobs import PresetSpec, fit_of, runner_for
from kpd.study.records import Job

SPEC = PresetSpec


def run(spec: PresetSpec, job: Job) -> Validation:
    fit = fit_of(spec, job)
    runner = runner_for(spec, job)
    return validate_fit(spec.preset, spec.settings, fit, runner)
