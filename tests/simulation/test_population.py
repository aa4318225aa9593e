import numpy as np
import pytest

from kpd.config.population import Population
from kpd.config.settings import Settings
from kpd.people.groups import Group, abo_compatible, band_of
from kpd.people.locks import set_locked
from kpd.people.seeds import Purpose, Seed
from kpd.simulation import population as cohorts
from kpd.simulation.arrivals import Profiles
from kpd.simulation.shares import type_shares
from tests.helpers import simulation, small

SEED = Seed(Purpose.EVALUATION, 0)
# By hand: 0.6607 of pairs are ABO-compatible and the mean cPRA is 0.4715, so 0.6508 of them join.
# A band's share is then alpha * (0.3393 + 0.6607 * its mean cPRA) / 0.6508.
ARRIVAL_BANDS = [0.1251, 0.2263, 0.3018, 0.1491, 0.1978]
ARRIVAL_GROUP_O = 0.46 * (0.54 + 0.46 * 0.4715) / 0.6508


def draw_cohort(settings, seed):
    return cohorts.draw_cohort(settings, seed, Profiles())


def test_blood_group_compatibility():
    gives_to = {"O": "O A B AB", "A": "A AB", "B": "B AB", "AB": "AB"}
    for donor in Group:
        found = abo_compatible(np.array(donor), np.array(list(Group)))
        assert [g.name for g in Group if found[g]] == gives_to[donor.name].split()


def test_a_cpra_between_bands_is_rounded_half_up():
    cpra = np.array([0, 0.004, 0.005, 0.504, 0.505, 0.944, 0.945, 0.964, 0.965, 1])
    assert band_of(cpra, (0, 50, 94, 96, 100)).tolist() == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4]


def test_arrivals_have_the_stated_mix():
    cohort = draw_cohort(Settings(programme={"periods": 4000}), SEED)
    assert np.bincount(cohort.band) / cohort.pairs == pytest.approx(ARRIVAL_BANDS, abs=0.004)
    assert np.mean(cohort.patients.fields["blood_group"] == 0) == pytest.approx(
        ARRIVAL_GROUP_O, abs=0.004
    )
    assert (cohort.pairs - 150) / 4000 == pytest.approx(37, abs=0.3)
    altruists = np.bincount(cohort.arrival[cohort.pairs :])
    assert (altruists.mean(), altruists.var()) == pytest.approx((4.5625, 4.5625), rel=0.06)


def test_type_shares():
    general, arrivals = (type_shares(Population(), choice) for choice in (False, True))
    assert general[Group.O, Group.A, 4] == pytest.approx(0.46 * 0.42 * 0.13)
    assert arrivals.sum((0, 1)) == pytest.approx(ARRIVAL_BANDS, abs=0.0001)


@pytest.mark.parametrize("density", [1, 0.1])
def test_arcs_are_independent_draws_at_one_minus_cpra(density):
    cohort = draw_cohort(Settings(population={"arc_density": density}), SEED)
    everyone = np.arange(cohort.pairs)
    arcs = cohort.adjacent(everyone, everyone)
    groups = cohort.patients.fields["blood_group"].astype(int)
    possible = abo_compatible(cohort.donor_group[everyone, None], groups)
    np.fill_diagonal(possible, False)
    assert not arcs[~possible].any()
    chance = (1 - cohort.patients.fields["cpra"]) * density
    open_ = (chance > 0.01) & (chance < 0.99)
    n, p = possible.sum(0)[open_], chance[open_]
    z = (arcs.sum(0)[open_] - n * p) / np.sqrt(n * p * (1 - p))
    assert (z.mean(), z.std()) == pytest.approx((0, 1), abs=0.08)


@pytest.mark.parametrize(
    "change", [{"programme__altruist_rate": 9}, {"programme__departure_probability": 0.2}]
)
def test_options_leave_pairs_and_arcs_as_they_were(change):
    one, other = draw_cohort(small(), SEED), draw_cohort(small(**change), SEED)
    pairs = np.arange(one.pairs)
    assert np.array_equal(one.patients.fields["cpra"], other.patients.fields["cpra"])
    assert np.array_equal(one.adjacent(pairs, pairs), other.adjacent(pairs, pairs))
    assert set(one.donor_key) <= set(other.donor_key)


def test_purposes_runs_and_replicates_share_no_people():
    seeds = [Seed(p, run, replicate) for p in Purpose for run in (0, 1) for replicate in (0, 1)]
    keys = np.concatenate([draw_cohort(small(), seed).patient_key for seed in seeds])
    assert len(set(keys)) == len(keys)


@pytest.mark.parametrize(
    "change",
    [
        {"programme__pair_rate": 24},
        {"programme__initial_pairs": 60},
        {"programme__periods": 20},
        {"programme__compatible_rate": 5},
    ],
)
def test_whoever_else_comes_each_person_has_the_same_luck(change):
    mishaps = {"programme__absence_probability": 0.3, "programme__departure_probability": 0.1}
    mishaps |= {"programme__failure_probability": 0.3}
    few, many = simulation(small(**mishaps)), simulation(small(**mishaps | change))
    pairs = np.arange(few.state.cohort.pairs)
    keys = many.state.cohort.patient_key.tolist()
    same = np.array([keys.index(key) for key in few.state.cohort.patient_key.tolist()])
    assert len(keys) > len(pairs)

    def lives(begun, who):
        state = begun.state
        state.waiting[who] = True
        state.absent.flags.writeable = True
        set_locked(state, time=3)
        begun.hooks.call("before_round")
        arcs = state.cohort.adjacent(who, who).ravel()
        failing = begun.fails(who, who[::-1])
        return np.concatenate(
            (state.enters[who], state.leaves[who], state.absent[who], arcs, failing)
        )

    assert np.array_equal(lives(few, pairs), lives(many, same))


def test_registrants_have_the_bands_shares_and_the_papers_blood_groups_within_each():
    bands = [band.model_dump() for band in Population().cpra_bands]
    for band, share in zip(bands, ARRIVAL_BANDS, strict=True):
        band["share"] = share / sum(ARRIVAL_BANDS)
    population = {"profile": "registrants", "cpra_bands": bands}
    cohort = draw_cohort(Settings(population=population, programme={"periods": 2000}), SEED)
    assert np.bincount(cohort.band) / cohort.pairs == pytest.approx(ARRIVAL_BANDS, abs=0.005)
    group_o = np.mean(cohort.patients.fields["blood_group"] == 0)
    assert group_o == pytest.approx(ARRIVAL_GROUP_O, abs=0.006)


def test_the_hardest_can_be_made_fewer_and_harder():
    population = {"profile": "registrants", "hardest_share": 0.1, "cpra_steepness": 2}
    cohort = draw_cohort(Settings(population=population, programme={"periods": 500}), SEED)
    assert np.mean(cohort.band >= 3) == pytest.approx(0.1, abs=0.01)
    assert cohort.compatibility.chance_at(np.array([0, 0.5, 0.9])) == pytest.approx([1, 0.25, 0.01])
