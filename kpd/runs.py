"""Simulating, learning and drawing pools from settings: shared by the API, commands and jobs."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from kpd.errors import InputError
from kpd.learning.features import Terms
from kpd.learning.updates import learn_weights
from kpd.model.people import Policy, Pool, Side
from kpd.model.policies import KeepO, Kpd, Myopic, Weights
from kpd.model.population import Purpose, Seed, check_initial_pool, draw_cohort
from kpd.model.records import RunRecord, summarise
from kpd.model.simulation import Simulation
from kpd.rules import PolicySpec, formula
from kpd.settings import Settings

T = TypeVar("T")

# The readers, the optimiser and the progress bar are imported where they are used: most of the
# study's jobs need none of them, and start-up would otherwise be a large part of each.


def progress(items: Iterable[T], total: int, unit: str) -> Iterable[T]:
    """Show a bar on a terminal."""
    if not sys.stderr.isatty():
        return items
    from tqdm import tqdm

    return tqdm(items, total=total, unit=unit, leave=False)


def initial_pool(settings: Settings) -> Pool | None:
    if (named := settings.programme.initial_pool) is None:
        return None
    from kpd.formats.pools import read_pool

    options = named.model_dump(exclude={"file", "arcs"})
    try:
        pool = read_pool(*filter(None, (named.file, named.arcs)), **options)
        check_initial_pool(pool)
    except InputError as error:
        raise InputError(f"programme.initial_pool: {error}") from None
    drawn = () if pool.has_arcs else (f"{pool.name}: no arcs are given, so they are drawn",)
    for warning in pool.warnings + drawn:
        warnings.warn(warning, stacklevel=2)
    return pool


def fixed_policy(spec: PolicySpec, settings: Settings) -> Policy:
    """A policy that needs no learning."""
    weight = spec.altruist_weight
    if spec.rule == "myopic":
        return Myopic(weight or 0.0)
    if spec.rule == "kpd":
        return Kpd(weight or 0.0, settings.kpd_points)
    if spec.rule == "keep-o":
        return KeepO(weight or 0.0, settings.kpd_points)
    from kpd.formats.weights import read_weights

    weights = read_weights(spec.rule)
    return weights if weight is None else weights.with_altruist_weight(weight)


def each_run(policy: Policy, settings: Settings) -> Iterator[RunRecord]:
    initial, runs = initial_pool(settings), settings.evaluation.runs
    for run in progress(range(runs), runs, "run"):
        history = Simulation(settings, policy, Seed(Purpose.EVALUATION, run), initial).run()
        yield summarise(history, settings)


def simulate(policy: Policy, config: Settings | None = None) -> list[RunRecord]:
    """One record for each evaluation run. Run i has the same people under every policy."""
    return list(each_run(policy, config or Settings()))


def learning_course(
    spec: PolicySpec, settings: Settings, checkpoint: Path | None = None
) -> tuple[list[Weights], Terms | None]:
    """The weights at the start and after each step, and for `tuned` the last ones' terms."""
    initial = initial_pool(settings)
    if parts := formula(spec.rule):
        steps = learn_weights(*parts, spec.altruist_weight or 0.0, settings, initial)
        return list(progress(steps, settings.learning.iterations + 1, "update")), None
    if not spec.learned:
        raise InputError(f"rule: {spec.rule!r} is not lin(a), exp(a) or tuned")
    from kpd.learning.tuning import tune_terms

    search = tune_terms(spec, settings, initial, checkpoint)
    terms = list(progress(search, settings.tuning.generations + 1, "generation"))
    return [step.weights() for step in terms], terms[-1]


def learn(
    rule: str,
    altruist_weight: float | None = None,
    config: Settings | None = None,
    *,
    objective: dict[str, float] | None = None,
) -> Weights:
    """Learn weights by "lin(a)" or "exp(a)", or by "tuned" with an `objective`."""
    from kpd.config import validate

    given = {"rule": rule, "altruist_weight": altruist_weight, "objective": objective or {}}
    return learning_course(validate(PolicySpec, given, "the options"), config or Settings())[0][-1]


def generate(pairs: int, altruists: int = 0, config: Settings | None = None) -> Pool:
    """Draw a pool of new arrivals from the model, with a score of 1 on every arc."""
    from kpd.formats.builder import check_size

    settings = config or Settings()
    try:
        if min(pairs, altruists) < 0:
            raise ValueError("the numbers of pairs and altruists cannot be negative")
        check_size(pairs + altruists)
    except ValueError as error:
        raise InputError(error) from None
    # At this rate one period all but surely brings enough altruists; the first ones are kept.
    rates = {"pair_rate": 0, "altruist_rate": 2 * altruists + 100, "periods": 1}
    start = {"initial_pairs": pairs, "initial_pool": None}
    programme = settings.programme.model_copy(update=rates | start)
    seed = Seed(Purpose.EVALUATION, 0)
    cohort = draw_cohort(settings.model_copy(update={"programme": programme}), seed)
    members = np.arange(pairs + altruists)
    donor, patient = np.nonzero(cohort.adjacent(members, members[:pairs]))
    groups = {"blood_group": cohort.donors.fields["blood_group"][members]}
    return Pool(
        "the generated pool",
        replace(cohort.patients, ids=[str(v) for v in range(pairs)]),
        Side("donor", [str(v) for v in members], groups),
        np.where(members < pairs, members, -1),
        donor,
        patient,
        {"score": np.ones(len(donor))},
    )
