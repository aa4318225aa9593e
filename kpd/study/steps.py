"""The jobs that simulate. Each turns a spec from the plan into the content of a record."""

from pathlib import Path
from typing import Any

from kpd import runs
from kpd.files import read_record
from kpd.model.policies import Myopic, stored_course
from kpd.model.population import Purpose, Seed, draw_cohort
from kpd.rules import PolicySpec
from kpd.settings import Settings

Spec = dict[str, Any]


def compile_kernels(spec: Spec, output: Path) -> Spec:
    """Fill Numba's cache once, before the other jobs race for it."""
    from kpd.exchanges import load_engine

    load_engine()
    tiny = {"programme": {"periods": 1}, "evaluation": {"runs": 1}}
    return {"runs": runs.simulate(Myopic(), Settings.model_validate(tiny))}


def learn(spec: Spec, output: Path) -> Spec:
    policy, settings = PolicySpec(**spec["policy"]), Settings(**spec["settings"])
    course, terms = runs.learning_course(policy, settings, output.with_suffix(".checkpoint"))
    return {
        "last_percents": course[-1].last_percents,
        "pairs": [weights.pairs.tolist() for weights in course],
        "altruists": [weights.altruists.tolist() for weights in course],
        "terms": terms and terms.labelled(),
    }


def simulate(spec: Spec, output: Path) -> Spec:
    settings = Settings(**spec["settings"])
    policy = (
        stored_course(read_record(output.parents[1] / spec["learned"]))[-1]
        if spec["learned"]
        else runs.fixed_policy(PolicySpec(**spec["policy"]), settings)
    )
    return {"accounting": settings.programme.accounting, "runs": runs.simulate(policy, settings)}


def bound(spec: Spec, output: Path) -> Spec:
    from kpd.model.hindsight import group_o_bound, hindsight_bound  # SciPy is slow to import

    settings = Settings(**spec["settings"])
    initial = runs.initial_pool(settings)
    seeds = [Seed(Purpose.EVALUATION, run) for run in range(settings.evaluation.runs)]
    cohorts = [draw_cohort(settings, seed, initial) for seed in seeds]
    return {
        name: [limit(cohort, settings.programme.periods) for cohort in cohorts]
        for name, limit in (("bounds", hindsight_bound), ("o_bounds", group_o_bound))
    }
