import re

import numpy as np
import openpyxl
import pytest

import kpd
from tests.helpers import EXAMPLE

DONORS, ARCS = (path.read_text() for path in EXAMPLE)
CPRA = re.compile(r"(?<=,)0\.(\d\d)")


@pytest.fixture
def read(write):
    def read(donors=DONORS, arcs=ARCS, **options):
        return kpd.read_pool(write("donors.csv", donors), write("arcs.csv", arcs), **options)

    return read


def content(pool):
    sides = pool.patients, pool.donors
    fields = {(s.role, name): values.tolist() for s in sides for name, values in s.fields.items()}
    return fields, [s.ids for s in sides], pool.arc_donor.tolist(), pool.arc_patient.tolist()


TYPED = {
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "utf-16 with tabs": lambda t: t.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda t: t.encode("utf-16-le"),
    "old line ends": lambda t: t.replace("\n", "\r"),
    "decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "title and gaps": lambda t: "Pool, March\n\n,,\n" + t.replace("\n", "\n\n,,,\n"),
    "spaced headings": lambda t: (
        t.replace("_", " ").replace("recipient", "Patient").replace("donor", "DONOR")
    ),
    "padding": lambda t: t.replace(",", " , "),
    "quotes": lambda t: re.sub(r"[^,\n]+", r'"\g<0>"', t),
    "typed groups": lambda t: (
        t.replace(",O,", ",0,").replace(",A,", ",a+,").replace("AB", "AB neg")
    ),
    "percent": lambda t: CPRA.sub(r"\1", t),
    "percent signs": lambda t: CPRA.sub(r"\1 %", t),
    "altruist named": lambda t: t.replace("N1,,O,,,33,", "N1,altruist,O,-,n/a,33,"),
}


@pytest.mark.parametrize("typed", TYPED)
def test_files_as_people_save_them(read, typed):
    pool = read(TYPED[typed](DONORS), TYPED[typed](ARCS))
    assert (content(pool), pool.warnings) == (content(read()), ())


def test_either_order_and_any_case_of_ids(read, write):
    swapped = kpd.read_pool(write("one", ARCS.lower()), write("two", DONORS))
    assert content(swapped) == content(read())


@pytest.mark.parametrize(
    ("name", "page", "given"), [("Zoé", "cp1252", None), ("Łuk", "cp1250", "cp1250")]
)
def test_a_code_page_is_named_or_assumed_aloud(read, name, page, given):
    pool = read(*(text.replace("R1", name).encode(page) for text in (DONORS, ARCS)), encoding=given)
    assert pool.patients.ids[0] == name
    assert any("line 2" in w and "--encoding" in w for w in pool.warnings) == (given is None)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        sheet.append(["A title"])
        for line in text.splitlines():
            sheet.append([float(c) if re.fullmatch(r"[\d.]+", c) else c for c in line.split(",")])
        for cell in sheet["E"] if title == "donors" else ():
            cell.number_format = "0%"
    book.save(path)
    return path


def test_a_workbook_with_percent_cells(read, tmp_path):
    pool = kpd.read_pool(workbook(tmp_path / "p.xlsx", arcs=ARCS, donors=DONORS))
    assert content(pool) == content(read())


def test_a_recipient_merged_over_two_donors_has_both(read, tmp_path):
    book = openpyxl.load_workbook(path := workbook(tmp_path / "p.xlsx", arcs=ARCS, donors=DONORS))
    for column in "BDEG":
        book["donors"].merge_cells(f"{column}6:{column}7")
    book.save(path)
    pool = kpd.read_pool(path)
    assert (content(pool), pool.owner.tolist()) == (content(read()), read().owner.tolist())


def test_a_formula_with_no_value_is_not_read_as_a_blank(tmp_path):
    path = workbook(tmp_path / "p.xlsx", arcs=ARCS, donors=DONORS.replace("R8", "=1+1"))
    with pytest.raises(kpd.InputError, match="sheet 'donors', row 11: the formula"):
        kpd.read_pool(path)


@pytest.mark.parametrize(("unit", "value"), [("fraction", 1), ("percent", 0.01)])
def test_a_cpra_of_only_0_and_1_needs_its_unit(read, unit, value):
    donors = CPRA.sub("1", DONORS)
    with pytest.raises(kpd.InputError, match=r"line 2: .*--cpra-unit"):
        read(donors)
    assert set(read(donors, cpra_unit=unit).arcs.cpra) == {0, value}


@pytest.mark.parametrize(
    ("cells", "decimal", "score"),
    [
        (["1,234", "2,5"], None, 1.234),
        (["1.234", "2,5"], None, 1234),
        (["1.234", "2.5"], None, 1.234),
        (["1.234", "2"], "comma", 1234),
        (["1.234,5", "2"], None, 1234.5),
        (["1 234,5", "2"], None, 1234.5),
        (["1.234", "2"], None, None),
    ],
)
def test_thousands_are_told_from_decimals_or_refused(read, cells, decimal, score):
    arcs = "donor;recipient;score\nD1;R2;{}\nD2;R1;{}\n".format(*cells)
    if score is None:
        with pytest.raises(kpd.InputError, match=r"line 2: .*--decimal"):
            read(arcs=arcs)
    else:
        assert read(arcs=arcs, decimal=decimal).arc_fields["score"][0] == score


@pytest.mark.parametrize(
    ("donors", "arcs", "message"),
    [
        (DONORS[:-8], ARCS, "donors.csv, line 11: .*cut off"),
        (DONORS, ARCS + 'D1,"R3\nD1,R4\n', "arcs.csv, line 15: a quote"),
        (DONORS.replace("D2,", "D1,"), ARCS, "line 3: donor 'D1' is repeated"),
        (DONORS.replace("D4b,R4", "D4b,r4"), ARCS, "differ only in letter case"),
        (DONORS.replace("0.30,29", "0.40,29"), ARCS, "line 6: .*another cpra"),
        (DONORS.replace("0.85", "185"), ARCS, "line 4: the cPRA '185' is outside"),
        (DONORS.replace("0.85", "1.5"), ARCS, "line 4: the cPRA 1.5 is out of range"),
        (DONORS.replace("0.85", "0,85"), ARCS, "line 4: .*more cells"),
        (DONORS.replace("AB", "C"), ARCS, "line 10: the blood group 'C'"),
        (DONORS.replace("D8,R8", "D8,"), ARCS, "line 10: the recipient id is missing"),
        (DONORS, ARCS + "D9,R1\n", "line 14: donor 'D9' is unknown"),
        (DONORS, ARCS + "D1,R2\n", "line 14: .*repeated"),
        (DONORS, "donor,recipient,score\nD1,R2,NaN\n", "line 2: the score 'NaN'"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_tables(read, donors, arcs, message):
    with pytest.raises(kpd.InputError, match=message):
        read(donors, arcs)


def test_an_abo_incompatible_arc_is_kept_with_a_warning(read):
    pool = read(arcs=ARCS + "D8,R1\n")
    assert len(pool.arcs) == len(read().arcs) + 1
    assert re.search("'D8' to 'R1': ABO-incompatible", pool.warnings[0])


@pytest.fixture
def saved(tmp_path):
    pairs = np.random.default_rng(0).uniform(1, 9, (4, 4, 2)).round(3)
    weights = kpd.Weights(pairs, np.array([-1.5, 0, 1, 2]), (79, 100))
    kpd.write_weights(weights, tmp_path / "w.csv")
    return weights, (tmp_path / "w.csv").read_text()


@pytest.mark.parametrize("typed", [*list(TYPED)[:10]])
def test_weight_files_as_people_save_them(saved, write, typed):
    found = kpd.read_weights(
        write(
            "typed.csv",
            TYPED[typed](saved[1])
            if typed != "spaced headings"
            else saved[1].upper().replace("_", " "),
        )
    )
    assert found.last_percents == (79, 100)
    assert np.array_equal(found.pairs, saved[0].pairs)
    assert np.array_equal(found.altruists, saved[0].altruists)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("altruist,,AB,,,2.0,1\n", "", "altruists of group AB"),
        ("pair,O,A,0,", "pair,O,O,0,", "line 4: this type is repeated"),
        ("-1.5", "nan", "line 34: the weight"),
        (",80,", ",81,", "do not cover"),
        (",1\n", ",3\n", "line 2: this kpd reads versions 1 and 2"),
    ],
)
def test_bad_weight_files(saved, write, old, new, message):
    with pytest.raises(kpd.InputError, match=message):
        kpd.read_weights(write("bad.csv", saved[1].replace(old, new)))
