"""The most transplants that any policy could make in a run."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from kpd.arrays import Bools, Ints
from kpd.config.settings import Settings
from kpd.people.cohort import Cohort
from kpd.people.expressions import parse
from kpd.people.groups import Group
from kpd.simulation.hooks import Hooks
from kpd.simulation.model import Simulation
from kpd.simulation.rounds import arcs_between


def has_bound(settings: Settings) -> bool:
    """Return whether the bounds hold for these settings.

    They would count people who are not measured, and they cannot allow for a user's hooks.
    """
    if settings.programme.warm_up or settings.mechanisms:
        return False
    return not Hooks(settings).gather("populate")


def _ever_allowed(simulation: Simulation, donors: Ints, patients: Ints) -> Bools:
    """Return whether each arc meets the limits in some round that is held once both have come.

    A limit is passed over if it reads what only the run itself would show: whether a pair's donor
    starts a chain, or a cPRA that a history changes.
    """
    run = simulation.state
    unforeseen = {"from_altruist"}
    if simulation.surgery.source.mechanisms():
        unforeseen.add("patient.cpra")
    limits = [
        limit
        for limit in simulation.limits.limits
        if unforeseen.isdisjoint(parse(limit.text).fields)
    ]
    if not limits:
        return np.ones(len(donors), np.bool_)
    allowed = np.zeros(len(donors), np.bool_)
    meet = np.maximum(run.enters[run.cohort.owner[donors]], run.enters[patients])
    for time in run.calendar.round_times:
        tried = ~allowed & (meet <= time)
        arcs = arcs_between(run, time, donors[tried], patients[tried], allowed[tried])
        allowed[tried] = np.all([limit.verdicts(arcs) == 1 for limit in limits], axis=0)
    return allowed


def hindsight_bound(simulation: Simulation) -> int:
    """Return the most transplants in the run's whole graph, with no caps and no regard to time.

    The last arrivals meet no round, so they are left out. This is an assignment problem: each
    vertex's donor is assigned to a patient for a gain of 1, or for nothing to their own patient or
    to an altruist's slot, which ends a chain.
    """
    cohort = simulation.state.cohort
    periods = simulation.calendar.periods
    vertices = np.flatnonzero(cohort.arrival < periods)
    patients = vertices[vertices < cohort.pairs]
    donors = np.flatnonzero(cohort.arrival[cohort.owner] < periods)
    works = cohort.adjacent(donors, patients)
    rows, columns = works.nonzero()
    ends = donors[rows], patients[columns]
    works[rows, columns] = ~simulation.fails(*ends) & _ever_allowed(simulation, *ends)
    gain = np.zeros((len(vertices), len(vertices)))
    gain[:, : len(patients)] = -np.inf
    np.fill_diagonal(gain, 0)
    for row, arcs in zip(np.searchsorted(vertices, cohort.owner[donors]), works, strict=True):
        gain[row, : len(patients)][arcs] = 1
    return int(gain[linear_sum_assignment(gain, maximize=True)].sum())


def group_o_bound(cohort: Cohort, periods: int) -> int:
    """Return the bound on transplants that follows from each O patient's need for an O donor."""
    in_time = cohort.arrival < periods
    needs = (cohort.patients.fields["blood_group"] == Group.O.value)[in_time[: cohort.pairs]]
    gives = np.unique(cohort.owner[(cohort.donor_group == Group.O.value) & in_time[cohort.owner]])
    return int((~needs).sum() + min(needs.sum(), len(gives)))
