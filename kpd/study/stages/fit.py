"""Finds the settings of a preset's unknown rates that give its published figures."""

from pathlib import Path

from kpd.advice.fitting import fit_settings
from kpd.advice.records import FittedRates
from kpd.study.preset_jobs import runner_for
from kpd.study.specs import PresetSpec

SPEC = PresetSpec


def run(spec: PresetSpec, output: Path, cores: int = 1) -> FittedRates:
    runner = runner_for(spec, output, cores)
    return fit_settings(spec.preset, spec.settings, runner)
