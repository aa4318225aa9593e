"""Tries every lever in each of a preset's settings, as `kpd advise` does."""

from pathlib import Path

from kpd.advice.bundled import LEVERS
from kpd.advice.ranking import advise_on
from kpd.advice.records import Advice
from kpd.study.preset_jobs import fit_of, runner_for
from kpd.study.specs import PresetSpec

SPEC = PresetSpec


def run(spec: PresetSpec, output: Path, cores: int = 1) -> Advice:
    fit = fit_of(spec, output)
    runner = runner_for(spec, output, cores)
    return advise_on(spec.preset, spec.settings, fit, runner, LEVERS)
