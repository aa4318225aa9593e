"""Nothing that a file rules out is matched, and a cell is what it shows."""

import json

import numpy as np
import openpyxl
import pytest

import kpd

PEOPLE = "donor,recipient\nD1,P1\nD2,P2\nD3,P3\n"
RING = {("D1", "P2"), ("D2", "P1")}


def arcs_of(pool):
    ends = zip(pool.arc_donor, pool.arc_patient, strict=True)
    return {(pool.donors.ids[d], pool.patients.ids[p]) for d, p in ends}


def marked(heading, yes, no):
    return f"donor,recipient,{heading}\nD1,P2,{yes}\nD2,P1,{yes}\nD3,P1,{no}\n"


@pytest.fixture
def read(write):
    return lambda people, arcs, **options: kpd.read_pool(
        write("a.csv", people), write("b.csv", arcs), **options
    )


@pytest.mark.parametrize(
    "arcs",
    [
        marked("Crossmatch", "Negative", "Positive"),
        marked("Flow XM result", "neg", "POS"),
        marked("Compatibility", "Compatible", "Incompatible"),
        marked("Incompatible", "no", "yes"),
        marked("Status", "approved", "declined"),
        ",P1,P2,P3\nD1,0,1,0\nD2,1,0,0\nD3,0,0,0\n",
        ",D1,D2,D3\nP1,,yes,no\nP2,yes,,no\nP3,no,no,\n",
        "Crossmatch,P1,P2,P3\nD1,pos,neg,pos\nD2,neg,pos,pos\nD3,pos,pos,pos\n",
    ],
)
def test_marks_and_matrices(read, arcs):
    assert arcs_of(read(PEOPLE, arcs)) == RING


@pytest.mark.parametrize(
    ("people", "arcs", "cause"),
    [
        (PEOPLE, marked("Compatible", "Positive", "Negative"), "can mean either"),
        (PEOPLE, marked("Crossmatch", "neg", "pending"), "not understood"),
        (PEOPLE, marked("Lab", "ok", "failed"), "--column Lab=ignore"),
        ("donor,recipient,status\nD1,P1,maybe\n", "donor,recipient\n", "not understood"),
        *((f"{PEOPLE}D4,{e}\n", "donor,recipient\n", "error value") for e in ("#N/A", "#BEZUG!")),
        *(
            (f"pair,cpra\n1,50\n{row}\n", "from,to\n", "not look like")
            for row in ("Total,50", "*,")
        ),
        ("pair,cpra\n1,50\n2,50\n", ",1,2\n1,0,1\n2,0,0\n", "--matrix-rows"),
    ],
)
def test_doubt_is_refused(read, people, arcs, cause):
    with pytest.raises(kpd.InputError, match=cause):
        read(people, arcs)


def test_a_heading_can_be_mapped_or_waved_through(read):
    arcs = marked("Lab", "neg", "pos")
    assert arcs_of(read(PEOPLE, arcs, columns={"Lab": "crossmatch"})) == RING
    assert len(arcs_of(read(PEOPLE, arcs, columns={"Lab": "ignore"}))) == 3


def test_a_withdrawn_pair_leaves_with_its_arcs(read):
    people = "donor,recipient,Status\nD1,P1,Active\nD2,P2,Active\nD3,P3,Withdrawn\n"
    pool = read(people, marked("score", 1, 1))
    assert (arcs_of(pool), "D3 of P3" in pool.warnings[0]) == (RING, True)


def test_one_id_for_each_pair_and_a_hospitals_headings(read):
    pool = read("Pair ID,Pt ABO,Dnr ABO,PRA\n1,A,B,10\n2,B,A,90\n", "from,to\n1,2\n2,1\n")
    assert kpd.match(pool, kpd.Kpd()).objective == 2 * 105 + 125


def workbook(path, edit):
    book = openpyxl.Workbook()
    for row in (("donor", "recipient", "cpra"), ("D1", 7, 0.5), ("D2", "P2", 0.5)):
        book.active.append(row)
    edit(book.active)
    book.save(path)
    return kpd.read_pool(path)


def test_a_cell_is_what_it_shows(tmp_path):
    def edit(sheet):
        sheet["B2"].number_format = "000"
        sheet["C2"], sheet["C2"].number_format = 85, '0" %"'
        sheet["C3"].number_format = "0%"
        sheet.row_dimensions[3].hidden = True

    pool = workbook(tmp_path / "p.xlsx", edit)
    assert (pool.patients.ids, pool.patients.fields["cpra"].tolist()) == (
        ["007", "P2"],
        [0.85, 0.5],
    )
    assert "hidden rows" in pool.warnings[0]


@pytest.mark.parametrize(("value", "cause"), [("=1+1", "never calculated"), ("#REF!", "error")])
def test_a_cell_that_shows_no_value_is_refused(tmp_path, value, cause):
    with pytest.raises(kpd.InputError, match=cause):
        workbook(tmp_path / "p.xlsx", lambda sheet: sheet.cell(2, 2, value))


@pytest.mark.parametrize(
    ("donor", "cause"),
    [
        ({"sources": [1], "altruistic": True}, "altruistic"),
        ({"altruistic": False}, "altruistic"),
        ({"sources": [1], "arrival": 3, "departure": 9}, "history"),
        ({"sources": [1], "withdrawn": True}, "may rule"),
    ],
)
def test_no_key_that_changes_the_meaning_is_dropped(write, donor, cause):
    with pytest.raises(kpd.InputError, match=cause):
        kpd.read_pool(write("p.json", json.dumps({"data": {"1": donor | {"matches": []}}})))


def test_xml_must_be_a_pool_and_keeps_its_attributes(write):
    with pytest.raises(kpd.InputError, match="not a pool"):
        kpd.read_pool(write("r.xml", "<data><algorithm>x</algorithm></data>"))
    entry = '<entry donor_id="1" bloodgroup="B"><sources><source>1</source></sources></entry>'
    pool = kpd.read_pool(write("p.xml", f"<data>{entry}</data>"))
    assert pool.donors.fields["blood_group"].tolist() == [kpd.Group.B]


def test_a_policy_may_name_blood_groups():
    groups = kpd.generate(30).arcs.patient_group
    assert 0 < (groups == "O").sum() == (groups == kpd.Group.O).sum()
    assert np.array_equal(np.isin(groups, ["A", "B", "AB"]), groups != "O")
    with pytest.raises(kpd.InputError, match="not a blood group"):
        groups.__eq__("Q")
