"""The `tuned` rule: CMA-ES over a few readable weights, judged by simulated outcomes.

The search has 16 numbers: the rises of a cPRA term that never falls, a term for each of six classes
of blood groups, and a weight for each altruist's blood group. A generation's candidates share their
seeds, and each generation has new ones. The result is the last centre of the search.

Any difference between two cPRA terms acts as a strict priority for the scarce group O kidneys, so
two bands can share the wait only if their terms are exactly equal. To make that likely, a rise
counts as zero over half of the values that the search may try.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
from cmaes import CMA

from kpd import parallel
from kpd.arrays import Floats
from kpd.config.policy import Objective, PolicySpec
from kpd.config.settings import Settings
from kpd.files import read_record, write_record
from kpd.model.batches import Source
from kpd.model.fairness import RHO, fairness
from kpd.model.records import RunRecord, summarise
from kpd.model.shares import band_shares
from kpd.model.simulation import Simulation
from kpd.people.pool import Policy
from kpd.people.seeds import Purpose, Seed
from kpd.policies.features import Terms, origin, terms_from


def merit(records: list[RunRecord], objective: Objective, shares: Floats) -> float:
    """The objective of a candidate. Half a patient is added, so that no logarithm is infinite."""
    unmatched = np.sum([np.add(r["final_pool"], r["departed"]) for r in records], 0) + 0.5
    measures = {
        "kidneys": sum(r["kidneys"] for r in records) + 0.5,
        "transplants": sum(r["transplants"] for r in records) + 0.5,
        "wait": 1 / (sum(r["wait_total"] for r in records) + 0.5),
        **{name: float(fairness(unmatched, shares, rho)) for name, rho in RHO.items()},
    }
    return float(sum(getattr(objective, name) * np.log(v) for name, v in measures.items()))


def _trial(
    spec: PolicySpec, settings: Settings, source: Source, generation: int, policy: Policy
) -> list[list[RunRecord]]:
    """A generation's runs, by horizon. The shorter horizons are the start of the longest."""
    horizons = [max(1, round(h * settings.programme.periods)) for h in spec.horizons]
    longest = settings.with_values({"programme.periods": max(horizons)})
    runs = range(generation * settings.tuning.runs, (generation + 1) * settings.tuning.runs)
    seeds = [Seed(Purpose.TUNING, run, settings.learning.replicate) for run in runs]
    logs = [Simulation(longest, policy, seed, source).run() for seed in seeds]
    return [[summarise(log, longest, horizon) for log in logs] for horizon in horizons]


def tune_terms(
    spec: PolicySpec,
    settings: Settings,
    source: Source,
    checkpoint: Path | None,
    cores: int = 1,
) -> Iterator[Terms]:
    """Yield the centre of the search at the start, and after each generation.

    The checkpoint holds each generation's merits. The optimiser is seeded, so telling it those
    again restores its state exactly.
    """
    options = settings.tuning
    replicate = settings.learning.replicate
    shares = band_shares(settings.population)
    sampler = np.random.SeedSequence((settings.seed, replicate)).generate_state(1)
    search = CMA(
        origin(spec.start, settings),
        options.step,
        seed=int(sampler[0]),
        population_size=options.candidates,
    )
    merits = read_record(checkpoint)["merits"] if checkpoint and checkpoint.exists() else []

    def judge(candidates: list[Floats], generation: int) -> list[float]:
        policies = [terms_from(c, settings).weights() for c in candidates]
        tasks = [partial(_trial, spec, settings, source, generation, p) for p in policies]
        trials = parallel.results(tasks, cores)
        return [fmean(merit(runs, spec.objective, shares) for runs in trial) for trial in trials]

    yield terms_from(search.mean, settings)
    for generation in range(options.generations):
        candidates = [search.ask() for _ in range(options.candidates)]
        if generation == len(merits):
            merits.append(judge(candidates, generation))
            if checkpoint:
                write_record(checkpoint, {"merits": merits})
        search.tell([(c, -m) for c, m in zip(candidates, merits[generation], strict=True)])
        yield terms_from(search.mean, settings)
