"""The `tuned` rule: CMA-ES over a few readable weights, judged by simulated outcomes."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from cmaes import CMA

from kpd.arrays import Floats
from kpd.files import read_record, write_record
from kpd.learning.features import Terms, feature_count, terms_from
from kpd.model.fairness import RHO, fairness
from kpd.model.people import Pool
from kpd.model.population import Purpose, Seed, band_shares
from kpd.model.records import RunRecord, summarise
from kpd.model.simulation import Simulation
from kpd.rules import Objective
from kpd.settings import Settings


def merit(records: list[RunRecord], objective: Objective, shares: Floats) -> float:
    """The objective of a candidate. Half a patient is added, so that no logarithm is infinite."""
    unmatched = np.sum([np.add(r["final_pool"], r["departed"]) for r in records], 0) + 0.5
    measures = {
        "transplants": sum(r["transplants"] for r in records) + 0.5,
        "wait": 1 / (sum(r["wait_total"] for r in records) + 0.5),
        **{name: float(fairness(unmatched, shares, rho)) for name, rho in RHO.items()},
    }
    return float(sum(getattr(objective, name) * np.log(v) for name, v in measures.items()))


def tune_terms(
    objective: Objective, settings: Settings, initial: Pool | None, checkpoint: Path | None
) -> Iterator[Terms]:
    """Yield the centre of the search at the start, which is Myopic, and after each generation.

    The checkpoint holds each generation's merits. The optimiser is seeded, so telling it those
    again restores its state exactly.
    """
    options, replicate = settings.tuning, settings.learning.replicate
    shares = band_shares(settings.population)
    sampler = np.random.SeedSequence((settings.seed, replicate)).generate_state(1)
    search = CMA(
        np.zeros(feature_count(settings)),
        options.step,
        seed=int(sampler[0]),
        population_size=options.candidates,
    )
    merits = read_record(checkpoint)["merits"] if checkpoint and checkpoint.exists() else []

    def judge(features: Floats, generation: int) -> float:
        policy = terms_from(features, settings).weights()
        runs = range(generation * options.runs, (generation + 1) * options.runs)
        seeds = [Seed(Purpose.TUNING, run, replicate) for run in runs]
        histories = (Simulation(settings, policy, seed, initial).run() for seed in seeds)
        return merit([summarise(h, settings) for h in histories], objective, shares)

    yield terms_from(search.mean, settings)
    for generation in range(options.generations):
        candidates = [search.ask() for _ in range(options.candidates)]
        if generation == len(merits):
            merits.append([judge(candidate, generation) for candidate in candidates])
            if checkpoint:
                write_record(checkpoint, {"merits": merits})
        search.tell([(c, -m) for c, m in zip(candidates, merits[generation], strict=True)])
        yield terms_from(search.mean, settings)
