"""Bounds the transplants of each evaluation run."""

from kpd.policies.myopic import Myopic
from kpd.simulation.hindsight import group_o_bound, hindsight_bound
from kpd.simulation.run import Case
from kpd.simulation.sources import source_of
from kpd.study.records import Job
from kpd.study.specs import RunSpec

SPEC = RunSpec


def run(spec: RunSpec, job: Job) -> dict[str, list[int]]:
    settings = spec.resolved(job.results)
    source = source_of(settings)
    bounds: dict[str, list[int]] = {"bounds": [], "o_bounds": []}
    case = Case(settings, Myopic())  # no round is held, so any policy would do
    for seed in case.seeds:
        simulation = case.start(seed, source)
        cohort = simulation.state.cohort
        bounds["bounds"].append(hindsight_bound(simulation))
        if not settings.programme.abo_incompatible_share:  # an O patient may then take any donor
            bounds["o_bounds"].append(group_o_bound(cohort, settings.programme.periods))
    return bounds
