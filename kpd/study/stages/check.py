"""Solves a sample of the study's own rounds again with the paper's formulation, in CBC."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from kpd.errors import SolverError
from kpd.matching.graph import Graph, Solution, check_exchanges
from kpd.matching.picef import solve_picef
from kpd.measures.summaries import CheckedRound, CheckedRounds
from kpd.people.pool import best_donors
from kpd.simulation.rounds import Offer
from kpd.simulation.sources import source_of
from kpd.study.records import Job, read_result, runs_of
from kpd.study.specs import CheckSpec, RoundsToCheck, RunSpec
from kpd.study.stages.simulate import planned_runs
from kpd.user_code import python_rule

SPEC = CheckSpec
_TRIES = 25  # runs to look through for a round that is small enough


def _closed_walks(graph: Graph, cap: int) -> float:
    """Return an upper estimate of how many cycles CBC would have to be given."""
    adjacent = np.zeros((graph.size, graph.size))
    adjacent[graph.source, graph.target] = 1
    power = adjacent
    total = 0.0
    for length in range(2, cap + 1):
        power = power @ adjacent
        total += float(power.trace()) / length
    return total


def _replay(job: RunSpec, run: int, results: Path, stored: Any) -> list[tuple[Offer, Solution]]:
    """Repeat a run, check that it comes out as in the study, and return its measured rounds."""
    case, seed = planned_runs(job, results)[run]
    settings = case.settings
    seen = []
    simulation = case.start(seed, source_of(settings))
    simulation.observe = lambda offer, solution: seen.append((offer, solution))
    simulation.run()
    seen = seen[-stored["rounds"] :]
    # A user's own code may draw random numbers of its own.
    own_code = settings.mechanisms or (job.policy and python_rule(job.policy.rule))
    if not (own_code or np.isclose(sum(found.bound for _, found in seen), stored["bound"], 1e-12)):
        raise SolverError("a run did not repeat itself")
    return seen


def _draw(
    name: str, sample: RoundsToCheck, spec: CheckSpec, results: Path
) -> Iterator[CheckedRound]:
    """Yield checked rounds, drawn at random: first an unproven one if there is one, then any."""
    root = next(iter(sample.jobs.values())).settings.seed
    rng = np.random.default_rng([root, *name.encode()])
    runs = [
        (job, number, stored)
        for job in sample.jobs
        for number, stored in enumerate(runs_of(read_result(results, job)))
    ]
    runs = [runs[index] for index in rng.permutation(len(runs))]
    with_gaps = [item for item in runs if item[2]["rounds_optimal"] < item[2]["rounds"]]
    drawn = set()
    for unproven, candidates in ((True, with_gaps[:_TRIES]), (False, runs * sample.rounds)):
        for path, run, stored in candidates[: _TRIES + 3 * sample.rounds]:
            rounds = _replay(sample.jobs[path], run, results, stored)
            for number in rng.permutation(len(rounds)).tolist():
                offer, ours = rounds[number]
                if (unproven and ours.optimal) or (path, run, number) in drawn:
                    continue
                max_cycle, max_chain = offer.caps  # a partner's may be above our own
                if _closed_walks(offer.graph, max_cycle) > spec.max_cycles:
                    continue
                drawn.add((path, run, number))
                graph = best_donors(offer.graph)[0]
                found, proven = solve_picef(graph, max_cycle, max_chain, spec.max_nodes)
                check_exchanges(graph, found, max_cycle, max_chain)
                yield CheckedRound(
                    experiment=name,
                    record=path,
                    run=run,
                    number=number,
                    objective=ours.objective,
                    bound=ours.bound,
                    proven=ours.optimal,
                    cbc=graph.value(found),
                    cbc_proven=proven,
                )
                break
            if unproven and drawn:
                break


def run(spec: CheckSpec, job: Job) -> CheckedRounds:
    rounds = [
        checked
        for name, sample in spec.samples.items()
        for checked in islice(_draw(name, sample, spec, job.results), sample.rounds)
    ]
    for checked in rounds:
        if checked.refuted:
            raise SolverError(f"CBC beats our bound, so the matcher is wrong: {checked}")
    return CheckedRounds(rounds=rounds)
