"""Gathers an experiment's records into one summary."""

from pathlib import Path
from typing import Any

import numpy as np

from kpd.analysis.summaries import CaseSummary, Course, Summary, Trial, series
from kpd.files import read_record


def _steps(course: Course) -> list[float]:
    """The mean relative change of the weights at each update, in percent."""
    pairs = np.array(course.pairs).reshape(len(course.pairs), -1)
    return [] if course.terms else (100 * abs(np.diff(pairs, axis=0) / pairs[1:]).mean(1)).tolist()


def _case(case: dict[str, Any], raw: Path) -> CaseSummary:
    courses = [Course(**read_record(raw / path)) for path in case["learned"]]
    runs = [read_record(raw / path)["runs"] for path in case["runs"]]
    (kpd,) = case["baseline"]
    bounds = [read_record(raw / path) for path in case["bounds"]]
    return CaseSummary(
        about=case["about"],
        trials=[
            Trial(series=series(runs[i]), record=path, steps=_steps(courses[i]) if courses else [])
            for i, path in enumerate(case["runs"])
        ],
        baseline=Trial(series=series(read_record(raw / kpd)["runs"]), record=kpd),
        course=courses[0] if courses else None,
        bounds={"hindsight": bounds[0]["bounds"], "o_bound": bounds[0]["o_bounds"]}
        if bounds
        else {},
        pool=np.mean([run["pool_by_period"] for trial in runs for run in trial], 0).tolist(),
    )


def aggregate(spec: dict[str, Any], output: Path) -> dict[str, Any]:
    cases = [_case(case, output.parents[1]) for case in spec["cases"]]
    return Summary(experiment=spec["experiment"], cases=cases).model_dump(mode="json")
