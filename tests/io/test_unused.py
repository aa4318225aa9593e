"""What is merely unknown is left out with a warning. What may rule a transplant out is refused."""

import json

import pytest

import kpd

PEOPLE = "donor,recipient\nD1,P1\nD2,P2\n"
ARCS = "donor,recipient\nD1,P2\nD2,P1\n"
HARMLESS = [
    ("highly_sensitised", "true", "false"),
    ("Paediatric", "yes", "no"),
    ("Related", "Y", "N"),
    ("DonorCigaretteUse", "Y", "N"),
    ("Flag", "1", "0"),
    ("CMV status", "positive", "negative"),
    ("Marital status", "married", "single"),
    ("Donation date", "2024-01-02", "2024-02-03"),
    ("Previously transplanted", "yes", "no"),
    ("Reason", "ABO incompatible", "positive crossmatch"),
    ("Address", "Block 4", "Hold Street"),
    ("Notes", "phone on Monday", "gallbladder removed"),
    ("Available for surgery", "yes", "yes"),
    ("Lab status", "approved", "approved"),
]
TELLING = [
    ("Available for surgery", "yes", "no"),
    ("isCleared", "true", "false"),
    ("Fit", "1", "0"),
    ("On hold", "no", "yes"),
    ("Approval", "approved", ""),
    ("Lab status", "A", "B"),
    ("DSA", "none", "A2"),
    ("Notes", "", "donor withdrew in May"),
    ("Notes", "", "no longer willing"),
    ("Reason", "ABO", "suspended"),
]


def widened(table, heading, first, second):
    lines = zip(table.splitlines(), (heading, first, second), strict=True)
    return "".join(f"{line},{cell}\n" for line, cell in lines)


@pytest.fixture(params=["people", "arcs", "json"])
def read(request, write):
    def read(heading, *cells, **options):
        if request.param == "json":
            donors = {
                n: {"sources": [n], "matches": [{"recipient": 3 - n, "score": 1}], heading: cell}
                for n, cell in enumerate(cells, 1)
            }
            return kpd.read_pool(write("p.json", json.dumps({"data": donors})), **options)
        tables = {"people": PEOPLE, "arcs": ARCS}
        tables[request.param] = widened(tables[request.param], heading, *cells)
        return kpd.read_pool(*(write(f"{n}.csv", t) for n, t in tables.items()), **options)

    return read


@pytest.mark.parametrize("column", HARMLESS, ids=str)
def test_a_harmless_one_is_left_out_with_a_warning(read, column):
    pool = read(*column)
    assert len(pool.arcs) == 2
    assert column[0].lower() in pool.warnings[0].lower()


@pytest.mark.parametrize("column", TELLING, ids=str)
def test_a_telling_one_is_refused_until_waved_through(read, column):
    with pytest.raises(kpd.InputError, match=r"may rule a transplant out.*=ignore"):
        read(*column)
    assert len(read(*column, columns={column[0]: "ignore"}).arcs) == 2


@pytest.mark.parametrize(
    ("people", "arcs", "cause"),
    [
        (PEOPLE + "Total,2\n", ARCS, "line 4: 'Total' starts a row of totals"),
        (PEOPLE, ARCS + "Grand total:,\n", "line 4: .* starts a row of totals"),
        (PEOPLE, ",P1,P2\nD1,0,1\nD2,1,0\nSum,1,1\n", "line 4: .* starts a row of totals"),
        ("Donor,,Recipient\nA title\nID,ABO,ID\nD1,A,P1\n", ARCS, "line 3: .*holds headings"),
        ("donor,recipient,cpra\n", ARCS, "line 1: this header has no rows"),
        (PEOPLE.replace("D1", "3-1"), ARCS.replace("D1", "01-Mar"), "made the date '01-Mar'"),
        (PEOPLE.replace("D1", "01/03/2024"), ARCS, "made the date '01/03/2024'"),
    ],
)
def test_a_message_names_the_cause(write, people, arcs, cause):
    with pytest.raises(kpd.InputError, match=cause):
        kpd.read_pool(write("a.csv", people), write("b.csv", arcs))


def test_a_header_of_arcs_with_no_rows_is_pointed_out(write):
    pool = kpd.read_pool(write("a.csv", PEOPLE), write("b.csv", "donor,recipient\n"))
    assert "no rows under it, so the pool has no arcs" in pool.warnings[0]


def test_a_header_may_take_two_rows(write):
    people = "Donor,,Recipient,,\nID,ABO,ID,ABO,cPRA\nD1,A,P1,B,10\nD2,B,P2,A,90\n"
    pool = kpd.read_pool(write("a.csv", people), write("b.csv", ARCS))
    assert kpd.match(pool, kpd.Kpd()).objective == 2 * 105 + 125


@pytest.mark.parametrize(
    ("altruists", "name"), [("1 1\n1 3 1\n", "1"), ("1 1\n0 3 1\n", "0"), ("2 1\n1 3 1\n", "1")]
)
def test_pairs_numbered_from_one_keep_their_numbers(write, altruists, name):
    pool = kpd.read_pool(write("p.input", f"3 2\n1 2 1\n2 1 1\n-1 -1 -1\n{altruists}-1 -1 -1\n"))
    found = kpd.match(pool).as_dict()
    assert found["cycles"] == [["2", "1"]]
    assert found["chains"] == [{"altruist": name, "recipients": ["3"]}]
    assert "numbered from 1" in pool.warnings[0]
