"""Simulating from settings: shared by the API, the commands and the jobs."""

import copy
import pickle
import sys
import warnings
from collections.abc import Iterable, Iterator
from types import FunctionType
from typing import Any, TypeVar, cast

from kpd.api.sources import source_of
from kpd.config.policy import BUILT_IN, PolicySpec
from kpd.config.settings import KpdPoints, Settings
from kpd.matching.engines import load_engine
from kpd.model.log import RunLog
from kpd.model.records import RunRecord, summarise
from kpd.model.simulation import Simulation
from kpd.parallel import progress_bar
from kpd.people.pool import Policy
from kpd.people.seeds import Purpose, Seed
from kpd.policies.builtin import MAKERS
from kpd.policies.python_file import FilePolicy
from kpd.user_code import python_rule

T = TypeVar("T")

# The readers are imported where they are used: most of the study's jobs
# need none, and start-up would otherwise be a large part of each.


def progress(items: Iterable[T], total: int, unit: str) -> Iterable[T]:
    """Show a bar on a terminal."""
    if not sys.stderr.isatty():
        return items
    return progress_bar(items, total=total, unit=unit, leave=False)


def fixed_policy(spec: PolicySpec, settings: Settings, **reading: Any) -> Policy:
    """A policy that needs no learning. `reading` has the options for a weights file."""
    weight = spec.altruist_weight
    if spec.rule in BUILT_IN:
        points = KpdPoints(**settings.kpd_points.model_dump() | spec.params)
        return MAKERS[spec.rule](weight or 0.0, settings.model_copy(update={"kpd_points": points}))
    parts = python_rule(spec.rule)
    if parts:
        return FilePolicy(*parts, spec.params, weight or 0.0)
    from kpd.formats.weights import read_weights

    weights = read_weights(spec.rule, **reading)
    return weights if weight is None else weights.with_altruist_weight(weight)


def load_matcher(settings: Settings) -> None:
    """Compile or load the kernels that these settings need."""
    if settings.matching.objective:
        from kpd.matching.ranked import load_ranking

        load_ranking()
    elif settings.matching.engine != "picef":
        load_engine()


def own_copy(policy: Policy) -> Policy:
    """A policy that keeps state must start each run afresh, or the cores would change results."""
    import cloudpickle

    try:
        if isinstance(policy, FunctionType):  # deepcopy would share the variables that it uses
            return cast(Policy, cloudpickle.loads(cloudpickle.dumps(policy)))
        return copy.deepcopy(policy)
    except (TypeError, pickle.PickleError) as error:
        warnings.warn(f"the runs share a policy that cannot be copied: {error}", stacklevel=1)
        return policy


def each_run(policy: Policy, settings: Settings) -> Iterator[RunLog]:
    source = source_of(settings)
    runs = settings.evaluation.runs
    for run in progress(range(runs), runs, "run"):
        own = copy.copy(policy) if isinstance(policy, FilePolicy) else policy
        yield Simulation(settings, own, Seed(Purpose.EVALUATION, run), source).run()


def evaluate(policy: Policy, settings: Settings) -> list[RunRecord]:
    return [summarise(log, settings) for log in each_run(policy, settings)]
