"""Finds the settings of a preset's unknown rates that give its published figures."""

from pathlib import Path

from kpd.advice.fitting import fit_settings
from kpd.advice.records import Fit
from kpd.advice.runner import Runner
from kpd.api.sources import source_of
from kpd.study.specs import PresetSpec

SPEC = PresetSpec


def run(spec: PresetSpec, output: Path, cores: int = 1) -> Fit:
    runner = Runner(source_of(spec.settings), cores, output.with_suffix(".checkpoint"))
    return fit_settings(spec.preset, spec.settings, runner)
