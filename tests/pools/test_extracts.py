"""A registry's extract, in each of its layouts."""

import csv
import json
import pickle
import traceback

import pytest

import kpd
from kpd.pools.extracts.extract import read_extract
from tests.helpers import ROOT
from tests.pools.extracts import ARCS, LISTS, MFI, PLAIN, TYPED, TYPINGS, arcs, table, workbook

EXTRACT = ROOT / "docs/examples/extract.csv"


@pytest.fixture
def read(write):
    def read(*contents, **options):
        files = [write(f"file{number}", content) for number, content in enumerate(contents)]
        return kpd.read_pool(*files, **{"virtual_crossmatch": True} | options)

    return read


def test_the_example_gives_the_arcs_cpra_and_mismatches_of_plain_sets():
    rows = list(csv.DictReader(EXTRACT.read_text().splitlines()))
    patients = [row for row in rows if row["recipient"]]
    tissue = []
    expected = {}
    for donor in rows:
        antigens = set(donor["donor_hla"].split())
        tissue.append([antigens.isdisjoint(row["unacceptable"].split()) for row in patients])
        for patient, is_clear in zip(patients, tissue[-1], strict=True):
            groups = set(donor["donor_blood_group"]) <= set(patient["recipient_blood_group"] + "O")
            foreign = antigens - set(patient["recipient_hla"].split())
            if is_clear and groups and donor is not patient:
                count = sum(name.startswith(("A", "B", "DR")) for name in foreign)
                expected[donor["donor"], patient["recipient"]] = count
    extract = read_extract(EXTRACT)
    pool = extract.pool
    found = zip(pool.arc_donor, pool.arc_patient, pool.arc_fields["hla_mismatches"], strict=True)
    assert {(pool.donors.ids[d], pool.patients.ids[p]): n for d, p, n in found} == expected
    assert extract.tissue.tolist() == tissue
    ruled_out = [column.count(False) / len(rows) for column in zip(*tissue, strict=True)]
    assert pool.patients.fields["cpra"].tolist() == ruled_out


BY_LOCUS = ["1,2,8,,17,-", "24,,62,7,4,", "3,3,7,X,15,", "11,,35,,1,"]
ALLELES = ["01:01/02:01,08:01,03:01", "A*24:02,1501 0702,*04", "3,7,15:01", "11,35,1"]
TWO_ROWS = "Donor,,,Recipient,,\nID,ABO,HLA,ID,ABO,Unacceptable antigens\n" + "".join(
    "{0},{2},{4},{1},{3},{5}\n".format(*line.split(",")) for line in PLAIN.splitlines()[1:]
)
LAYOUTS = {
    "lists": [PLAIN],
    "two columns a locus": [
        table("Donor A1,Donor A2,DB1,DB2,D DRB1_1,D DRB1_2,Pt UA", BY_LOCUS, LISTS)
    ],
    "a column a locus": [table("Donor HLA-A,donor_b,DonorDRB1,Antibodies", ALLELES, LISTS)],
    "two classes": [
        table(
            "Donor tissue type,Class I antibodies,Unacceptable DR",
            TYPINGS,
            ['"A23, A24"', "B35", "B62", ""],
            ["none", "17", "neg", ""],
        )
    ],
    "MFI in brackets": [PLAIN.replace("A9", "A9 (2000) A11 (MFI 1999)")],
    "a table of MFI": [TYPED, MFI],
    "that table first": [MFI, TYPED],
    "thousands": [TYPED, MFI.replace("2500", '"2,500"').replace("9000", ">9000")],
    "a locus column": [TYPED, "Patient,Locus,Antigen\nR1,A,9\nR2,DR,52\nR2,B,35\nR3,B,15:01\n"],
    "both": [PLAIN.replace(",B62\n", ",\n"), "Recipient,Antibody\nR3,B62\n"],
    "a workbook": [workbook(Antibodies=MFI, Pairs=TYPED)],
    "two header rows": [TWO_ROWS],
    "txmatching's workbook": [
        workbook(
            Sheet="Round 3\nDONOR,RECIPIENT,BLOOD GROUP donor,BLOOD GROUP recipient,"
            "TYPIZATION DONOR,luminex  cut-off (2000 MFI) varianta 2\n"
            + PLAIN.partition("\n")[2].replace("O", "0")
        )
    ],
    "a withdrawn pair's cells": [
        table("donor_hla,unacceptable,status", TYPINGS, LISTS, ["active"] * 4)
        + "D9,R9,O,O,A999,pending,withdrawn\n"
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_arcs(read, layout):
    assert arcs(read(*LAYOUTS[layout])) == ARCS


def test_headings_of_the_users_own(read):
    columns = {"Tissu": "donor_hla", "Interdits": "unacceptable"}
    assert arcs(read(table("Tissu,Interdits", TYPINGS, LISTS), columns=columns)) == ARCS


def test_the_cutoff(read):
    assert arcs(read(TYPED, MFI, mfi_cutoff=1999)) == ARCS - {"N1 R1"}
    assert arcs(read(TYPED, MFI, mfi_cutoff=3000)) == ARCS | {"D2 R1", "N1 R2"}
    assert "from an MFI of 2,000" in read(TYPED, MFI).warnings[0]
    blank = read(TYPED, MFI.replace("1999", ""))
    assert arcs(blank) == ARCS - {"N1 R1"}
    assert "no exact MFI counts as unacceptable: 1 recipient ('R1')" in blank.warnings[0]


@pytest.mark.parametrize(("cell", "gained"), [("yes", 1), ("A B", 1), ("B", 0), ("no", 0), ("", 0)])
def test_who_accepts_another_blood_group(write, cell, gained):
    text = table("donor_hla,unacceptable,Accepts ABOi", TYPINGS, LISTS, [cell, "no", "", ""])
    extract = read_extract(write("e.csv", text))
    assert arcs(extract.pool) == ARCS | ({"D3 R1"} if gained else set())
    assert extract.accepts_other_group.tolist() == [cell not in ("no", ""), False, False]


def test_a_recipient_has_the_antibodies_of_all_their_rows(read):
    assert arcs(read(PLAIN + "D4,R1,AB,O,A1 B8 DR17,A11\n")) == ARCS - {"N1 R1"}


def test_an_untyped_donor_gives_only_to_those_without_antibodies_there(read):
    pool = read(PLAIN.replace("A3 B7 DR15", "A3 B7").replace("A11 B35 DR1", "A11 B35"))
    assert arcs(pool) == ARCS - {"D3 R2"}
    assert "not typed at DR" in pool.warnings[0] and "2 donors ('D3', 'N1')" in pool.warnings[0]


def test_a_locus_that_is_half_typed_is_not_read_as_two_of_a_kind(read):
    by_locus = [*BY_LOCUS[:3], "11,pending,35,,1,"]
    pool = read(table("DA1,DA2,DB1,DB2,DDR1,DDR2,Unacceptable", by_locus, LISTS))
    assert arcs(pool) == ARCS - {"N1 R1"}


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (table("donor_hla,unacceptable", TYPINGS, [""] * 4), "only blood groups limit"),
        (PLAIN.replace("A9", "N/A"), "check that these were tested: 1 recipient ('R1')"),
        (PLAIN.replace("A9", "Bw4"), "share its epitope"),
        (PLAIN.replace("A1 A2", "A1 A2 A3"), "more than two antigens"),
        (
            table("donor_hla,ua,cpra", TYPINGS, ["", *LISTS[1:]], ["90", "5", "5", ""]),
            "a cPRA above 0 but no unacceptable antigen",
        ),
        (
            table("donor_hla,ua,recipient_hla", TYPINGS, LISTS, ["", "", "B62", ""]),
            "an antigen of their own",
        ),
    ],
)
def test_what_is_odd_gets_a_warning(read, text, warning):
    assert warning in " ".join(read(text).warnings)
    assert warning not in " ".join(read(PLAIN).warnings)


def test_a_listed_arc_must_also_pass_the_crossmatch(read):
    pool = read(TYPED, MFI, "donor,recipient,score\nD1,R3,5\nD2,R1,7\nD3,R1,9\n")
    assert arcs(pool) == {"D1 R3"}
    assert pool.arc_fields["score"].tolist() == [5]
    assert "2 listed arcs, and 3 that pass" in " ".join(pool.warnings)
    assert "the table of arcs does not allow it" in pool.explain("N1", "R1")


KPDGUI = """\
Node,IncludeInMatchhRun,NDD,CandidateName,CandidateBT,DonorName,DonorBT,CandidatePRA,HLA1,HLA2,\
DA1,DA2,DB1,DB2,DBW4,DBW6,DDR1,DDR2,DDR52
1,1,0,x,O,x,O,20,A23;A24,NA,A1,A2,B8,NA,NA,BW6,DR17,NA,DR52
2,1,0,x,A,x,O,70,DR52,B35,A24,NA,B62,B7,NA,BW6,DR4,NA,NA
3,0,0,x,A,x,O,10,NA,B62,A3,NA,B7,NA,NA,BW6,DR15,NA,NA
3,1,0,x,A,x,A,10,NA,B62,A3,NA,B7,NA,NA,BW6,DR15,NA,NA
4,1,1,NA,AB,x,O,0,NA,NA,A11,NA,B35,NA,NA,BW6,DR1,NA,NA
"""


def txmatching():
    donors = []
    recipients = []
    for row in csv.reader(PLAIN.splitlines()[1:]):
        donor = {"medical_id": row[0], "blood_group": row[2], "hla_typing": row[4].split()}
        donors.append(donor | {"related_recipient_medical_id": row[1] or None, "sex": "F"})
        found = [{"name": name, "mfi": 900, "cutoff": 800} for name in row[5].split()]
        found.append({"name": "B*07:02", "mfi": 2500, "cutoff": 3000})
        if row[1]:
            recipient = {"medical_id": row[1], "blood_group": row[3], "hla_typing": ["A*68:01"]}
            recipients.append(recipient | {"hla_antibodies": found, "acceptable_blood_groups": []})
    return json.dumps({"country": "CZE", "donors": donors, "recipients": recipients})


def test_the_files_of_other_tools(read):
    assert arcs(read(KPDGUI)) == {"1-1 3", "3-2 2", "4-1 1", "4-1 3"}
    assert arcs(read(txmatching())) == ARCS


@pytest.mark.parametrize("contents", [*LAYOUTS.values(), [TYPED], [KPDGUI], [txmatching()]])
def test_without_the_option_the_error_names_it(read, contents):
    with pytest.raises(kpd.InputError, match="--virtual-crossmatch"):
        kpd.match(read(*contents, virtual_crossmatch=False))


REFUSED = [
    ([PLAIN.replace("B8", "B88")], "line 2, column 'donor_hla': 'B88' is not"),
    ([workbook(P=PLAIN.replace("B35\n", "B3\n"))], "sheet 'P', row 3, column 'unacceptable': 'B3'"),
    ([PLAIN.replace("A9", "pending")], "line 2, column 'unacceptable'.*antibodies unknown"),
    ([PLAIN.replace("A9", "#N/A")], "line 2, column 'unacceptable'.*error value"),
    ([PLAIN.replace("D2,R2,O", "D2,R2,")], "line 3, column 'donor abo': the blood group is miss"),
    ([PLAIN.replace("D2,R2,O", "D2,R2,Q")], "line 3, column 'donor abo': the blood group 'Q'"),
    ([PLAIN.replace("recipient abo", "x")], "Recipient blood group"),
    ([PLAIN.replace("DR1,", "DR1,A2")], "line 5, column 'unacceptable': the recipient id is miss"),
    ([TYPED], "needs the recipients' antibodies"),
    ([table("unacceptable", LISTS)], "needs the donors' HLA typings"),
    ([table("donor_hla,unacceptable,Repeat", TYPINGS, LISTS, LISTS)], "'Repeat' seems to hold HLA"),
    ([workbook(P=PLAIN, Beads="Who,A1,DR4\nR1,9000,0\n")], "'Beads' seems to hold HLA"),
    ([table("donor_hla,ua,accepts_other_group", TYPINGS, LISTS, ["A2", "", "", ""])], "subgroups"),
    ([TYPED, MFI.replace("R3", "R7")], "line 6, column 'Patient': recipient 'R7' is unknown"),
    ([TYPED, MFI.replace("2500", "2.500")], "line 5, column 'MFI'.*--decimal"),
    ([TYPED, MFI.replace("2500", "-")[:-5] + "high\n"], "line 6, column 'MFI'"),
    ([TYPED, MFI.replace("B35", "")], "line 5, column 'Specificity'.*names no antibody"),
    ([TYPED, MFI.replace("2500", "#DIV/0!")], "line 5, column 'MFI'.*error value"),
    ([MFI], "give the table of donors too"),
    ([TYPED, MFI.partition("R1")[0]], "has no rows"),
    (["2 1\n0 1 1\n-1 -1 -1\n"], "holds no HLA typings"),
]


@pytest.mark.parametrize(("contents", "message"), REFUSED, ids=[case[1] for case in REFUSED])
def test_a_refusal_names_the_cell(read, contents, message):
    with pytest.raises(kpd.InputError, match=message):
        read(*contents)


def test_what_a_simulation_gets_names_nobody(write):
    text = PLAIN.replace("A3 B7 DR15", "A3 B7").replace("A9", "NA") + "N2,NA,O,,A1 B8 DR17,\n"
    extract = read_extract(write("e.csv", text))
    notes = " ".join(extract.notes).replace(extract.pool.name, "")
    assert "antibodies there: 1 donor" in notes and "may name people: 1" in notes
    assert not any(word in notes for word in ("D3", "R1", "N2", "B7", "DR52"))
    assert b"B62" not in pickle.dumps(extract)
    with pytest.raises(kpd.InputError, match="line 2, column 'donor_hla'") as raised:
        read_extract(write("e.csv", PLAIN.replace("B8", "B88")))
    assert "B88" not in "".join(traceback.format_exception(raised.value.with_traceback(None)))


@pytest.mark.parametrize(("name", "warns"), [("DR155", True), ("DR103", False), ("DR0155", False)])
def test_an_antibody_that_may_be_mistyped_gets_a_warning(read, name, warns):
    pool = read(table("donor_hla,unacceptable", TYPINGS, [name, "", "", ""]))
    assert any("three digits" in warning for warning in pool.warnings) == warns
