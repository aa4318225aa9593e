"""A programme's next years: as it is, and with changes that start today."""

from collections.abc import Mapping, Sequence

import numpy as np

from kpd.advice.future import YEARS
from kpd.advice.levers import Lever
from kpd.advice.records import Projection, Range
from kpd.advice.runner import case_in, in_year
from kpd.advice.stages import Stage
from kpd.advice.trials import GAIN, TRANSPLANTS, Columns, Trials

_POOL = "pool_size"
RUNS = 2
RUNS_AS_IT_IS = 6  # in each of those; without pairing, a single year is mostly Monte Carlo error


def _by_year(column: str) -> list[str]:
    return [in_year(column, year) for year in range(1, YEARS + 1)]


_COLUMNS = (GAIN, *_by_year(TRANSPLANTS), *_by_year(_POOL))


def _as_it_is(trials: Trials) -> Columns:
    """Run the programme with no change, and with no break between its past and its next years."""
    setups = [trials.as_run(place) for place in range(len(trials.setups))]
    cases = [
        case_in(setup, number=run * len(setups) + place, runs=RUNS_AS_IT_IS)
        for place, setup in enumerate(setups)
        for run in range(RUNS)
    ]
    results = trials.runner.run(cases, _COLUMNS, Stage.OUTLOOK)
    return {
        column: np.reshape([values[column] for values in results], (-1, RUNS))
        for column in _COLUMNS
    }


def _projection(
    trials: Trials, name: str, today: Columns, change: Columns | None = None
) -> Projection:
    def by_year(column: str) -> list[Range | None]:
        levels = [today[each] + (change[each] if change else 0) for each in _by_year(column)]
        return [trials.posterior(values).range() for values in levels]

    return Projection(
        name=name,
        transplants=by_year(TRANSPLANTS),
        pool=by_year(_POOL),
        gain=trials.posterior(YEARS * change[GAIN]).range() if change else None,
    )


def outlook(trials: Trials, chosen: Mapping[str, Sequence[Lever]]) -> list[Projection]:
    """Return the next years as the programme is, and then with each choice of levers."""
    today = _as_it_is(trials)
    changes = trials.run([*chosen.values()], RUNS, Stage.OUTLOOK, _COLUMNS)
    projections = [_projection(trials, "As it is", today)]
    for name, change in zip(chosen, changes, strict=True):
        projections.append(_projection(trials, name, today, change))
    return projections
