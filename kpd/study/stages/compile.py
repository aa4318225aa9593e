"""Fills Numba's cache once, before the other jobs race for it."""

from pathlib import Path
from typing import Any

from kpd.config.changes import changed
from kpd.policies.myopic import Myopic
from kpd.simulation.records import summarise
from kpd.simulation.run import Case, load_matcher, run_cases
from kpd.study.specs import RunSpec

SPEC = RunSpec


def run(spec: RunSpec, output: Path) -> dict[str, Any]:
    load_matcher(spec.settings)
    tiny = changed(spec.settings, {"programme.periods": 1, "evaluation.runs": 1})
    (runs,) = run_cases([Case(tiny, Myopic())], summarise)
    return {"runs": runs}
