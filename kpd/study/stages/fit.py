"""Finds the settings of a preset's unknown rates that give its published figures."""

from kpd.advice.fitting import fit_settings
from kpd.advice.records import FittedRates
from kpd.study.preset_jobs import PresetSpec, runner_for
from kpd.study.records import Job

SPEC = PresetSpec


def run(spec: PresetSpec, job: Job) -> FittedRates:
    runner = runner_for(spec, job)
    return fit_settings(spec.preset, spec.settings, runner)
