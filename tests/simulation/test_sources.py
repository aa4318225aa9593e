"""Sources of people, and rates that vary with time."""

import numpy as np
import pytest

import kpd
from kpd.pools.initial_pool import ListedArcs
from kpd.simulation.batches import Batch, Source
from kpd.simulation.sources import source_of
from tests.helpers import ROOT, history, simulation, small


class Dated(Source):
    """Four pairs with their own times, arcs and ages, and rounds at uneven times."""

    def people(self, settings, seed, others):
        four = np.arange(4)
        keys = four.astype(np.uint64)
        return Batch(
            origin=np.zeros(4, int),
            key=keys,
            enters=np.array([0, 0.2, 0, 0.5]),
            stay=np.array([9, 9, 2, 9.0]),
            patient_row=four,
            patients={"blood_group": np.zeros(4), "cpra": np.zeros(4), "age": 30.0 + four},
            owner=four,
            donor_key=keys,
            donor_row=four,
            donors={"blood_group": np.zeros(4)},
        )

    def compatibility(self, settings, people):
        swaps = np.eye(4, dtype=bool)[[1, 0, 3, 2]]
        rows = people.donor_row, people.patient_row
        return ListedArcs(np.ones((4, 4), bool), np.zeros_like, swaps, *rows)

    def round_times(self, programme):
        return 0, 0.3, 2.5


def test_a_source_says_who_comes_when_and_who_suits_whom():
    seen = []
    past = history(small(), lambda arcs: seen.append(arcs) or 1, initial=Dated())
    # The third pair has left before the first round that the fourth meets.
    assert [(each.period, sorted(each.patients)) for each in past.exchanges] == [(0.3, [0, 1])]
    waits = dict(zip(seen[1].patient("age"), seen[1].waited, strict=True))
    assert waits == {30: 1.2, 31: 0}


def test_rates_that_vary_keep_the_people_of_each_period():
    def cohort(scale):
        config = small(programme__periods=40, programme__arrival_scale=scale)
        return simulation(config).state.cohort

    steady, growing = cohort([1]), cohort([0] * 10 + [1] * 10 + [3])

    def keys(cohort, first, end):
        period = cohort.arrival - (np.arange(len(cohort.key)) < cohort.pairs)
        return set(cohort.key[(first <= period) & (period < end)])

    assert keys(growing, 0, 10) == set()
    assert keys(growing, 10, 20) == keys(steady, 10, 20)
    assert keys(growing, 20, 40) > keys(steady, 20, 40)
    assert len(keys(growing, 20, 40)) == pytest.approx(20 * 3 * (12 + 4.5625), rel=0.1)


def joining(*groups):
    kind = type("Mine", (kpd.Mechanism,), {"populate": lambda self: groups})
    return simulation(small(mechanisms={"mine": {"rule": kind}})).state.cohort


def test_a_mechanisms_arrivals_may_have_a_rate_for_each_period():
    cohort = joining(kpd.Arrivals("drive", donor_rate=[0, 0, 20, 0]))
    assert set(cohort.arrival[cohort.came_as("drive")]) == {2}


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ([kpd.Arrivals("a", pair_rate=np.inf)], "must be from 0 to"),
        ([kpd.Arrivals("a", donor_rate=[1, -1])], "must be from 0 to"),
        ([kpd.Arrivals("a", 1), kpd.Arrivals("a", 2)], "a name of its own"),
    ],
)
def test_bad_arrivals_are_refused(groups, message):
    with pytest.raises(kpd.InputError, match=message):
        joining(*groups)


@pytest.mark.filterwarnings("ignore")
def test_an_extracts_copies_have_their_originals_fields(write):
    header, *lines = (ROOT / "docs/examples/extract.csv").read_text().splitlines()
    aged = [f"{line},{20 + number % 50}" for number, line in enumerate(lines)]
    path = write("aged.csv", "\n".join([f"{header},Donor age", *aged]))
    config = small(population__extract=str(path))
    cohort = simulation(config, initial=source_of(config)).state.cohort
    ages = kpd.read_pool(path, virtual_crossmatch=True).donors.fields["age"]
    assert np.array_equal(cohort.donors.fields["age"], ages[cohort.compatibility.donor_row])
