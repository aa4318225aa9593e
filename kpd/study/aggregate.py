"""Which records make up each case of an experiment, and the summary of a case."""

from pathlib import Path

import numpy as np

from kpd.config.study import Experiment
from kpd.io.files import Stored, read_record
from kpd.measures.summaries import CaseDescription, CaseSummary, Series, Trial, series
from kpd.simulation.records import LearningHistory
from kpd.study.specs import Spec


class CaseSpec(Stored):
    about: CaseDescription
    runs: list[str]  # one record for each learning seed
    baseline: str
    learned: list[str]
    bounds: list[str]
    fitted: list[str]


class ExperimentSpec(Spec):
    experiment: Experiment
    cases: list[CaseSpec]

    @property
    def needs(self) -> list[str]:
        paths = (
            p for c in self.cases for p in (*c.runs, c.baseline, *c.learned, *c.bounds, *c.fitted)
        )
        return list(dict.fromkeys(paths))


def _steps(history: LearningHistory) -> list[float]:
    """Return the mean relative change of the weights at each update, in percent."""
    if history.terms:  # a tuned policy is searched for, and has no updates
        return []
    pairs = np.array(history.pairs).reshape(len(history.pairs), -1)
    changes: list[float] = (100 * abs(np.diff(pairs, axis=0) / pairs[1:]).mean(1)).tolist()
    return changes


def _bounds(case: CaseSpec, raw: Path) -> Series:
    if not case.bounds:
        return {}
    record = read_record(raw / case.bounds[0])
    found = {"hindsight": record["bounds"], "o_bound": record["o_bounds"]}
    return {name: by_run for name, by_run in found.items() if by_run}


def summarise_case(case: CaseSpec, raw: Path) -> CaseSummary:
    histories = [LearningHistory(**read_record(raw / path)) for path in case.learned]
    by_seed = [read_record(raw / path)["runs"] for path in case.runs]
    every_run = [run for runs in by_seed for run in runs]
    trials = []
    for seed, (path, runs) in enumerate(zip(case.runs, by_seed, strict=True)):
        steps = _steps(histories[seed]) if histories else []
        trials.append(Trial(series=series(runs), record=path, steps=steps))
    baseline = series(read_record(raw / case.baseline)["runs"])
    return CaseSummary(
        about=case.about,
        trials=trials,
        baseline=Trial(series=baseline, record=case.baseline),
        spells=np.sum([run["spells"] for run in every_run], 0).tolist(),
        fitted=read_record(raw / case.fitted[0])["rates"] if case.fitted else {},
        course=histories[0] if histories else None,
        bounds=_bounds(case, raw),
        pool=np.mean([run["pool_by_period"] for run in every_run], 0).tolist(),
    )
