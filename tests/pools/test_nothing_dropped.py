"""No antibody and no part of a donor's typing goes unread, and an error's hint is safe."""

import datetime
import io
import json
import re
import zipfile

import openpyxl
import pytest
from openpyxl.comments import Comment

import kpd
from tests.pools.extracts import arcs, table, workbook

PEOPLE = ["D1,R1,O,O", "D2,R2,O,O"]
TYPINGS = ["A2 B7 DR15", "A1 B8 DR17"]


def pairs(headings, first, second):
    return table(headings, [first, second], people=PEOPLE)


@pytest.fixture
def read(write):
    def read(*contents, **options):
        files = [write(f"file{number}", content) for number, content in enumerate(contents)]
        return kpd.read_pool(*files, virtual_crossmatch=True, **options)

    return read


def with_column(heading, cell):
    return pairs(f"donor_hla,unacceptable,{heading}", f"{TYPINGS[0]},,", f"{TYPINGS[1]},,{cell}")


@pytest.mark.parametrize(
    "text",
    [
        with_column("Unacceptable 3", "A2"),
        with_column("UA12", "A2"),
        with_column("Unacceptable A", "2:350"),
        pairs("Donor DRB1,Donor DRB2,UA", "1,15,", "1,17,DR15"),
        pairs("Donor A1,Donor A2,UA", "2,XX,", "1,*XX,A2"),
        pairs("Donor DPB1 1,Donor DPB1 2,UA", "501,401,", "201,402,DP5"),
        pairs("Donor A,Donor C,UA", "1,UUUU,", "1,7,Cw4"),
        pairs("Donor DR,Donor DR52,UA", "1,X,", "1,,DR52"),
        pairs("Donor DR,Donor DRB3/4/5,UA", "1,52,", "1,,DR52"),
        pairs("Donor DR,Donor DRB345,UA", "1,3*02:02,", "1,,DR52"),
        pairs("Donor DR,Donor DRB345,UA", "1,pending,", "1,,DR53"),
        pairs("Donor DR,Donor DRB5,UA", "1,pending,", "1,,DR51"),
        pairs("Donor B,Donor Bw4/Bw6,UA", "27,4/6,", "27,,Bw6"),
        *(pairs("Donor A1,Donor A2,UA", f"2,{mark},", "1,3,A24") for mark in ("NP", "n/a", "NA")),
        pairs("Donor DR,Unacceptable DR51/52/53", "7,", "1,53"),
        pairs("Donor HLA,Unacceptable DR52", "DR13 DRB3*02:02,", "DR1,1"),
        pairs("Donor A,UA A1,UA A2,UA A3", "24,,,", "3,1,2,24"),
        pairs("Donor A,UA A,UA A 2", "24,,", "3,1,24"),
        pairs("Donor DP,UA DP1,UA DP2", "402,,", "3,401,402"),
        pairs("Donor B,UA", "15,", "7,B72"),
        pairs("Donor DRB1,UA", "14,", "1,DR8"),
        pairs("Donor DR,UA", "DR10*01,", "1,DR10"),
        pairs("donor_hla,UA,Donor status", "A2,,active", "A1,,active")
        + "D3,R2,O,O,A999,A2,withdrawn\n",
    ],
)
@pytest.mark.parametrize("saved", [str, lambda text: workbook(Pairs=text)])
def test_it_is_read_and_rules_the_donor_out(read, text, saved):
    assert arcs(read(saved(text))) == {"D2 R1"}


@pytest.mark.parametrize(
    "text",
    [
        with_column("", "A2"),
        with_column("Class I Ab", "A2"),
        with_column("Unacceptable (old)", "A2"),
        with_column("Anticorps", "B7"),
        pairs("Donor HLA-A,,UA", "1,2,", "3,11,A2"),
        pairs("Donor HLA-A,Unnamed: 5,UA", "1,2,", "3,,A2"),
        pairs("Donor DRB1,Donor DRB1 bis,UA", "01:01,15:01,", "01:01,,DR15"),
        pairs("Donor DRB1,Donor DRB2,,UA", "1,,15,", "1,,,DR15"),
        pairs("Donor HLA,DSA,UA", "A2,,", "A1,A2,"),
        pairs("Donor HLA,UA,Donor second", "A1,,A2", "A1,A2,"),
        pairs(",Donor A,UA", "2,1,", "3,1,A2"),
        pairs("Donor A,Zweites,UA", "1,24,", "1,11,A24"),
        with_column("Previous donor HLA", "A2 B8"),
        pairs("Donor HLA,Donor extra,UA", "A1,A2,", "A1,,A2"),
        pairs("donor_hla,Unacceptable DR,", "DR15,,", "DR1,4,15"),
    ],
)
def test_the_first_hint_of_a_refusal_is_safe_to_follow(read, text):
    with pytest.raises(kpd.InputError, match="seems to hold HLA names") as raised:
        read(text)
    heading, name = re.search(r"--column '?(.+?)=(\w+)", str(raised.value)).groups()
    assert arcs(read(text, columns={heading: name})) == {"D2 R1"}


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Notes", "anti-A2 seen in May"),
        ("Class I Ab", "A2 weak"),
        ("Notes", "DR15?"),
        ("A*02:01", "9000"),
        ("Comments", "also A2"),
        ("Notes", "retyped: also A24"),
    ],
)
def test_names_in_other_places_are_refused(read, heading, cell):
    with pytest.raises(kpd.InputError, match="seems to hold HLA names"):
        read(with_column(heading, cell))


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Ward", "A2"),
        ("ABO subgroup", "A2"),
        ("Hep C", "1"),
        ("Anti-A titre", "32"),
        ("Notes", "use door A2"),
        ("Notes", "low vitamin B12; subgroup A2"),
        ("Donor DRB5", "NP"),
        ("", "ok?"),
    ],
)
def test_what_is_no_hla_is_only_left_out(read, heading, cell):
    assert len(arcs(read(with_column(heading, cell)))) == 2


@pytest.mark.parametrize("mark", ["X", "x", "NP", "+", "✗", "XX", "A*UUUU"])
def test_a_mark_is_not_read_as_no_antibodies(read, mark):
    with pytest.raises(kpd.InputError, match="line 3, column 'UA'"):
        read(with_column("UA", mark))


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        *((heading, "1") for heading in ("UA A2", "anti-A2", "Unacceptable DR4", "UA_DR_4", "A2")),
        ("A2", "2450"),
        ("anti-B7", "8"),
        ("UA A1,UA A2", "0,1"),
        ("UA A1,UA A2", "11,2450"),
    ],
)
@pytest.mark.parametrize("is_mapped", [False, True])
def test_a_column_for_one_antigen_is_refused(read, headings, cells, is_mapped):
    text = pairs(f"donor_hla,{headings}", "A2" + "," * len(cells.split(",")), f"A1,{cells}")
    columns = dict.fromkeys(headings.split(","), "unacceptable_a") if is_mapped else {}
    with pytest.raises(kpd.InputError, match="marks or MFIs") as raised:
        read(text, columns=columns)
    assert "=unacceptable" not in str(raised.value)


@pytest.mark.parametrize("cell", ["A2 (5 400)", "A2 (1500, 6000)", "A2 (MFI 5.400)", "a2 (weak)"])
def test_an_error_quotes_the_users_own_text(read, cell):
    with pytest.raises(kpd.InputError, match=re.escape(f"{cell!r} is not")):
        read(with_column("UA", f'"B7 {cell}"'))


def edited(text, edit):
    book = openpyxl.load_workbook(io.BytesIO(workbook(P=text)))
    edit(book["P"])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def noted(cell, text):
    def edit(sheet):
        sheet[cell].comment = Comment(text, "lab")

    return edited(pairs("Donor A,UA", "2,", "1,"), edit)


def test_a_note_with_hla_names_is_refused(read):
    for cell, text in [("F3", "A2 DSA historic"), ("B3", "also A2"), ("E2", "second antigen 24")]:
        with pytest.raises(kpd.InputError, match=f"row {cell[1]}: a cell's note"):
            read(noted(cell, text))
    for cell, text in [("F1", "names such as A2"), ("E2", "checked on 2/3/2024")]:
        assert len(arcs(read(noted(cell, text)))) == 2


TYPED = pairs("donor_hla", "A*02:01", "A1")


@pytest.mark.parametrize(
    ("beads", "suits"),
    [
        ("Antibody,MFI\nR2,A*02:06,9000", False),
        ("Antibody,MFI\nR2,A*02:06,>9000", False),
        ("Antibody,MFI\nR2,A*02:06,9000\nR2,A*02:01,40", True),
        ("Antibody\nR2,A*02:06", True),
        ("Antigen,MFI,Unacceptable\nR2,A2,1500,A2", False),
        ('Specificity,NormalValue\nR2,"A*02:01,-,-,-",35.2', True),
        *((f"Antibody,MFI,{name}\nR2,A3,500,A2", False) for name in ("UA", "Avoid", "Antigen")),
        ("Antibody,MFI,UA\nR2,A2,500,A3", True),
        ("Allele,Antibody,MFI\nR2,A*02:01,A2,500", True),
        ("Antibody,Current MFI,Peak MFI\nR2,A2,500,9000", False),
        ("Antibody,Current MFI,Peak MFI\nR2,A2,500,", True),
        ("Antibody,MFI\nR2,A2 (MFI 9000),100", False),
        ("Antibody,MFI,Sample no,Bead\nR2,A2,100,9000,101", True),
        ("Antibody,MFI,Result\nR2,A2,1500,Positive", False),
        ("Antibody,MFI,Result\nR2,A2,9000,Negative", False),
        ("Antibody,MFI,Result\nR2,A2,1500,Negative", True),
        ("Specificity,NormalValue,MFI\nR2,A*02:01,35.2,2500", False),
    ],
)
def test_a_table_of_beads(read, beads, suits):
    assert ("D1 R2" in arcs(read(TYPED, f"Recipient,{beads}\n"))) == suits


def test_an_unknown_column_of_strengths_is_pointed_out(read):
    with pytest.raises(kpd.InputError, match="Baseline=mfi"):
        read(TYPED, "Recipient,Antibody,Baseline\nR2,A2,350\n")


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *((heading, "9000") for heading in ("Peak", "EDTA", "MFI EDTA", "2025-03-01", "")),
        ("Call", "Positive"),
        ("Lab cutoff", "400"),
    ],
)
def test_the_first_hint_for_a_table_of_beads_is_safe_to_follow(read, heading, cell):
    beads = f"Recipient,Antibody,MFI,{heading}\nR2,A2,500,{cell}\n"
    with pytest.raises(kpd.InputError) as raised:
        read(TYPED, beads)
    heading, name = re.search(r"--column '?(.+?)=(\w+)", str(raised.value)).groups()
    assert arcs(read(TYPED, beads, columns={heading: name})) == {"D2 R1"}


@pytest.mark.parametrize("heading", ["MFI ratio", "log MFI", "MFI (x1000)", "MFI"])
def test_what_is_no_plain_mfi_of_a_bead_gets_only_the_hint_to_count_all(read, heading):
    files = [TYPED, f"Recipient,Antibody,{heading}\nR2,A2,12\n"]
    if heading == "MFI":
        files = [pairs("donor_hla,UA,MFI", "A2,,", "A1,A2,500")]
    with pytest.raises(kpd.InputError) as raised:
        read(*files)
    assert re.findall(r"=(\w+)", str(raised.value)) == ["ignore"]
    assert arcs(read(*files, columns={heading: "ignore"})) == {"D2 R1"}


def test_an_unknown_column_is_also_checked_against_an_mfi_in_brackets(read):
    with pytest.raises(kpd.InputError, match="Peak=mfi"):
        read(TYPED, "Recipient,Antibody,Peak\nR2,A2 (500),9000\n")


def upload(antibody):
    person = {"blood_group": "0", "hla_typing": ["A2"]}
    donor = person | {"medical_id": "D1", "related_recipient_medical_id": "R1"}
    recipient = person | {"medical_id": "R1", "hla_antibodies": [antibody]}
    return json.dumps({"donors": [donor], "recipients": [recipient]})


def test_an_unknown_key_of_an_antibody_is_not_dropped(read):
    with pytest.raises(kpd.InputError, match="second_name"):
        read(upload({"name": "A1", "mfi": 9000, "second_name": "DQB1*02:01"}))
    assert "cannot" in read(upload({"name": "A2", "mfi": 1500, "cut_off": 1000})).explain(
        "D1", "R1"
    )


@pytest.mark.parametrize("minutes", [101, 66])
def test_a_time_whose_minutes_may_have_been_carried_over_is_refused(read, minutes):
    time = datetime.timedelta(hours=2, minutes=minutes)
    with pytest.raises(kpd.InputError, match="is a time"):
        read(edited(pairs("Donor A,UA", "x,", "1,A2"), lambda sheet: sheet.cell(2, 5, time)))


@pytest.mark.parametrize("number_format", ["[h]:mm:ss", "h:mm"])
def test_an_allele_that_a_spreadsheet_made_a_time_of(read, number_format):
    def edit(sheet):
        sheet["E2"] = datetime.timedelta(hours=26, minutes=1)
        sheet["E2"].number_format = number_format

    pool = read(edited(pairs("Donor A,UA", "x,", "1,A*26:01"), edit))
    assert "A*26:01:00 falls under" in pool.explain("D1", "R2")


def test_such_a_time_in_ods(read):
    cell = "<table-cell><p>{}</p></table-cell>".format
    lines = pairs("Donor A,UA", "x,", "1,A*26:01").splitlines()
    rows = "".join(f"<table-row>{''.join(map(cell, row.split(',')))}</table-row>" for row in lines)
    time = '<table-cell value-type="time" time-value="PT26H01M00S"><p>02:01</p></table-cell>'
    sheet = f'<table name="P">{rows.replace(cell("x"), time)}</table>'
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("content.xml", f"<a><body><spreadsheet>{sheet}</spreadsheet></body></a>")
    assert arcs(read(content.getvalue())) == {"D2 R1"}


@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        ("xl/styles.xml", '<color theme="1"', '<color rgb="F00"'),
        ("xl/styles.xml", '<sz val="11"', '<u val="wavy"/><sz val="large"'),
        ("xl/styles.xml", '<rgbColor rgb="00000000"', '<rgbColor rgb="red"'),
        ("xl/worksheets/sheet1.xml", "<sheetPr>", '<sheetPr><tabColor rgb="F00"/>'),
    ],
)
def test_a_fault_in_a_style_stops_nothing(read, part, old, new):
    sound = zipfile.ZipFile(io.BytesIO(workbook(P=with_column("UA", "A2"))))
    assert old in sound.read(part).decode()
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name in sound.namelist():
            text = sound.read(name).decode()
            archive.writestr(name, text.replace(old, new) if name == part else text)
    assert arcs(read(content.getvalue())) == {"D2 R1"}


@pytest.mark.parametrize(
    ("cell", "group"),
    [
        *((cell, "AB") for cell in ("A1B", "a2b", "A2B+", "AB, non-A1B")),
        ("Aint", "A"),
        ("A, non-A1", "A"),
    ],
)
def test_a_subgroup(read, cell, group):
    pool = read(with_column("UA", "").replace("D1,R1,O", f'D1,R1,"{cell}"'))
    assert pool.donors.fields["blood_group"][0] == kpd.Group[group]
