"""Tries every lever and question in each of a preset's settings, as `kpd advise` does."""

from kpd.advice.bundled import LEVERS
from kpd.advice.questions import questions_of
from kpd.advice.ranking import advise_on
from kpd.advice.records import Advice
from kpd.advice.trials import Trials, settings_by_form
from kpd.study.preset_jobs import PresetSpec, fit_of, runner_for
from kpd.study.records import Job

SPEC = PresetSpec


def run(spec: PresetSpec, job: Job) -> Advice:
    fit = fit_of(spec, job)
    runner = runner_for(spec, job)
    questions = questions_of(spec.preset, spec.settings, LEVERS, spec.preset.title)
    trials = Trials(spec.preset, spec.settings, settings_by_form(fit), runner, LEVERS)
    return advise_on(trials, questions)
