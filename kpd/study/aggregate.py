"""Which records make up each case of an experiment, and the summary of a case."""

from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from kpd.config.population import Population
from kpd.config.study import Experiment
from kpd.io.files import Stored
from kpd.measures.own import own_series
from kpd.measures.summaries import CaseDescription, CaseSummary, Series, Trial, series
from kpd.people.groups import ranges
from kpd.simulation.cpra_groups import grouped_type_shares
from kpd.simulation.records import LearningHistory
from kpd.study.records import read_result, result_path, runs_of
from kpd.study.specs import Spec

_OSCILLATES = -0.5  # a type's weight does so if its own autocorrelation is below this
_FEWEST_UPDATES = 5  # for an autocorrelation, which is biased below 0 in a short series


class CaseSpec(Stored):
    """The jobs behind one row of a table."""

    about: CaseDescription
    runs: list[str]  # one for each learning seed
    baseline: str
    learned: list[str]
    bounds: list[str]
    fitted: list[str]
    patients: dict[str, str]  # by simulation, if the table shows a measure of the user's own

    @property
    def needs(self) -> list[str]:
        simulations = *self.runs, self.baseline
        return [*simulations, *self.learned, *self.bounds, *self.fitted, *self.patients.values()]


class ExperimentSpec(Spec):
    experiment: Experiment
    cases: list[CaseSpec]
    measures: dict[str, str]  # those of the user's own that the table shows

    @property
    def needs(self) -> list[str]:
        return list(dict.fromkeys(name for case in self.cases for name in case.needs))


def _steps(history: LearningHistory) -> list[float]:
    """Return the mean relative change of the weights at each update, in percent."""
    if history.terms or history.values:  # these rules have no such updates
        return []
    pairs = np.array(history.pairs).reshape(len(history.pairs), -1)
    changes: list[float] = (100 * abs(np.diff(pairs, axis=0) / pairs[1:]).mean(1)).tolist()
    return changes


def _oscillation(history: LearningHistory, population: Population) -> dict[str, float]:
    """Return a trial's `autocorrelation` and `oscillating`, from the second half of the updates.

    The first is of the log weights at a lag of one, pooled over the types of pair. Fresh noise
    around settled weights would give about 0, and a swing between two values about −1.
    """
    late = history.pairs[len(history.pairs) // 2 :]
    if history.terms or len(late) < _FEWEST_UPDATES:
        return {}
    logs = np.log(late) - np.log(late[0])  # so that a weight that never moves is exactly 0
    deviations = logs - logs.mean(0)
    covariances = (deviations[1:] * deviations[:-1]).sum(0)
    variances = (deviations**2).sum(0)
    if not variances.any():
        return {}
    starts = [first / 100 for first, _ in ranges(history.last_percents)]
    shares = grouped_type_shares(population, starts, arrivals=True)
    return {
        "autocorrelation": float(covariances.sum() / variances.sum()),
        "oscillating": 100 * float(shares[covariances < _OSCILLATES * variances].sum()),
    }


def _bounds(case: CaseSpec, results: Path) -> Series:
    if not case.bounds:
        return {}
    record = read_result(results, case.bounds[0])
    found = {"hindsight": record["bounds"], "o_bound": record["o_bounds"]}
    return {name: by_run for name, by_run in found.items() if by_run}


def _measured(path: Path, count: int, measures: dict[str, str]) -> Series:
    """Return the user's own measures of each of `count` runs, whose patients are in a file."""
    import pandas as pd  # slow to import

    with np.load(path) as file:
        names, *columns = file.values()
    patients = pd.DataFrame(dict(zip(names.tolist(), columns, strict=True)))
    run = patients.pop("run")
    by_run = [patients[run == number].reset_index(drop=True) for number in range(count)]
    return own_series(measures, by_run)


def summarise_case(case: CaseSpec, measures: dict[str, str], results: Path) -> CaseSummary:
    records = {name: read_result(results, name) for name in (*case.runs, case.baseline)}
    histories = [LearningHistory(**read_result(results, name)) for name in case.learned]
    count = records[case.baseline]["count"]

    def trial(name: str, history: LearningHistory | None = None) -> Trial:
        totals = series(runs_of(records[name]))
        if measures:
            totals |= _measured(result_path(results, case.patients[name]), count, measures)
        if history is None:
            return Trial(series=totals, record=name)
        swings = _oscillation(history, case.about.settings.population)
        return Trial(series=totals, record=name, steps=_steps(history), **swings)

    def total(key: str) -> Any:
        return np.sum([records[name]["sums"][key] for name in case.runs], 0)

    return CaseSummary(
        about=case.about,
        trials=[trial(name, history) for name, history in zip_longest(case.runs, histories)],
        baseline=trial(case.baseline),
        spells=total("spells").tolist(),
        fitted=read_result(results, case.fitted[0])["rates"] if case.fitted else {},
        course=histories[0] if histories else None,
        bounds=_bounds(case, results),
        pool=(total("pool_by_period") / (count * len(case.runs))).tolist(),
    )
