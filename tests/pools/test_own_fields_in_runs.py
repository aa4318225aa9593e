"""Own fields and HLA mismatches reach rules and policies, from each format and in simulations."""

import json
import pickle
from datetime import date

import numpy as np
import pytest

import kpd
from kpd.io.cells.input_file import Reading
from kpd.people.rules import PointsTable
from kpd.replay.reader import pool_on
from kpd.simulation.sources import source_of
from tests.helpers import history, small
from tests.pools.extracts import workbook
from tests.pools.test_own_columns import fields, listed

pytestmark = pytest.mark.filterwarnings("ignore")

TYPED = """\
donor,recipient,donor abo,recipient abo,cpra,Donor HLA,Recipient HLA,Donor tag,Recipient tag
D1,R1,O,O,0.5,A1 A2 B7 B8 DR4 DR15,A1 A2 B7 B8 DR4 DR7,d1,r1
D2,R2,O,O,0.5,A1 A3 B7 DR7 DQ2,A3 A24 B35 B44 DR1 DR15,d2,r2
D3,R3,O,O,0.5,A1 B8,A1 A2 B7 B8 DR4 DR15,d3,r3
"""
# Worked by hand. D3 is not typed at DR.
COUNTS = {"d1": {"r1": 1, "r2": 5, "r3": 0}, "d2": {"r1": 1, "r2": 3, "r3": 2}, "d3": {}}
ARCS = "donor,recipient,HLA mismatches\nD1,R2,\nD1,R3,\nD2,R1,4\nD3,R1,\n"
WITH_ANTIBODIES = TYPED.replace("\n", ",\n").replace(",\n", ",Unacceptable\n", 1)


@pytest.mark.parametrize("saved", [str, lambda text: workbook(Pairs=text)])
@pytest.mark.parametrize("virtual", [False, True])
def test_listed_arcs_have_the_mismatches_that_are_stated_or_else_counted(write, saved, virtual):
    files = write("pool", saved(WITH_ANTIBODIES if virtual else TYPED)), write("arcs.csv", ARCS)
    pool = kpd.read_pool(*files, virtual_crossmatch=virtual)
    assert listed(pickle.loads(pickle.dumps(pool)).arc_fields["hla_mismatches"]) == [5, 0, 4, None]


def test_a_table_of_only_positive_crossmatches_points_to_forbid(write):
    positive = write("xm.csv", "donor,recipient,crossmatch\nD1,R2,positive\n")
    pool = kpd.read_pool(write("pool", WITH_ANTIBODIES), positive, virtual_crossmatch=True)
    assert not len(pool.arc_donor) and any("--forbid DONOR" in each for each in pool.warnings)


def test_a_bad_typing_beside_listed_arcs_is_a_blank_with_a_warning(write):
    pool = kpd.read_pool(write("pool", TYPED.replace("A24", "A999")), write("arcs.csv", ARCS))
    with pytest.warns(UserWarning, match="line 3: a typing cannot be read"):
        assert listed(pool.arc_fields["hla_mismatches"]) == [None, 0, 4, None]


@pytest.mark.parametrize("key", ["population__extract", "programme__initial_pool"])
def test_a_runs_arcs_have_the_fields_and_mismatches_of_the_originals(write, key):
    text = WITH_ANTIBODIES if "extract" in key else TYPED
    config = small(**{key: str(write("pool.csv", text))})
    seen = set()

    def policy(arcs):
        donors = listed(arcs.donors.fields["tag"][arcs.donor_index])
        patients = listed(arcs.patients.fields["tag"][arcs.patient_index])
        seen.update(zip(donors, patients, listed(arcs.fields["hla_mismatches"]), strict=True))
        return 1

    history(config, policy, initial=source_of(config))
    assert any(count is not None for _, _, count in seen)
    assert all(count == COUNTS.get(donor, {}).get(patient) for donor, patient, count in seen)
    assert (("d1", "r1", 1) in seen) == ("extract" in key)  # a copy of the patient's own donor


@pytest.mark.parametrize("heading", ["Recipient name", "Donor surname", "Patient NHS number"])
def test_an_extracts_names_stay_out_of_the_list_of_patients(write, heading):
    header, *rows = WITH_ANTIBODIES.splitlines()
    text = "\n".join([f"{header},{heading}", *(f"{row},Quiet" for row in rows)])
    rows = kpd.patients("myopic", small(population__extract=str(write("pool.csv", text)))).to_csv()
    assert "r1" in rows and "Quiet" not in rows


def test_a_simulation_obeys_a_limit_on_a_column_that_it_would_otherwise_refuse(write):
    header, *rows = WITH_ANTIBODIES.splitlines()
    lines = [f"{header},Donor BMI,Max donor BMI"]
    lines += map(",".join, zip(rows, ["22,25", "31,40", "24,30"], strict=True))
    extract = str(write("pool.csv", "\n".join(lines) + "\n"))
    with pytest.raises(kpd.InputError, match="'Max donor BMI' looks like a limit"):
        source_of(small(population__extract=extract))
    config = small(population__extract=extract, limits=["donor.bmi <= patient.max_donor_bmi"])
    past = history(config, initial=source_of(config))
    donors = np.concatenate([each.donors for each in past.exchanges])
    patients = np.concatenate([each.patients for each in past.exchanges])
    gave = past.cohort.donors.fields["bmi"][donors]
    assert 31 in gave and (gave <= past.cohort.patients.fields["max_donor_bmi"][patients]).all()


def kep_solver(**of_first_recipient):
    far = {"recipient": "R2", "score": 1, "distanceKm": 80, "hla_mismatches": 2}
    donors = {
        "D1": {"sources": ["R1"], "matches": [far], "properties": {"centre": "007"}},
        "D2": {"sources": ["R2"], "matches": [{"recipient": "R1", "score": 1}], "BMI": 27.5},
    }
    recipients = {"R1": of_first_recipient, "R2": {"centre": "12"}}
    return json.dumps({"data": donors, "recipients": recipients})


def test_kep_solvers_keys_and_properties_are_fields(write):
    pool = kpd.read_pool(write("pool.json", kep_solver(maxDonorAge=50)))
    assert fields(pool) == {
        "patient.max_donor_age": [50, None],
        "patient.centre": [None, "12"],
        "donor.centre": ["007", None],
        "donor.bmi": [None, 27.5],
    }
    first = pool.arc_donor.argsort()
    assert listed(pool.arc_fields["distance_km"][first]) == [80, None]
    assert listed(pool.arc_fields["hla_mismatches"][first]) == [2, None]
    assert "'BMI' as donor.bmi" in pool.warnings[0]


@pytest.mark.parametrize("stated", ['"0-1-1"', "[0, 1, 1]", "20", "true"])
def test_kep_solvers_mismatches_in_another_form_are_blank(write, stated):
    text = kep_solver().replace('"hla_mismatches": 2', f'"hla_mismatches": {stated}')
    pool = kpd.read_pool(write("pool.json", text))
    assert len(pool.arc_donor) == 2 and "hla_mismatches" not in pool.arc_fields
    assert any("match 1: hla_mismatches is no count" in each for each in pool.warnings)


def test_kep_solvers_limits_are_checked(write):
    with pytest.raises(kpd.InputError, match="recipient number 1, key 'max_donor_age': 'old' is"):
        kpd.read_pool(write("bad.json", kep_solver(max_donor_age="old")))
    unclear = write("unclear.json", kep_solver(properties={"minDonorAge": 30}))
    with pytest.raises(kpd.InputError, match=r"patient\.min_donor_age.*minDonorAge=ignore"):
        kpd.read_pool(unclear)
    assert len(kpd.read_pool(unclear, columns={"minDonorAge": "ignore"}).arc_donor) == 2


DATED = """\
donor,recipient,Donor DOB,Recipient date of birth,Dialysis start,Date registered,Status
D1,R1,15/06/1963,01/02/1990,05/06/2024,15/06/2023,active
D2,R2,16/06/1963,20/02/1980,,15/06/2024,active
D3,R3,01/01/1970,01/01/1970,,01/01/2020,withdrawn
"""


def on(write, text, day):
    return fields(pool_on([write("pool.csv", text)], Reading(), day)[0])


def test_a_pools_dates_give_its_fields_as_of_the_stated_day(write):
    assert on(write, DATED, "2024-06-15") == {
        "patient.age": [34, 44],
        "patient.dialysis_days": [10, 0],
        "patient.waited": [pytest.approx(366 / 30.4375), 0],
        "donor.age": [61, 60],
    }
    only_births = "donor,recipient,Donor DOB\nD1,R1,1963-06-15\n"
    assert on(write, only_births, "2024-06-14") == {"donor.age": [60]}
    with pytest.raises(kpd.InputError, match="line 3, column 'Date registered': this pair regis"):
        on(write, DATED, "2024-06-14")


def test_read_pool_and_a_configs_files_take_a_day(write):
    pool = kpd.read_pool(write("dated.csv", DATED), as_of=date(2024, 6, 15))
    assert fields(pool) == on(write, DATED, "2024-06-15")
    with pytest.raises(kpd.InputError, match="as_of has no effect"):
        kpd.read_pool(write("plain.csv", TYPED), as_of="2024-06-15")
    with pytest.raises(kpd.InputError, match="takes no day"):
        small(population__history={"file": "dated.csv", "as_of": "2024-06-15"})


@pytest.mark.parametrize("key", ["population__extract", "programme__initial_pool"])
def test_a_simulation_has_ages_from_dates_and_knows_the_columns_that_points_use(write, key):
    header, *rows = (WITH_ANTIBODIES if "extract" in key else TYPED).splitlines()
    text = "\n".join([f"{header},Donor DOB", *(f"{row},06/07/1960" for row in rows)])
    named = {"file": str(write("pool.csv", text)), "as_of": date(2020, 6, 30), "dates": "dmy"}
    ours = {"rule": "points", "points": {"donor.tag == patient.tag": 1}}
    config = small(**{key: named}, policies={"Ours": ours})
    with pytest.warns(UserWarning) as warned:
        source = source_of(config)
    assert not any("not used" in str(each.message) for each in warned)
    assert np.nanmax(history(config, initial=source).cohort.donors.fields["age"]) == 59


def test_with_no_stated_day_dates_give_no_field_and_a_warning(write):
    pool = kpd.read_pool(write("pool.csv", DATED))
    assert fields(pool) == {}
    assert any("'Donor DOB'" in each and "--on DATE" in each for each in pool.warnings)


def test_sheets_of_one_side_need_no_prefix_and_centres_earn_points(write):
    book = workbook(
        Recipients="Recipient,Centre,Potential donors,Max donor age\nR1,North,1,\nR2,South,0,50",
        Donors="Donor,Recipient,Centre,Age,Relation to recipient\nD1,R1,south,50,son\nD2,R2,X,70,",
        Arcs="donor,recipient\nD1,R2\nD2,R1",
    )
    pool = kpd.read_pool(write("pool.xlsx", book))
    assert fields(pool)["patient.potential_donors"] == [1, 0]
    assert fields(pool)["donor.relation_to_recipient"] == ["son", None]
    assert fields(pool)["patient.max_donor_age"] == [None, 50]
    points = PointsTable({"1": 100, "donor.centre == patient.centre": 10})
    assert kpd.match(pool, points).objective == 210
