"""Runs of the next years, in which a change starts today and meets the pool that the past left."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from kpd.arrays import Bools
from kpd.config.changes import changed
from kpd.config.settings import MechanismSpec
from kpd.config.setup import Setup
from kpd.mechanisms.base import Mechanism
from kpd.people.cohort import Cohort
from kpd.people.pool import Arcs
from kpd.people.streams import Keys
from kpd.simulation.log import RunLog

YEARS = 5


class Handover(Mechanism):
    """Matches nobody until today, and then starts from the pool that a run of the past left.

    Of those who came before today, only the `kept` are still there, with their patients first.
    Those patients accept the blood groups that they did, and no `failed` transplant is offered.
    """

    def __init__(self, today: float, kept: Keys, allowed: Bools, failed: Keys) -> None:
        self.today = today
        self.kept = kept
        self.allowed = allowed  # by donor group and kept patient
        self.failed = failed

    def compatible(self, allowed: Bools) -> Bools:
        cohort = self.run.cohort
        _, now, before = np.intersect1d(cohort.key[: cohort.pairs], self.kept, return_indices=True)
        allowed[:, now] = self.allowed[:, before]
        return allowed

    def start(self) -> None:
        self.stays = (self.run.enters > self.today) | np.isin(self.run.cohort.key, self.kept)

    def before_round(self) -> None:
        self.run.waiting &= self.stays
        self.run.offering &= self.stays
        self.run.absent[:] = self.run.time <= self.today

    def screen(self, arcs: Arcs) -> Bools:
        return ~np.isin(_arc_keys(self.run.cohort, arcs.donor_id, arcs.patient_id), self.failed)


def _arc_keys(cohort: Cohort, donors: ArrayLike, patients: ArrayLike) -> Keys:
    """Return a key for each transplant, which is the same in every run of these people."""
    return cohort.arc_streams(np.asarray(donors, np.int64), np.asarray(patients, np.int64)).keys


def _handover(past: RunLog, today: float) -> MechanismSpec:
    run = past.run
    cohort = past.cohort
    is_altruist = np.arange(len(run.waiting)) >= cohort.pairs
    tests = [test for test, has_failed in past.tested.items() if has_failed]
    _, donors, patients = np.reshape(tests, (-1, 3)).T
    params = {
        "today": today,
        "kept": cohort.key[run.waiting | (run.offering & is_altruist)],
        "allowed": cohort.compatibility.allowed[:, run.waiting[: cohort.pairs]],
        "failed": _arc_keys(cohort, donors, patients),
    }
    return MechanismSpec.model_construct(rule=Handover, params=params)


def _periods(setup: Setup, years: int) -> int:
    return math.floor(years * 12 / setup.programme.period_months + 1e-9)


def next_years(setup: Setup, settled: bool) -> Setup:
    """Return settings whose warm-up is the past, and whose measured periods are the next years.

    The past of a programme that has not settled includes the year that its figures describe.
    """
    programme = setup.programme
    past = max(programme.warm_up, 1) if settled else programme.all_periods
    periods = _periods(setup, YEARS - 1) + max(_periods(setup, 1), 1)
    periods = max(periods, _periods(setup, YEARS))
    return changed(setup, {"programme.warm_up": past, "programme.periods": periods})


def mean_growth(setup: Setup) -> float:
    """Return the arrivals in the measured periods, as a multiple of the stated rates."""
    programme = setup.programme
    measured = np.arange(programme.warm_up, programme.all_periods)
    return float(np.take(programme.arrival_scale, measured, mode="clip").mean())


def one_year(setup: Setup, year: int) -> Setup:
    """Return the settings that measure only this year of a run, where the first is 1."""
    before = _periods(setup, year - 1)
    periods = max(_periods(setup, year) - before, 1)
    first = setup.programme.warm_up + before
    return changed(setup, {"programme.warm_up": first, "programme.periods": periods})


def from_today(past: Setup, future: Setup, simulate: Callable[[Setup], RunLog]) -> RunLog:
    """Run the warm-up as `past` and the rest as `future`. A new partner has gone alone so far."""
    rounds = past.programme.warm_up
    until_today = {
        "programme.warm_up": 0,
        "programme.periods": rounds,
        "programme.partners": future.programme.partners,
        "programme.share_pool": bool(past.programme.partners) and past.programme.share_pool,
    }
    handover = _handover(simulate(changed(past, until_today)), today=rounds - 1)
    mechanisms = {"handover": handover} | future.mechanisms
    return simulate(future.model_copy(update={"mechanisms": mechanisms}))
