"""Criteria on donors, the mix of pairs, chains that fall whole, and net kidneys."""

import numpy as np
import pytest

import kpd
from kpd.advice.fitting import fit_settings
from kpd.advice.runner import Runner
from kpd.config.preset import Preset, ReportedFigure
from kpd.config.setup import Setup
from kpd.measures.columns import measure
from kpd.measures.results import alone
from kpd.people.groups import abo_compatible
from kpd.simulation.rounds import make_offer
from kpd.simulation.shares import type_shares
from tests.helpers import simulation, small
from tests.simulation.test_simulation import LINE, closed_programme

EVERYONE_SUITS = {
    "population__blood_groups": {"O": 1, "A": 0, "B": 0, "AB": 0},
    "population__cpra_bands": [{"low": 0, "high": 0, "share": 1 - 1e-9}],
    "population__compatible_pairs": True,
    "programme__initial_pairs": 900,
    "programme__altruist_rate": 0,
}
EVERYONE_SUITS["population__cpra_bands"].append({"low": 0.01, "high": 1, "share": 1e-9})


def first_arcs(**changes):
    """By the donor's and the patient's number."""
    run = simulation(small(**EVERYONE_SUITS | changes))
    run.ledger.admit(run.state.enters <= 0)
    offer = make_offer(
        run.state, run.policy, run.hooks["screen"], run.surgery.ruled_out, run.levels
    )
    arcs = np.zeros((900, 900), bool)
    arcs[offer.members[offer.graph.source], offer.members[offer.graph.target]] = True
    return arcs


@pytest.mark.parametrize("spread", [0, 1, 3])
def test_criteria_accept_their_share_and_more_acceptance_only_adds_arcs(spread):
    fewer, more = (
        first_arcs(programme__donor_acceptance=share, programme__acceptance_spread=spread)
        for share in (0.3, 0.6)
    )
    assert (fewer.mean(), more.mean()) == pytest.approx((0.3, 0.6), abs=0.04)
    assert not (fewer & ~more).any()


def test_the_spread_sets_how_much_patients_differ():
    # At a half and a spread of 1, a patient's share is uniform, with a deviation of 1 / sqrt(12).
    same, uniform = (
        first_arcs(programme__donor_acceptance=0.5, programme__acceptance_spread=spread).mean(0)
        for spread in (0, 1)
    )
    assert same.std() < 0.002
    assert uniform.std() == pytest.approx(12**-0.5, rel=0.06)


def test_a_spread_without_criteria_is_refused():
    with pytest.raises(kpd.InputError, match="acceptance_spread has no effect"):
        small(programme__acceptance_spread=2)


def drawn(**changes):
    config = small(programme__initial_pairs=10_000, programme__periods=1, **changes)
    fields = simulation(config).state.cohort.patients.fields
    groups = (fields[name].astype(int) for name in ("blood_group", "paired_group"))
    return *groups, fields["cpra"], config


@pytest.mark.parametrize("profile", ["paper", "registrants"])
def test_the_mix_of_pairs_is_as_given_and_keeps_the_cpra(profile):
    patients = {"O": 0.586, "A": 0.238, "B": 0.15, "AB": 0.026}
    donors = {"O": 0.319, "A": 0.444, "B": 0.185, "AB": 0.052}
    patient, donor, cpra, config = drawn(
        population__profile=profile,
        population__patient_groups=patients,
        population__donor_groups=donors,
        population__blood_group_incompatible_share=0.6,
    )
    suited = abo_compatible(donor, patient)
    for groups, shares in ((patient, patients), (donor, donors)):
        assert np.bincount(groups) / len(groups) == pytest.approx([*shares.values()], abs=0.015)
    assert suited.mean() == pytest.approx(0.4, abs=0.015)
    assert (cpra[suited] > 0).all()
    assert (cpra == drawn(population__profile=profile)[2]).all()
    expected = type_shares(config.population, arrivals=True).sum((1, 2))
    assert expected == pytest.approx([*patients.values()], abs=1e-5)


def test_a_mix_that_cannot_be_is_refused():
    with pytest.raises(kpd.InputError, match="no mix of pairs has these"):
        drawn(population__blood_group_incompatible_share=0.02)


@pytest.mark.parametrize(("whole", "transplants"), [(0, 0.75), (0.5, 0.625), (1, 0.5)])
@pytest.mark.slow
def test_a_broken_chain_falls_whole_with_its_chance(write, whole, transplants):
    # Of a chain of two, both go ahead a quarter of the time, and only the first another quarter.
    config = closed_programme(
        write,
        *LINE,
        programme__periods=1,
        programme__failure_probability=0.5,
        programme__chain_falls_whole=whole,
        evaluation__runs=500,
    )
    found = np.mean([run["transplants"] for run in kpd.simulate("myopic", config)])
    assert found == pytest.approx(transplants, abs=0.07)


def test_net_kidneys_leave_out_other_donors_and_lost_grafts():
    config = small(
        programme__other_living_donor_share=0.4,
        programme__abo_incompatible_share=0.5,
        programme__abo_incompatible_graft_loss=0.1,
        evaluation__runs=1,
    )
    (run,) = kpd.simulate("kpd", config)
    across = run["totals"]["across_blood_groups"]
    # Each altruist's own kidney goes to the list in the end, so only the transplants are left.
    expected = 0.6 * run["transplants"] - 0.1 * across
    assert across > 0 and run["altruists_waiting"] > 0
    assert measure(alone([run], config), "net_kidneys")[0] == pytest.approx(expected)


def test_both_forms_of_the_model_are_fitted():
    figure = ReportedFigure(measure="match_rate", value=30, within=(25, 35), source="", fit=True)
    unknowns = {"programme.donor_acceptance": (0.05, 1), "programme.acceptance_spread": (0.5, 2)}
    preset = Preset(title="T", fit=unknowns, figures=[figure], settings=4, runs=1)
    fit = fit_settings(preset, Setup.of(small(matching__max_cycle=2)), Runner(None))
    assert fit.fitting == len(fit.thinned) == 4
    assert all(rates.keys() == unknowns.keys() for rates in fit.kept)
    for rates in fit.thinned:
        assert rates["programme.donor_acceptance"] == 1 > rates["population.arc_density"]
