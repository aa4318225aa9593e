"""The most transplants that any policy could make in a run."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from kpd.config.settings import Settings
from kpd.people.cohort import Cohort
from kpd.people.groups import Group
from kpd.simulation.hooks import Hooks
from kpd.simulation.model import Simulation


def has_bound(settings: Settings) -> bool:
    """Return whether the bounds hold for these settings.

    They would count people who are not measured, and they cannot allow for a user's hooks.
    """
    if settings.programme.warm_up or settings.mechanisms:
        return False
    return not Hooks(settings).gather("populate")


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
    works[rows, columns] = ~simulation.fails(donors[rows], patients[columns])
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
