"""Which records make up each case of an experiment, and the summary of a case."""

from pathlib import Path

import numpy as np

from kpd.analysis.summaries import (
    CaseDescription,
    CaseSummary,
    LearningHistory,
    Stored,
    Trial,
    series,
)
from kpd.config.study import Experiment, Preset
from kpd.files import read_record
from kpd.study.specs import RunSpec, Spec


class FitSpec(RunSpec):
    preset: Preset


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


def _steps(course: LearningHistory) -> list[float]:
    """The mean relative change of the weights at each update, in percent."""
    pairs = np.array(course.pairs).reshape(len(course.pairs), -1)
    return [] if course.terms else (100 * abs(np.diff(pairs, axis=0) / pairs[1:]).mean(1)).tolist()


def summarise_case(case: CaseSpec, raw: Path) -> CaseSummary:
    courses = [LearningHistory(**read_record(raw / path)) for path in case.learned]
    runs = [read_record(raw / path)["runs"] for path in case.runs]
    kpd = case.baseline
    bounds = [read_record(raw / path) for path in case.bounds]
    return CaseSummary(
        about=case.about,
        trials=[
            Trial(series=series(runs[i]), record=path, steps=_steps(courses[i]) if courses else [])
            for i, path in enumerate(case.runs)
        ],
        baseline=Trial(series=series(read_record(raw / kpd)["runs"]), record=kpd),
        spells=np.sum([run["spells"] for trial in runs for run in trial], 0).tolist(),
        fitted={k: v for path in case.fitted for k, v in read_record(raw / path)["rates"].items()},
        course=courses[0] if courses else None,
        bounds={"hindsight": bounds[0]["bounds"], "o_bound": bounds[0]["o_bounds"]}
        if bounds
        else {},
        pool=np.mean([run["pool_by_period"] for trial in runs for run in trial], 0).tolist(),
    )
