"""Forecasts the work that a request for advice has left, in simulated rounds.

A round takes much the same time in every stage, whereas a case does not. The search's cases are a
guess, and a change's further runs count only once they are asked for.
"""

from collections.abc import Mapping
from typing import NamedTuple

from kpd.advice import outlook, sampling
from kpd.advice.advise import SHORT_RUNS_FOR_OUTLOOK, SHORT_RUNS_TO_RANK, Request
from kpd.advice.bundled import LEVERS
from kpd.advice.fitting import CRITERIA
from kpd.advice.future import next_years
from kpd.advice.levers import Lever
from kpd.advice.stages import Stage

_TRIED_FOR_EACH_KEPT = 6  # parameter sets


class Work(NamedTuple):
    """What a stage is expected to simulate."""

    cases: float
    rounds_each: float


def _likely_levers(request: Request) -> list[Lever]:
    """Return the levers that are open at the middle of the unknown rates' ranges."""
    stated = {*request.preset.has, *request.preset.cannot_use}
    levers = [lever for name, lever in LEVERS.items() if name not in stated]
    return [lever for lever in levers if not lever.obstacle(request.middle)]


def expected_work(request: Request) -> dict[Stage, Work]:
    preset = request.preset
    sets = preset.settings * (2 if CRITERIA in preset.fit else 1)
    long_run = request.setup.programme.all_periods
    coming = next_years(request.setup, request.figures.is_settled).programme
    from_today = coming.warm_up + coming.all_periods
    trial = long_run if request.figures.is_settled else SHORT_RUNS_TO_RANK * from_today

    levers = _likely_levers(request)
    sizes = sum(len(lever.other_sizes) for lever in levers)
    sizes += sum(len(lever.risk.shares) for lever in levers if lever.risk)
    first_runs = sets * preset.lever_runs

    # The next years are run unbroken, and then from today: as they are, at best, and as asked.
    projections = [outlook.RUNS_AS_IT_IS * coming.all_periods]
    projections += [SHORT_RUNS_FOR_OUTLOOK * from_today] * (2 + len(request.questions))
    return {
        Stage.FIT: Work(sampling.RECORDS + _TRIED_FOR_EACH_KEPT * sets, preset.runs * long_run),
        Stage.CHECK: Work(first_runs, long_run),
        Stage.LEVERS: Work((1 + len(levers)) * first_runs, trial),
        Stage.TOGETHER: Work(first_runs if len(levers) > 1 else 0, trial),
        Stage.SIZES: Work(sets * sizes, trial),
        Stage.QUESTIONS: Work(len(request.questions) * first_runs, trial),
        Stage.OUTLOOK: Work(
            sets * outlook.RUNS * len(projections), sum(projections) / len(projections)
        ),
    }


def rounds_left(expected: Mapping[Stage, Work], stage: str, counts: Mapping[str, int]) -> float:
    """Return the rounds expected from this stage on, beyond each stage's `counts` of cases."""
    stages = [*Stage]
    left = 0.0
    for later in stages[stages.index(Stage(stage)) :]:
        cases, rounds_each = expected[later]
        left += max(cases - counts.get(later, 0), 0) * rounds_each
    return left
