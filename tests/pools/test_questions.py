"""One message asks about all that is unclear, and its flags settle that without losing data."""

import json
import re
import shlex

import pytest

import kpd
from tests.pools.extracts import arcs, workbook

PEOPLE = "donor,recipient\nD1,R1\nD2,R2\nD3,R3\n"
ARCS = "donor,recipient\nD1,R2\nD2,R1\nD3,R1\n"
RING = {"D1 R2", "D2 R1"}
FLAG = re.compile(r"--column[ =]('(?:[^']|'\"'\"')*'|\S*=\w+)")


def widened(table, *columns):
    for column in columns:
        lines = zip(table.splitlines(), column.split("|"), strict=True)
        table = "".join(f"{line},{cell}\n" for line, cell in lines)
    return table


def flags_in(line):
    mappings = (shlex.split(flag)[0].rpartition("=")[::2] for flag in FLAG.findall(line))
    return [mapping for mapping in mappings if mapping[0] != "HEADING"]


def questions(files, **options):
    """The lines that offer flags, and none if the files are read."""
    try:
        kpd.read_pool(*files, **options)
    except kpd.InputError as error:
        return [line.removeprefix("- ") for line in str(error).splitlines() if flags_in(line)]
    return []


CASES = {
    "a yes that keeps": (widened(PEOPLE, "Fit for surgery|yes|yes|no"), ARCS),
    "a yes that rules out": (widened(PEOPLE, "On hold|no||yes"), ARCS),
    "a negated heading": (widened(PEOPLE, "Not available|no|no|yes"), ARCS),
    "do not use": (PEOPLE, widened(ARCS, "Do not use|||x")),
    "one of two donors": (
        widened(PEOPLE.replace("D3,R3", "D3,R2"), "Donor cleared|1|1|0"),
        ARCS,
    ),
    "a donor's mark on an arc": (PEOPLE, widened(ARCS, "Donor willing|yes|yes|no")),
    "a dash first": (PEOPLE, widened(ARCS, "-Lab|neg|neg|pos")),
    "a quote": (PEOPLE, widened(ARCS, "Lab's call|ok|ok|declined")),
    "a heading in both tables": (
        widened(PEOPLE, "Crossmatch|pos|pos|pos"),
        widened(ARCS, "Crossmatch|neg|neg|pos"),
    ),
    "unknown words": (
        widened(PEOPLE, "Status|active|active|moved"),
        widened(ARCS, "Crossmatch|neg|neg|weak"),
    ),
    "many at once": (
        widened(PEOPLE, "On hold|no|no|yes", "Cleared|y|y|n", "cpra|5|6|7", "cpra|||"),
        widened(ARCS, "Lab|neg|neg|pos", "Surgeon accepts|yes|yes|no"),
    ),
    "a sheet titled as a column": (
        workbook(
            Pairs=PEOPLE,
            Arcs=widened(ARCS, "Crossmatch|neg|neg|pos"),
            Crossmatch="Method\nflow",
        ),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_first_flags_of_one_message_give_the_right_pool(write, case):
    files = [write(f"file{number}", content) for number, content in enumerate(CASES[case])]
    asked = questions(files)
    assert asked
    assert arcs(kpd.read_pool(*files, columns=dict(flags_in(line)[0] for line in asked))) == RING
    for line in asked:
        for heading, name in flags_in(line):
            assert line not in questions(files, columns={heading: name})


def test_the_message_also_lists_the_harmless_headings(write):
    people = widened(PEOPLE, "On hold|no|no|yes", "Ward|a|b|c")
    with pytest.raises(kpd.InputError, match=r"(?s)'On hold'.*Unknown headings.*'Ward', 'Km'"):
        kpd.read_pool(write("a.csv", people), write("b.csv", widened(ARCS, "Km|1|2|3")))


@pytest.mark.parametrize("columns", [("cpra|5|6|7", "cpra|||"), ("PRA|||", "cpra|5|6|7")])
def test_of_two_columns_the_first_flag_keeps_the_one_with_data(write, columns):
    files = write("a.csv", widened(PEOPLE, *columns)), write("b.csv", ARCS)
    (line,) = questions(files)
    pool = kpd.read_pool(*files, columns=dict(flags_in(line)[:1]))
    assert pool.patients.fields["cpra"].tolist() == [0.05, 0.06, 0.07]


def test_files_with_no_known_heading_show_their_own(write):
    people = write("a.csv", PEOPLE.replace("donor,recipient", "Donneur,Receveur"))
    listed = write("b.csv", ARCS.replace("donor,recipient", "De,Vers").replace(",", ";"))
    with pytest.raises(kpd.InputError, match=r"(?s)'Donneur', 'Receveur'.*'De', 'Vers'"):
        kpd.read_pool(people, listed)
    with pytest.raises(kpd.InputError) as raised:
        kpd.read_pool(write("c.csv", PEOPLE.partition("\n")[2]))
    assert "D1" not in str(raised.value)


def test_arcs_under_unknown_headings_are_not_just_to_be_ignored(write):
    listed = ARCS.replace("donor,recipient", "De,Vers")
    for text in (listed, widened(listed, "Note|a|b|c", "Km|1|2|3")):
        book = write("p.xlsx", workbook(Pairs=PEOPLE, Compatibility=text))
        with pytest.raises(kpd.InputError, match=r"'De.*Vers.*HEADING=donor"):
            kpd.read_pool(book)
        assert len(kpd.read_pool(book, columns={"De": "donor", "Vers": "recipient"}).arcs) == 3


def test_all_unknown_keys_come_in_one_message(write):
    match = {"recipient": 1, "score": 1, "crossmatch": "positive"}
    donor = {"sources": [1], "onHold": True, "isFit": False, "matches": [match]}
    files = [write("p.json", json.dumps({"data": {"1": donor}}))]
    flags = dict(flags_in(line)[0] for line in questions(files))
    assert set(flags) == {"onHold", "isFit", "crossmatch"}
    assert questions(files, columns=flags) == []


def test_a_flag_for_a_heading_that_is_not_there_is_pointed_out(write):
    pool = kpd.read_pool(write("a.csv", PEOPLE), write("b.csv", ARCS), columns={"PRA%": "cpra"})
    assert "has no effect" in pool.warnings[0]


@pytest.mark.parametrize(
    ("column", "owners"),
    [
        ("Donor type|Paired|Paired|Non-directed", [0, 1, -1]),
        ("Donor type|spouse|friend|sister", [0, 1, 2]),
        ("Donor group|north|north|south", [0, 1, 2]),
    ],
)
def test_a_type_or_a_group_is_a_blood_group_only_if_its_cells_are(write, column, owners):
    people = widened("pair,donor ABO\n1,A\n2,B\n3,O\n", column)
    pool = kpd.read_pool(write("a.csv", people))
    assert pool.owner.tolist() == owners
    assert pool.donors.fields["blood_group"].tolist() == [1, 2, 0]


def test_an_unknown_column_that_marks_altruists_is_asked_about(write):
    files = [write("a.csv", "pair,donor ABO,Role\n1,A,pair\n2,O,NDD\n")]
    (line,) = questions(files)
    assert kpd.read_pool(*files, columns=dict(flags_in(line)[:1])).owner.tolist() == [0, -1]


@pytest.mark.parametrize("wrapped", ['="{}"', '"=""{}"""'])
def test_text_that_an_export_wrapped_in_a_formula(write, wrapped):
    def saved(name, *rows):
        lines = (",".join(map(wrapped.format, row)) for row in (("donor", "recipient"), *rows))
        return write(name, "\n".join(lines) + "\n")

    people = saved("a.csv", ("001", "011"), ("002", "012"), ("003", ""))
    pool = kpd.read_pool(people, saved("b.csv", ("003", "011"), ("001", "012")))
    assert kpd.match(pool).as_dict()["chains"] == [
        {"altruist": "003", "recipients": ["011", "012"]}
    ]


@pytest.mark.parametrize("cell", ["'", ".", "--", r"\N", "<NA>", "(blank)"])
def test_a_stand_in_for_a_blank_is_no_recipient(write, cell):
    with pytest.raises(kpd.InputError, match=r"line 4: .*looks like a blank"):
        kpd.read_pool(write("a.csv", PEOPLE.replace("R3", cell)))


def test_match_begins_with_what_was_read(cli, write):
    write("a.csv", "Giver,Patient,Pt ABO,Ward,Weight\nD1,R1,A,x,70\nD2,R2,O,y,80\nN1,,,z,90\n")
    write("b.csv", ",D1,D2,N1\nR1,0,1,1\nR2,1,0,0\n")
    command = "match", "a.csv", "b.csv", "--column", "Giver=donor"
    summary = cli(*command).out.partition("\n\n")[0]
    assert summary.splitlines() == [
        "Recipients: 2. Paired donors: 2. Altruists: 1. Arcs: 3.",
        "a.csv: 'Giver' as donor, 'Patient' as recipient, 'Pt ABO' as recipient blood group; "
        "not used: 'Ward', 'Weight'.",
        "b.csv: a matrix with recipients as rows, whose cells are read as compatible.",
    ]
    as_json = cli(*command, "--json")
    assert json.loads(as_json.out)["transplants"] == 2
    assert summary in as_json.err
