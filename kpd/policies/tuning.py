"""The `tuned` rule: CMA-ES over a few readable weights, judged by simulated outcomes.

The search has 16 numbers: the rises of a cPRA term that never falls, a term for each of six classes
of blood groups, and a weight for each altruist's blood group. A generation's candidates share their
seeds, and each generation has new ones. The result is the last centre of the search.

Any difference between two cPRA terms acts as a strict priority for the scarce group O kidneys, so
two bands can share the wait only if their terms are exactly equal. To make that likely, a rise
counts as zero over half of the values that the search may try.
"""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
from cmaes import CMA

from kpd.arrays import Floats
from kpd.config.changes import changed
from kpd.config.policy import Objective, PolicySpec
from kpd.config.settings import Settings
from kpd.io.files import read_record, write_record
from kpd.measures.fairness import RHO, fairness
from kpd.people.groups import Group, ranges
from kpd.people.seeds import Purpose, Seed
from kpd.policies.weights import Weights, history_of_steps
from kpd.simulation.batches import Source
from kpd.simulation.log import RunLog
from kpd.simulation.records import LearningHistory, RunRecord, summarise
from kpd.simulation.run import Case, run_cases
from kpd.simulation.shares import band_shares, last_percents

DECIMALS = 2
CLASSES = (
    "O patient, O donor",
    "O patient, other donor",
    "Other patient, O donor",
    "A with A, B with B, or AB patient with non-O donor",
    "A with B, or B with A",
    "A or B patient, AB donor",
)
_CLASS = np.array([[0, 1, 1, 1], [2, 3, 4, 5], [2, 4, 3, 5], [2, 3, 3, 3]])  # [patient, donor]


class Terms(NamedTuple):
    """A pair weighs its class's term plus its cPRA range's term."""

    last_percents: tuple[int, ...]
    ranges: Floats
    classes: Floats
    altruists: Floats

    def weights(self) -> Weights:
        pairs = (self.classes[_CLASS][:, :, None] + self.ranges).round(DECIMALS) + 0.0
        return Weights(pairs, self.altruists, self.last_percents)

    def labelled(self) -> dict[str, float]:
        labels = [
            *(f"cPRA {first}–{last}%" for first, last in ranges(self.last_percents)),
            *CLASSES,
            *(f"Altruist of group {group.name}" for group in Group),
        ]
        return dict(zip(labels, np.concatenate(self[1:]).tolist(), strict=True))


def _ranges(settings: Settings) -> tuple[int, ...]:
    """Return the last percent of each cPRA range that has a term of its own."""
    cuts = {round(cut * 100) - 1 for cut in settings.tuning.cpra_cuts}
    return tuple(sorted(cuts.union(last_percents(settings.population)) - {-1}))


def origin(start: str, settings: Settings) -> Floats:
    """Return the point at which the search starts: Myopic, or a policy much like `keep-o`.

    In the second, an altruist's term offsets that of a pair who is held back, so that no altruist
    is left unused.
    """
    lasts = np.array(_ranges(settings))
    if start == "myopic":
        return np.zeros(len(lasts) - 1 + len(CLASSES) + len(Group))
    rises = np.where(np.isin(lasts[:-1], (79, 96)), 1.0, -0.5)
    return np.concatenate((rises, [0, 4, -4, 0, 0, 0], np.full(len(Group), 4)))


def terms_from(features: Floats, settings: Settings) -> Terms:
    """Decode a point of the search. All zeros is Myopic.

    The cPRA term rises by the square of each positive feature. Any difference between two ranges
    is a strict priority, so sharing scarce kidneys needs exact ties: a negative feature gives one.
    """
    lasts = _ranges(settings)
    rises, classes, altruists = np.split(features, [len(lasts) - 1, len(features) - len(Group)])
    by_range = np.cumsum(np.append(0, rises.clip(0) ** 2))
    rounded = [values.round(DECIMALS) + 0.0 for values in (by_range, 1 + classes, altruists)]
    return Terms(lasts, *rounded)


def merit(records: list[RunRecord], objective: Objective, shares: Floats) -> float:
    """Return a candidate's objective. Each count has a half added, so no logarithm is infinite."""
    unmatched = np.sum([np.add(r["final_pool"], r["departed"]) for r in records], 0) + 0.5
    measures = {
        "kidneys": sum(r["kidneys"] for r in records) + 0.5,
        "transplants": sum(r["transplants"] for r in records) + 0.5,
        "wait": 1 / (sum(r["wait_total"] for r in records) + 0.5),
        **{name: float(fairness(unmatched, shares, rho)) for name, rho in RHO.items()},
    }
    return float(sum(getattr(objective, name) * np.log(v) for name, v in measures.items()))


def _merits(
    spec: PolicySpec,
    settings: Settings,
    source: Source,
    generation: int,
    candidates: list[Floats],
    cores: int,
) -> list[float]:
    """Simulate a generation's candidates on common seeds, and return the objective of each.

    A shorter horizon is measured at the start of the runs of the longest.
    """
    horizons = [max(1, round(h * settings.programme.periods)) for h in spec.horizons]
    longest = changed(settings, {"programme.periods": max(horizons)}, "horizons")
    runs = range(generation * settings.tuning.runs, (generation + 1) * settings.tuning.runs)
    seeds = tuple(Seed(Purpose.TUNING, run, settings.learning.replicate) for run in runs)
    policies = [terms_from(features, settings).weights() for features in candidates]
    cases = [Case(longest, policy, own_seeds=seeds) for policy in policies]

    def by_horizon(log: RunLog, settings: Settings) -> list[RunRecord]:
        return [summarise(log, settings, horizon) for horizon in horizons]

    shares = band_shares(settings.population)
    merits = []
    for by_run in run_cases(cases, by_horizon, source, cores=cores, quiet=True):
        each_horizon = zip(*by_run, strict=True)
        merits.append(fmean(merit([*records], spec.objective, shares) for records in each_horizon))
    return merits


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
    sampler = np.random.SeedSequence((settings.seed, replicate)).generate_state(1)
    search = CMA(
        origin(spec.start, settings),
        options.step,
        seed=int(sampler[0]),
        population_size=options.candidates,
    )
    merits = read_record(checkpoint)["merits"] if checkpoint and checkpoint.exists() else []

    yield terms_from(search.mean, settings)
    for generation in range(options.generations):
        candidates = [search.ask() for _ in range(options.candidates)]
        if generation == len(merits):
            merits.append(_merits(spec, settings, source, generation, candidates, cores))
            if checkpoint:
                write_record(checkpoint, {"merits": merits})
        search.tell([(c, -m) for c, m in zip(candidates, merits[generation], strict=True)])
        yield terms_from(search.mean, settings)


def history_of_terms(steps: list[Terms]) -> LearningHistory:
    """Return the record of a search, with the terms of its last step."""
    return history_of_steps([terms.weights() for terms in steps], steps[-1].labelled())
