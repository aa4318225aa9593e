"""Fills Numba's cache once, before the other jobs race for it."""

from pathlib import Path

from kpd.api.runs import evaluate, load_matcher
from kpd.policies.builtin import Myopic
from kpd.study.records import Evaluation
from kpd.study.specs import RunSpec

SPEC = RunSpec


def run(spec: RunSpec, output: Path) -> Evaluation:
    load_matcher(spec.settings)
    tiny = spec.settings.with_values({"programme.periods": 1, "evaluation.runs": 1})
    return Evaluation(accounting="donor", runs=evaluate(Myopic(), tiny))
