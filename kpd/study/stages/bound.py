"""Bounds the transplants of each evaluation run."""

from pathlib import Path

from kpd.api.sources import source_of
from kpd.model.hindsight import group_o_bound, hindsight_bound
from kpd.model.simulation import Simulation
from kpd.people.seeds import Purpose, Seed
from kpd.policies.builtin import Myopic
from kpd.study.specs import RunSpec

SPEC = RunSpec


def run(spec: RunSpec, output: Path) -> dict[str, list[int]]:
    settings = spec.resolved(output.parents[1])
    source = source_of(settings)
    bounds: dict[str, list[int]] = {"bounds": [], "o_bounds": []}
    for number in range(settings.evaluation.runs):
        simulation = Simulation(settings, Myopic(), Seed(Purpose.EVALUATION, number), source)
        cohort = simulation.state.cohort
        bounds["bounds"].append(hindsight_bound(simulation))
        if not settings.programme.abo_incompatible_share:  # an O patient may then take any donor
            bounds["o_bounds"].append(group_o_bound(cohort, settings.programme.periods))
    return bounds
