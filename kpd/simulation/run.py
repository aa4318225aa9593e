"""The loop of the paper's experiments (Section 3.3): many seeded runs of each policy.

The paper makes 50 runs of 50 rounds for each. The API, the commands and the study all simulate
through this file.
"""

import copy
import pickle
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from types import FunctionType
from typing import TypeVar, cast

from kpd import parallel
from kpd.config.policy import PolicySpec
from kpd.config.settings import Settings
from kpd.matching.engines import load_engine
from kpd.people.pool import Policy
from kpd.people.seeds import Purpose, Seed
from kpd.simulation.batches import Source
from kpd.simulation.log import RunLog
from kpd.simulation.model import Simulation
from kpd.simulation.sources import source_of

Record = TypeVar("Record")


def _fresh_copy(policy: Policy) -> Policy:
    """Copy a policy, so that no state passes between runs and the cores cannot change results."""
    import cloudpickle

    try:
        if isinstance(policy, FunctionType):  # deepcopy would share the variables that it uses
            return cast(Policy, cloudpickle.loads(cloudpickle.dumps(policy)))
        return copy.deepcopy(policy)
    except (TypeError, pickle.PickleError) as error:
        warnings.warn(f"the runs share a policy that cannot be copied: {error}", stacklevel=1)
        return policy


@dataclass(frozen=True)
class Case:
    """One policy under given settings. Runs with one seed meet the same people in every case."""

    settings: Settings
    policy: Policy
    name: str = ""
    spec: PolicySpec | None = None  # how a config would name the policy, if it can
    own_seeds: tuple[Seed, ...] = ()  # in place of the evaluation's, as for learning or fitting
    reuses_policy: bool = False  # whether all runs get the very object, and not a fresh copy

    @property
    def seeds(self) -> Sequence[Seed]:
        """The seed of each run."""
        if self.own_seeds:
            return self.own_seeds
        return [Seed(Purpose.EVALUATION, run) for run in range(self.settings.evaluation.runs)]

    def start(self, seed: Seed, source: Source) -> Simulation:
        """Draw one run's people, and return the simulation before its first round."""
        policy = self.policy if self.reuses_policy else _fresh_copy(self.policy)
        return Simulation(self.settings, policy, seed, source)

    def run(self, seed: Seed, source: Source) -> RunLog:
        """Simulate one run."""
        began = time.perf_counter()
        log = self.start(seed, source).run()
        log.seconds = time.perf_counter() - began
        return log


def _record_run(
    record: Callable[[RunLog, Settings], Record], case: Case, seed: Seed, source: Source
) -> Record:
    return record(case.run(seed, source), case.settings)


def each_run(
    runs: Sequence[tuple[Case, Seed]],
    record: Callable[[RunLog, Settings], Record],
    source: Source | None = None,
    *,
    cores: int = 1,
) -> Iterator[Record]:
    """Make these runs, and yield what `record` keeps of each, in order and as they finish."""
    sources: dict[int, Source] = {}  # cases often share their settings, and files are read once
    tasks = []
    for case, seed in runs:
        if id(case.settings) not in sources:
            sources[id(case.settings)] = source or source_of(case.settings)
        tasks.append(partial(_record_run, record, case, seed, sources[id(case.settings)]))
    return parallel.results(tasks, cores)


def run_cases(
    cases: Sequence[Case],
    record: Callable[[RunLog, Settings], Record],
    source: Source | None = None,
    *,
    cores: int = 1,
    quiet: bool = False,
) -> list[list[Record]]:
    """Make every run of every case, and return what `record` keeps of each, by case and run.

    The people come from `source`, or else from the source that each case's settings name.
    Unless `quiet` is set, a terminal shows the progress.
    """
    runs = {}
    for number, case in enumerate(cases):
        for run, seed in enumerate(case.seeds):
            runs[run, number] = case, seed

    order = sorted(runs)  # every case's first run comes first, so that a fault shows early
    results = each_run([runs[place] for place in order], record, source, cores=cores)
    shown = results if quiet else parallel.progress(results, len(order), "run")
    records: list[list[Record]] = [[] for _ in cases]
    for (_, number), result in zip(order, shown, strict=True):
        records[number].append(result)
    return records


def load_matcher(settings: Settings) -> None:
    """Compile or load the kernels that these settings need."""
    if settings.matching.objective:
        from kpd.matching.ranked import load_ranking

        load_ranking()
    elif settings.matching.engine != "picef":
        load_engine()
