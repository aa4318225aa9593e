"""A user's own columns are fields, and a column that looks like a limit is obeyed or refused."""

import pytest

import kpd
from kpd.io.cells.input_file import Reading
from kpd.pools.reader import read_files
from tests.pools.extracts import workbook

ARCS = "donor,recipient\nD1,R2\nD2,R1\n"


def pairs(headings, *rows, delimiter=","):
    lines = [f"donor{delimiter}recipient{delimiter}{headings}"]
    lines += [f"D{n}{delimiter}R{n}{delimiter}{row}" for n, row in enumerate(rows, 1)]
    return "\n".join(lines) + "\n"


def listed(values):
    return [None if value != value else value for value in values]


def fields(pool):
    sides = {"patient": pool.patients, "donor": pool.donors}
    return {
        f"{side}.{name}": listed(values)
        for side, people in sides.items()
        for name, values in people.fields.items()
    }


@pytest.fixture
def read(write):
    def read(*contents, **options):
        files = [write(f"file{number}", content) for number, content in enumerate(contents)]
        return read_files(files, Reading(**options))[0]

    return read


@pytest.mark.parametrize(
    ("headings", "names"),
    [
        ("Recipient site,donor_site", "patient.site donor.site"),
        ("Site of the patient,Centre (donor)", "patient.site donor.centre"),
        ("Donor's BMI (kg/m²),Pt Hôpital", "donor.bmi patient.hopital"),
        ("Recipient 2nd centre,Recipient class", "patient.own_2nd_centre patient.own_class"),
        ("Recipient waited,Recipient age (months)", "patient.own_waited patient.age_months"),
        ("Donor cPRA,Recipient Größe", "donor.own_cpra patient.große"),
        ("Donor weight (kg),Donor weight (lb)", "donor.weight_kg donor.weight_lb"),
        ("Donor site,donor_site", "donor.site_3 donor.site_4"),
        ("Recipient kidney size,Donor size", "patient.kidney_size_3 donor.size"),
        ("Centre,Donor centre", "patient.centre donor.centre"),
    ],
)
def test_each_heading_gives_its_own_field(read, headings, names):
    pool = read(pairs(headings, "a,b", "c,d"))
    assert fields(pool) == dict(zip(names.split(), [["a", "c"], ["b", "d"]], strict=True))
    assert all(f" as {name}" in pool.warnings[0] for name in names.split())


def test_a_pairs_place_is_on_both_sides_and_another_heading_needs_its_side(read):
    text = pairs("Centre,BMI,Vitamin D", "North,21,5", "south,32,6") + "N1,,NORTH,25,7\n"
    pool = read(text)
    assert fields(pool) == {
        "patient.centre": ["North", "south"],
        "donor.centre": ["North", "south", "North"],
    }
    assert "columns not used: 'BMI', 'Vitamin D'" in pool.warnings[0]
    assert fields(read(text, columns={"BMI": "donor_bmi"}))["donor.bmi"] == [21, 32, 25]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["007", "12", ""], ["007", "12", None]),
        (["27", "pending", "31"], ["27", "pending", "31"]),
        (["yes", "No", "YES"], ["yes", "No", "yes"]),
        (["27,5", "-3", "n/a"], [27.5, -3, None]),
        (["1,250", "2,5", "none"], [1.25, 2.5, None]),
        (["1.250", "2", "3"], ["1.250", "2", "3"]),
        (["40%", "#N/A", "0"], [0.4, None, 0]),
        (["None", "HD", "?"], ["None", "HD", None]),
        (["4857773456", "12E3", "1"], ["4857773456", "12E3", "1"]),
        (["", "", ""], [None, None, None]),
    ],
)
def test_numbers_are_numbers_and_text_stays_text(read, cells, values):
    assert fields(read(pairs("Donor x", *cells, delimiter=";"))) == {"donor.x": values}


def test_a_field_is_text_on_both_sides_or_on_neither(read):
    found = fields(read(pairs("Donor unit,Recipient unit,Donor postcode", "01,12,1011", "12,3,9")))
    assert found["patient.unit"] == ["12", "3"]
    assert found["donor.postcode"] == ["1011", "9"]


def test_own_columns_do_not_change_how_known_ones_are_read(read):
    pool = read(pairs("dialysis_days,Donor BMI", '1.200,"27,5"', '3,"31,5"'))
    assert fields(pool) == {"patient.dialysis_days": [1.2, 3], "donor.bmi": [27.5, 31.5]}


def test_a_patients_rows_that_disagree_give_a_blank_or_in_a_rule_an_error(read):
    text = pairs("Recipient site", "North", "") + "D3,R1,South\nD4,R2,West\n"
    pool = read(text)
    assert fields(pool) == {"patient.site": [None, "West"]}
    assert "differ in patient.site, it is left blank: 1 patient ('R1')" in pool.warnings[-1]
    with pytest.raises(kpd.InputError, match=r"line 4: recipient 'R1' had another patient\.site"):
        read(text, expressions=['patient.site == "North"'])


def test_only_a_field_that_no_rule_uses_gets_a_warning(read):
    text = pairs("Donor BMI,Donor site,Donor eligible abroad", "21,a,yes", "32,b,no")
    pool = read(text, limits=["donor.bmi < 30"], expressions=['donor.eligible_abroad == "yes"'])
    assert [each.rpartition(": ")[2] for each in pool.warnings] == ["'Donor site' as donor.site"]
    with pytest.raises(kpd.InputError, match="'Donor eligible abroad' is not understood"):
        read(text)


def test_own_columns_of_arcs_are_arc_fields(read):
    arcs = "donor,recipient,Distance (km),Route\nD1,R2,12.5,007\nD1,R1,1,x\nD2,R1,,air\n"
    found = read("donor,recipient\nD1,R1\nD2,R2\n", arcs).arc_fields
    assert listed(found["distance"]) == [12.5, None]
    assert listed(found["route"]) == ["007", "air"]


@pytest.mark.parametrize("saved", [str, lambda text: workbook(Pairs=text)])
@pytest.mark.parametrize(
    "headings",
    [
        "Max donor age,Max HLA mismatches",
        "max_donor_age,max_hla_mismatches",
        "Donor age (max),Max donor HLA mismatches",
        "Maximum donor age (years),Max mismatches",
        "Recipient max donor age,Recipient Max HLA MM (0-6)",
        "Donor age limit,HLA mismatch limit",
        "MAXDONORAGE,MaxMismatches",
    ],
)
def test_a_patients_own_limits_are_read(read, headings, saved):
    pool = read(saved(pairs(headings, "60,", "no limit,0", "≤45 years,4/6") + "N1,,99,6\n"))
    assert fields(pool) == {
        "patient.max_donor_age": [60, None, 45],
        "patient.max_hla_mismatches": [None, 0, 4],
    }
    assert pool.warnings == ()


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(("Max donor age", cell) for cell in ("young", "0", "-5", "600", "<60", "?", "#N/A")),
        *(("Max mismatches", cell) for cell in ("2.5", "13", "4/10", "unknown")),
    ],
)
def test_a_bad_limit_is_an_error_with_its_place(read, heading, cell):
    with pytest.raises(kpd.InputError, match=f"line 3, column '{heading}'"):
        read(pairs(heading, "", cell))


def test_a_limit_has_one_value_for_a_patient_and_one_column(read):
    with pytest.raises(kpd.InputError, match="line 4: recipient 'R1' had another"):
        read(pairs("Max donor age", "50", "60") + "D3,R1,55\n")
    with pytest.raises(kpd.InputError, match="'Donor age limit' looks like a limit"):
        read(pairs("Max donor age,Donor age limit", "50,55", "60,60"))
    with pytest.raises(kpd.InputError, match="'Max donor age' looks like a limit"):
        read(pairs("cpra", "0", "0"), "donor,recipient,Max donor age\nD1,R2,50\n")


@pytest.mark.parametrize(
    ("heading", "field"),
    [
        ("Min donor age", "patient.min_donor_age"),
        ("Recipient max donor BMI", "patient.max_donor_bmi"),
        ("Max DR mismatches", "patient.max_dr_mismatches"),
        ("Donor age cutoff", "patient.donor_age_cutoff"),
        ("Accepts HCV donor", "patient.accepts_hcv_donor"),
        ("Max age gap", "patient.max_age_gap"),
        ("Donor no older than", "patient.donor_no_older_than"),
        ("Mismatches at most", "patient.mismatches_at_most"),
        ("Local only", "patient.local_only"),
        ("Min eGFR (ml/min)", "patient.min_egfr"),
        ("Donor max recipient age", "donor.max_recipient_age"),
    ],
)
def test_an_unclear_limit_is_refused_until_it_is_used_or_ignored(read, heading, field):
    text = pairs(heading, "2", "")
    with pytest.raises(kpd.InputError, match=f"looks like a limit.* {field}.*=ignore"):
        read(text, expressions=[field])
    assert fields(read(text, limits=[f"{field} > 0"])) == {field: [2, None]}
    assert fields(read(text, columns={heading: "ignore"})) == {}
    assert fields(read(text, columns={heading: field.replace(".", "_")})) == {field: [2, None]}


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *((each, "12") for each in ("Max cPRA", "Peak PRA", "Admin", "Max patient PRA")),
        *((each, "12") for each in ("Donor eGFR (ml/min)", "Travel time (min)", "Fluid limit")),
        ("Max MFI", "4000"),
        ("Donor preferred language", "French"),
        ("Expanded criteria donor", "no"),
        ("Donor contact preference", "post"),
        ("Donor dietary requirements", "vegan"),
        ("Accepts travel", "yes"),
        ("Min donor age", ""),
    ],
)
def test_what_limits_nothing_is_not_refused(read, heading, cell):
    assert len(read(pairs(heading, cell, cell), ARCS).arc_donor) == 2


def test_a_limit_on_a_sheet_that_is_not_read_is_refused(read):
    book = workbook(Pairs=pairs("cpra", "0", "0"), Wishes="Recipient,Max donor age\nR1,50")
    with pytest.raises(kpd.InputError, match=r"'Wishes' is not read.*'Max donor age'"):
        read(book)
    assert len(read(book, columns={"Wishes": "ignore"}).patients.ids) == 2
