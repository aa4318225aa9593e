"""The `tuned` rule: CMA-ES over a few readable weights, judged by simulated outcomes."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import numpy as np
from cmaes import CMA

from kpd.arrays import Floats
from kpd.files import read_record, write_record
from kpd.learning.features import Terms, origin, terms_from
from kpd.model.fairness import RHO, fairness
from kpd.model.people import Policy, Pool
from kpd.model.policies import Kpd
from kpd.model.population import Purpose, Seed, band_shares
from kpd.model.records import RunRecord, summarise
from kpd.model.simulation import Simulation
from kpd.rules import Objective, PolicySpec
from kpd.settings import Settings


def _match_rates(records: list[RunRecord]) -> Floats:
    """Of each cPRA band and blood group."""
    done, joined = (
        np.sum([r["by_band"][name] + r["by_group"][name] for r in records], 0)
        for name in ("transplants", "participants")
    )
    return np.asarray((done + 0.5) / (joined + 0.5))


def merit(
    records: list[RunRecord], objective: Objective, shares: Floats, kpd: list[RunRecord]
) -> float:
    """The objective of a candidate. Half a patient is added, so that no logarithm is infinite."""
    unmatched = np.sum([np.add(r["final_pool"], r["departed"]) for r in records], 0) + 0.5
    loss = float((_match_rates(kpd) - _match_rates(records)).max()) if kpd else 0.0
    measures = {
        "kidneys": sum(r["kidneys"] for r in records) + 0.5,
        "transplants": sum(r["transplants"] for r in records) + 0.5,
        "no_loss": 1 - max(loss, 0.0),
        "wait": 1 / (sum(r["wait_total"] for r in records) + 0.5),
        **{name: float(fairness(unmatched, shares, rho)) for name, rho in RHO.items()},
    }
    return float(sum(getattr(objective, name) * np.log(v) for name, v in measures.items()))


def _trial(
    spec: PolicySpec, settings: Settings, initial: Pool | None, generation: int, policy: Policy
) -> list[list[RunRecord]]:
    """A generation's runs, by horizon. The shorter horizons are the start of the longest."""
    horizons = [max(1, round(h * settings.programme.periods)) for h in spec.horizons]
    programme = settings.programme.model_copy(update={"periods": max(horizons)})
    longest = settings.model_copy(update={"programme": programme})
    runs = range(generation * settings.tuning.runs, (generation + 1) * settings.tuning.runs)
    seeds = [Seed(Purpose.TUNING, run, settings.learning.replicate) for run in runs]
    histories = [Simulation(longest, policy, seed, initial).run() for seed in seeds]
    return [[summarise(history, longest, horizon) for history in histories] for horizon in horizons]


def tune_terms(
    spec: PolicySpec, settings: Settings, initial: Pool | None, checkpoint: Path | None
) -> Iterator[Terms]:
    """Yield the centre of the search at the start, and after each generation.

    The checkpoint holds each generation's merits. The optimiser is seeded, so telling it those
    again restores its state exactly.
    """
    options, replicate = settings.tuning, settings.learning.replicate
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
        policies: list[Policy] = [terms_from(c, settings).weights() for c in candidates]
        if spec.objective.no_loss:
            policies.append(Kpd(points=settings.kpd_points))
        trials = [_trial(spec, settings, initial, generation, policy) for policy in policies]
        kpd = trials.pop() if spec.objective.no_loss else [[] for _ in spec.horizons]
        return [
            fmean(merit(r, spec.objective, shares, k) for r, k in zip(trial, kpd, strict=True))
            for trial in trials
        ]

    yield terms_from(search.mean, settings)
    for generation in range(options.generations):
        candidates = [search.ask() for _ in range(options.candidates)]
        if generation == len(merits):
            merits.append(judge(candidates, generation))
            if checkpoint:
                write_record(checkpoint, {"merits": merits})
        search.tell([(c, -m) for c, m in zip(candidates, merits[generation], strict=True)])
        yield terms_from(search.mean, settings)
