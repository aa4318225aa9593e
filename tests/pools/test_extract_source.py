"""Simulations whose arrivals are copied from a registry's extract."""

import re
import warnings

import numpy as np
import pytest

import kpd
from kpd.simulation.sources import source_of
from tests.helpers import EXAMPLE, ROOT, history, simulation, small

EXTRACT = ROOT / "docs/examples/extract.csv"
pytestmark = pytest.mark.filterwarnings("ignore")


def from_extract(path=EXTRACT, **changes):
    config = small(population__extract=str(path), **changes)
    return config, source_of(config)


def test_copies_have_exactly_the_arcs_of_their_originals():
    config, registry = from_extract()
    cohort = history(config, initial=registry).cohort
    pool = kpd.read_pool(EXTRACT, virtual_crossmatch=True)
    listed = np.zeros((len(pool.owner), len(pool.patients.ids)), bool)
    listed[pool.arc_donor, pool.arc_patient] = True
    donors, patients = np.flatnonzero(cohort.owner < cohort.pairs), np.arange(cohort.pairs)
    antigens = cohort.compatibility
    expected = listed[np.ix_(antigens.donor_row[donors], antigens.patient_row)]
    assert expected.any() and np.array_equal(cohort.adjacent(donors, patients), expected)


def test_every_lever_keeps_to_the_antigens():
    levers = {"programme__abo_incompatible_share": 0.5, "programme__compatible_rate": 3}
    levers |= {"programme__deceased_chain_rate": 2, "programme__partners": {"n": {"pair_rate": 5}}}
    config, registry = from_extract(**levers)
    past = history(config, initial=registry)
    cohort = past.cohort
    for exchange in past.exchanges:
        assert cohort.compatibility.look_up(exchange.donors, exchange.patients).all()
    visitors = np.flatnonzero(cohort.compatible)
    own = np.searchsorted(cohort.owner, visitors)
    assert len(visitors) and cohort.compatibility.look_up(own, visitors).all()


def test_independent_draws_meet_the_same_people_with_about_as_many_arcs():
    config, registry = from_extract()
    drawn = small(population__extract=str(EXTRACT), population__extract_arcs="cpra")
    one, other = (history(each, initial=registry).cohort for each in (config, drawn))
    assert np.array_equal(one.patients.fields["cpra"], other.patients.fields["cpra"])
    everyone = np.arange(len(one.owner)), np.arange(one.pairs)
    assert other.adjacent(*everyone).sum() == pytest.approx(one.adjacent(*everyone).sum(), rel=0.1)
    assert not np.array_equal(one.adjacent(*everyone), other.adjacent(*everyone))


def test_a_snapshots_hard_patients_arrive_less_often():
    registry = from_extract(population__extract_is="snapshot")[1].registry
    hard = registry.cpra >= 0.95
    assert 0 < np.average(hard, weights=registry.weight) < 0.8 * hard.mean()


def test_warnings_say_what_the_file_is_taken_for_and_name_nobody(write):
    lines = EXTRACT.read_text().splitlines()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        path = write("few.csv", "\n".join(lines[:40]))
        from_extract(path)
    said = " ".join(str(warning.message) for warning in caught).replace(str(path), "")
    assert "too few to resample" in said and "snapshot" in said
    secrets = {word for line in lines[1:40] for word in re.findall(r"[A-Za-z]+\d+", line)}
    assert secrets and secrets.isdisjoint(re.findall(r"\w+", said))


def test_an_extract_cannot_go_with_an_initial_pool():
    with pytest.raises(kpd.InputError, match=r"extract cannot go with programme\.initial_pool"):
        small(population__extract=str(EXTRACT), programme__initial_pool=str(EXAMPLE[0]))


def test_the_hardest_of_an_extract_can_be_given_another_share():
    config, registry = from_extract(population__hardest_share=0.1, programme__periods=400)
    cpra = simulation(config, initial=registry).state.cohort.patients.fields["cpra"]
    assert np.mean(cpra >= 0.95) == pytest.approx(0.1, abs=0.015)
