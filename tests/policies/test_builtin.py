import numpy as np
import pytest

import kpd
from kpd.people.pool import People
from kpd.policies.keep_o import LevelQueues, SpareB
from tests.helpers import EXAMPLE

PEOPLE = """donor,recipient,donor group,recipient group,cpra,donor age,recipient age,donor city,\
recipient city,donor ebv,recipient ebv,prior donor,dialysis days
d1,r1,O,O,0.80,47,17,Laval,LAVAL,neg,neg,yes,600
d2,r2,A,A,0.79,70,18,Regina,,pos,neg,no,
n,,A,,,48,,,,neg,,,
"""
ARCS = "donor,recipient,hla mismatches\nd1,r2,3\nn,r2,0\nd3,r1,0\n"


def test_each_kpd_row_worked_out_by_hand(write):
    people = PEOPLE + "d3,r3,O,B,0,47,50,laval,,-,,,\n"
    pool = kpd.read_pool(write("p.csv", people), write("a.csv", ARCS))
    assert kpd.Kpd(altruist_weight=-30)(pool.arcs).tolist() == [
        100 + 5 + 5,  # age gap and EBV
        100 + 5 + 75 + 5 + 5 - 30,  # A to A, HLA, age gap, EBV and the altruist
        100 + 125 + 75 + 75 + 75 + 75 + 20 + 25 + 5 + 5,
    ]


def test_learned_weights_follow_the_patients_type_and_the_altruists_group():
    pairs = np.arange(80.0).reshape(4, 4, 5)
    weights = kpd.Weights(pairs, np.array([-0.5, -1, -2, -3]), (0, 50, 94, 96, 100))
    pool = kpd.read_pool(*EXAMPLE)
    by_arc = {
        (pool.donors.ids[d], pool.patients.ids[p]): weight
        for d, p, weight in zip(pool.arc_donor, pool.arc_patient, weights(pool.arcs), strict=True)
    }
    assert by_arc["D2", "R3"] == 20 + 0 + 2  # an A patient with an O donor, in the third band
    assert by_arc["D3", "R4"] == 0 + 5 + 1  # of the A and the B donor, A sets the type
    assert by_arc["N1", "R8"] == 0 + 15 + 4 - 0.5


@pytest.mark.parametrize("result", [np.nan, [1, 2]])
def test_a_users_policy_must_weigh_each_arc(result):
    with pytest.raises(kpd.InputError, match="one finite weight"):
        kpd.match(kpd.read_pool(*EXAMPLE), lambda arcs: result)


def test_keeping_o_kidneys_adds_two_lines_to_kpd():
    pool = kpd.read_pool(*EXAMPLE)
    extra = kpd.KeepO()(pool.arcs) - kpd.Kpd()(pool.arcs)
    by_patient = {pool.patients.ids[p]: e for p, e in zip(pool.arc_patient, extra, strict=True)}
    assert [by_patient[name] for name in ("R1", "R3", "R4")] == [0, -300, 300]


def test_levelling_follows_the_queues():
    """Queues of 2 ÷ 0.24, 1 ÷ 0.10 and 1 ÷ 0.13 earn 200 × (5/6)⁴, 200 and 200 × (10/13)⁴."""
    fields = {"cpra": [0, 0, 0.95, 0.99], "blood_group": [1.0] * 4, "paired_group": [2.0] * 4}
    patients = People("recipient", range(4), {k: np.array(v) for k, v in fields.items()})
    donors = People("donor", range(1), {"blood_group": np.ones(1)})
    arcs = kpd.Arcs(patients, donors, np.arange(4), np.zeros(4, int), np.zeros(4, bool))
    assert (LevelQueues()(arcs) - kpd.KeepO()(arcs)).tolist() == [100, 100, 200, 70 + 600]


def test_sparing_adds_points_for_group_b_and_the_hardest():
    groups = [kpd.Group.A, kpd.Group.B, kpd.Group.A, kpd.Group.B]
    fields = {"cpra": [0.94, 0, 0.95, 1], "blood_group": groups, "paired_group": [0] * 4}
    patients = People("recipient", range(4), {k: np.array(v, float) for k, v in fields.items()})
    donors = People("donor", range(1), {"blood_group": np.zeros(1)})
    arcs = kpd.Arcs(patients, donors, np.arange(4), np.zeros(4, int), np.zeros(4, bool))
    assert (SpareB()(arcs) - kpd.KeepO()(arcs)).tolist() == [0, 200, 25, 225]
