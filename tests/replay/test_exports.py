"""An export whose recipients, donors, suspensions and rounds have a sheet or file each."""

import csv
import io
import json
import random
from datetime import date, timedelta

import numpy as np
import openpyxl
import pytest

import kpd
from kpd.advice.from_history import with_worked_out
from kpd.io.cells.dates import as_date
from kpd.io.cells.input_file import Reading
from kpd.people.seeds import Purpose, Seed
from kpd.pools.registry.life_dates import completed_years
from kpd.replay.reader import pool_on, read_history
from kpd.simulation.population import draw_cohort
from kpd.simulation.sources import source_of

RECIPIENTS = "Recipient ID,Registration no,Blood group,cPRA,Date registered,Date removed,Outcome"
DONORS = "Donor ID,Recipient ID,Registration no,Blood group,Date registered,Date removed,Outcome"
SUSPENSIONS = "Recipient ID,Suspended from,Suspended to"
EXPORT = {
    "Recipients": [RECIPIENTS, "R1,1,O,0,2020-01-15", "R2,1,O,0,2020-01-15", "R9,1,O,0,2021-12-01"],
    "Donors": [DONORS, "D1,R1,1,O,2020-01-15", "D2,R2,1,O,2020-01-15", "D9,R9,1,O,2021-12-01"],
    "Suspensions": [SUSPENSIONS],
    "Arcs": ["Donor,Recipient", "D1,R2", "D2,R1"],
    "Match runs": ["Run date", "2020-03-01", "2020-07-01", "2021-03-01"],
}
TODAY = "--max-cycle=2", "--max-chain=2", "--runs=2", "--cores=1", "--json"


def rows_of(lines):
    rows = list(csv.reader(lines))
    return [row + [""] * (len(rows[0]) - len(row)) for row in rows]


def with_rows(**more):
    return EXPORT | {title: [*EXPORT[title], *rows] for title, rows in more.items()}


@pytest.fixture
def book(write):
    def path(sheets):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for title, lines in sheets.items():
            sheet = workbook.create_sheet(title)
            for row in rows_of(lines):
                sheet.append(row)
        content = io.BytesIO()
        workbook.save(content)
        return write("export.xlsx", content.getvalue())

    return path


@pytest.fixture
def csvs(write):
    def paths(sheets):
        texts = {
            name: "".join(f"{','.join(r)}\n" for r in rows_of(t)) for name, t in sheets.items()
        }
        return [write(f"{name}.csv", text) for name, text in texts.items()]

    return paths


def read(*files, **options):
    return read_history(files, Reading(**options), None, None)


def day(text):
    return (date.fromisoformat(text) - date(1970, 1, 1)).days


def present(history, when):
    return {history.pool.donors.ids[donor] for donor in np.flatnonzero(history.donors_on(when))}


def drawn_export(seed):
    """Return an export, the same history as one table, and the donors in the pool at each round."""
    draw = random.Random(seed)
    first = date(2020, 1, 13)
    rounds = [first + timedelta(91 * number) for number in range(1, 9)]
    sheets = {"Recipients": [RECIPIENTS], "Donors": [DONORS], "Suspensions": [SUSPENSIONS]}
    flat = [
        "Donor,Recipient,Donor blood group,Recipient blood group,cPRA,Donor registered,Donor left,"
        "Donor outcome,Recipient registered,Recipient left,Recipient outcome,"
        + ",".join(f"Recipient suspended {end} {n}" for n in "123" for end in ("from", "to"))
    ]
    pools = {each: set() for each in rounds}
    for patient in range(25):
        start = first + timedelta(draw.randrange(400))
        outcome = draw.choice(["waiting", "exchange", "died", "withdrawn", "other transplant"])
        end = date.max if outcome == "waiting" else start + timedelta(draw.randrange(200, 500))
        own = f"{start},{end},{outcome}"
        cpra = draw.randrange(2, 100)
        sheets["Recipients"].append(f"R{patient},1,O,{cpra},{own}")
        marks = sorted(draw.sample(range(190), 2 * draw.randrange(4)))
        away = [start + timedelta(mark) for mark in marks]
        spans = list(zip(away[::2], away[1::2], strict=True))
        sheets["Suspensions"] += [f"R{patient},{a},{b}" for a, b in spans]
        for number in range(draw.randrange(1, 4)):
            donor = f"D{patient}{'abc'[number]}"
            joins = start + timedelta(number * 40)
            leaves = start + timedelta(150) if number == 1 else end
            dates = f"{joins},{leaves},{'waiting' if leaves == date.max else 'withdrawn'}"
            sheets["Donors"].append(f"{donor},R{patient},1,O,{dates}")
            flat.append(f"{donor},R{patient},O,O,{cpra},{dates},{own},{','.join(map(str, away))}")
            for each in rounds:
                stays = each < leaves or (each == leaves == end and outcome == "exchange")
                if joins <= each and stays and not any(a <= each < b for a, b in spans):
                    pools[each].add(donor)
    flat[1:] = [line.rstrip(",") for line in flat[1:]]
    couples = [line.split(",")[:2] for line in flat[1:]]
    arcs = [f"{d},R{r}" for d, own in couples for r in range(25) if f"R{r}" != own]
    sheets["Arcs"] = ["Donor,Recipient", *draw.sample(arcs, 150)]
    sheets["Rounds"] = ["Date", *map(str, rounds)]
    return sheets, {"flat": flat, "Arcs": sheets["Arcs"], "Rounds": sheets["Rounds"]}, pools


@pytest.mark.parametrize("seed", range(3))
def test_sheets_files_and_one_table_have_the_pools_that_were_drawn(book, csvs, seed):
    sheets, flat, pools = drawn_export(seed)
    shuffled = dict(random.Random(seed).sample(list(sheets.items()), len(sheets)))
    for files in ([book(shuffled)], csvs(shuffled), csvs(flat)):
        history = read(*files)
        assert {as_date(each): present(history, each) for each in history.rounds} == pools


@pytest.mark.slow
def test_an_export_replays_as_one_table_does(cli, book, csvs):
    sheets, flat, _ = drawn_export(3)
    results = [
        cli("replay", *files, *TODAY) for files in ([book(sheets)], csvs(sheets), csvs(flat))
    ]
    found = [json.loads(done.out) for done in results]
    for key in ("transplants", "check"):
        assert found[0][key] == found[1][key] == found[2][key]
    assert found[0]["transplants"] > 0


def test_other_titles_and_headings_and_an_extra_sheet(book):
    history = read(
        book(
            {
                "Read me": ["Exported by,the registry"],
                "Dialysis": ["Patient,Start date,End date,Unit,Mode,Access", "P1,01/02/2019"],
                "Holds": ["Patient,From,To,Why", "P1,01/02/2020,01/04/2020,unfit"],
                "tblDonors": ["ID,Intended recipient,ABO", "D1,p1,O", "D2,7.0,O"],
                "Altruists": ["ID,ABO,Date listed", "N1,A,2020-01-20"],
                "Rounds": ["Date", "01/03/2020", "01/07/2020"],
                "Patients": [
                    "ID,ABO,Listed,Status,Status date",
                    "P1,A,15/01/2020,active",
                    "7,B,15/01/2020,died,01/06/2020",
                ],
            }
        )
    )
    assert [present(history, each) for each in history.rounds] == [{"D2", "N1"}, {"D1", "N1"}]
    assert history.pool.patients.ids == ["P1", "7"]
    assert any("sheet 'Read me': not used" in note for note in history.notes)
    assert any("columns not used: 'Why'" in note for note in history.notes)


def test_people_in_several_tables_beside_a_list_of_past_transplants(csvs):
    sheets = EXPORT | {
        "Recipients": [
            line.replace("Blood group,", "").replace("O,", "", 1) for line in EXPORT["Recipients"]
        ],
        "Patients": ["Recipient ID,ABO", "R9,AB", "R2,B", "R1,A", "R8,O"],
        "Donors": EXPORT["Donors"][:2],
        "Later": [DONORS, *EXPORT["Donors"][2:]],
        "Transplants": ["Donor ID,Recipient ID,Recipient ABO", "D9,R1,A"],
    }
    history = read(*csvs(sheets))
    assert history.pool.patients.fields["blood_group"].tolist() == [1, 2, 3]
    assert (history.pool.donors.ids, len(history.pool.arc_donor)) == (["D1", "D2", "D9"], 2)
    notes = " ".join(history.notes)
    assert "Patients.csv, line 5, column 'Recipient ID': this recipient is in no pair" in notes
    assert "Transplants.csv: not used" in notes


def test_unknown_headings_are_asked_for_and_one_mapping_serves_each_table(csvs):
    sheets = with_rows(Suspensions=["R1,2020-04-01,2020-08-01"])
    for title in ("Recipients", "Donors"):
        sheets[title] = [line.replace("Blood group", "Groupe") for line in sheets[title]]
    sheets["Suspensions"][0] = "Recipient ID,Off,Back"
    with pytest.raises(kpd.InputError, match="HEADING=suspended_from"):
        read(*csvs(sheets))
    columns = {"Groupe": "blood_group", "Off": "suspended_from", "Back": "suspended_to"}
    history = read(*csvs(sheets), columns=columns)
    assert [len(present(history, each)) for each in history.rounds] == [2, 1, 2]
    assert history.pool.patients.has("blood_group")
    assert history.pool.donors.has("blood_group")


SECOND = {"Recipients": ["R1,2,O,0,2020-09-01"], "Donors": ["D3,R1,2,O,2020-09-01"]}
FAULTS = [
    ({"Donors": ["D3,R7,1,O,2020-01-15"]}, "'Donors', row 5, column 'Recipient ID'", "is not in"),
    ({"Donors": ["D3,R1,2,O,2020-01-15"]}, "'Donors', row 5, column 'Registration no'", "no reg"),
    ({"Donors": ["D1,R2,1,O,2020-01-15"]}, "'Donors', row 5, column 'Donor ID'", "repeated"),
    ({"Donors": ["D1,R1,1,O,2020-01-15"]}, "'Donors', row 5", "too"),
    ({"Donors": ["D3,R1,1,Q,2020-01-15"]}, "'Donors', row 5, column 'Blood group'", "not O"),
    ({"Donors": ["D3,R1,1,O,soon"]}, "'Donors', row 5, column 'Date registered'", "not a date"),
    (
        {"Donors": ["D3,R1,1,O,2020-03-15,2020-02-15,died"]},
        "'Donors', row 5, column 'Date removed'",
        "before",
    ),
    (
        {"Recipients": ["R1,1,O,0,2020-02-15"]},
        "'Recipients', row 5, column 'Recipient ID'",
        "repeated",
    ),
    (
        {"Recipients": [",1,O,0,2020-02-15"]},
        "'Recipients', row 5, column 'Recipient ID'",
        "missing",
    ),
    (
        SECOND | {"Recipients": ["R1,2,O,200,2020-09-01"]},
        "'Recipients', row 5, column 'cPRA'",
        "outside",
    ),
    (SECOND, "'Recipients', row 5, column 'Date registered'", "had not ended"),
    ({"Suspensions": ["R7,2020-02-01"]}, "'Suspensions', row 2, column 'Recipient ID'", "unknown"),
    (
        {"Suspensions": ["R1,,2020-02-01"]},
        "'Suspensions', row 2, column 'Suspended from'",
        "no start",
    ),
    (
        {"Suspensions": ["R1,2020-03-01,2020-02-01"]},
        "'Suspensions', row 2, column 'Suspended to'",
        "ends before",
    ),
]


@pytest.mark.parametrize(("rows", "place", "cause"), FAULTS)
def test_an_error_names_the_cell_in_the_users_own_sheet_or_file(book, csvs, rows, place, cause):
    sheets = with_rows(**rows)
    with pytest.raises(kpd.InputError, match=rf"^\S*export.xlsx, sheet {place}.*{cause}"):
        read(book(sheets))
    in_file = place[1:].replace("', row", ".csv, line")
    with pytest.raises(kpd.InputError, match=rf"^\S*{in_file}.*{cause}"):
        read(*csvs(sheets))


BOTH = {"D1", "D2"}
ODDITIES = [
    ({"Recipients": ["R5,1,O,0,2020-01-15"]}, "no donor's row names", [BOTH] * 3),
    (
        {
            "Recipients": ["R5,1,O,0,2020-01-15"],
            "Suspensions": ["R5,2020-02-01"],
            "Arcs": ["D1,R5"],
        },
        "a registration with no donor",
        [BOTH] * 3,
    ),
    ({"Suspensions": ["R1,2019-02-01,2019-04-01"]}, "is outside", [BOTH] * 3),
    ({"Suspensions": ["R1,2019-02-01,2019-04-01"] * 3}, "(likewise at 3, 4)", [BOTH] * 3),
    ({"Suspensions": ["R1,2019-12-01,2020-04-01"]}, "starts before", [{"D2"}, BOTH, BOTH]),
    (
        {"Suspensions": ["R1,2020-02-01,2020-08-01", "R1,2020-02-10,2020-02-20"]},
        "overlaps",
        [{"D2"}, {"D2"}, BOTH],
    ),
    ({"Suspensions": ["R1,2020-04-01"]}, "of which 1 with no end", [BOTH, {"D2"}, {"D2"}]),
    (
        {"Recipients": ["R5,1,O,0,2020-01-15,2020-02-01,died"], "Donors": ["D5,R5,1,O,2020-02-10"]},
        "never registered at the same time",
        [BOTH] * 3,
    ),
    ({"Donors": ["D3,R1,1,O,2020-01-15,2020-05-01,donated"]}, "", [BOTH | {"D3"}, BOTH, BOTH]),
]


@pytest.mark.parametrize(("rows", "said", "pools"), ODDITIES)
def test_an_odd_row_is_applied_and_mentioned(csvs, rows, said, pools):
    sheets = with_rows(**rows)
    sheets["Recipients"] = [RECIPIENTS, "R1,1,O,0,2020-01-15,,active", *sheets["Recipients"][2:]]
    history = read(*csvs(sheets))
    assert [present(history, each) for each in history.rounds] == pools
    assert said in " ".join(history.notes + history.summary)


def registered_twice(outcome, **more):
    sheets = with_rows(**(SECOND | more))
    sheets["Recipients"][1] = f"R1,1,O,0,2020-01-15,2020-05-01,{outcome}"
    return sheets


@pytest.mark.parametrize("is_numbered", [True, False])
def test_a_second_registration_has_its_own_donors_and_suspensions(csvs, is_numbered):
    sheets = registered_twice("exchange", Suspensions=["R1,2020-04-01"], Arcs=["D1,R1", "D3,R2"])
    if not is_numbered:
        for title, place in (("Recipients", 1), ("Donors", 2)):
            sheets[title] = [",".join(r[:place] + r[place + 1 :]) for r in rows_of(sheets[title])]
    history = read(*csvs(sheets))
    pool = history.pool
    assert [present(history, each) for each in history.rounds] == [BOTH, {"D2"}, {"D2", "D3"}]
    assert pool.patients.ids == ["R1", "R2", "R9", "R1"]
    arcs = {(pool.donors.ids[d], p) for d, p in zip(pool.arc_donor, pool.arc_patient, strict=True)}
    assert arcs == {("D1", 1), ("D3", 1), ("D2", 0), ("D2", 3)}  # and none from D1 to R1 again


def test_nobody_registers_again_after_dying(csvs):
    with pytest.raises(kpd.InputError, match="had died"):
        read(*csvs(registered_twice("died")))


@pytest.mark.parametrize(("outcome", "transplants"), [("exchange", 4), ("withdrawn", 2)])
def test_a_patient_whom_the_run_transplants_returns_only_if_a_graft_failed(
    cli, csvs, outcome, transplants
):
    partner = {"Recipients": ["R1,2,O,0,2020-09-01", "R4,1,O,0,2020-09-01"]}
    partner["Donors"] = ["D3,R1,2,O,2020-09-01", "D4,R4,1,O,2020-09-01"]
    sheets = registered_twice(outcome, Arcs=["D3,R4", "D4,R1"], **partner)
    assert json.loads(cli("replay", *csvs(sheets), *TODAY).out)["transplants"] == transplants


def test_a_drawn_stay_ends_when_that_person_registers_again(cli, csvs):
    """Only the first registration's donor suits R4, who comes after the second has started."""
    partner = {"Recipients": ["R1,2,O,0,2020-09-01", "R4,1,O,0,2020-10-01"]}
    partner["Donors"] = ["D3,R1,2,O,2020-09-01", "D4,R4,1,O,2020-10-01"]
    sheets = registered_twice("exchange", **partner)
    sheets["Arcs"] = ["Donor,Recipient", "D1,R4", "D4,R1"]
    assert json.loads(cli("replay", *csvs(sheets), *TODAY).out)["transplants"] == 0


TYPED = {
    "Recipients": [
        "Recipient ID,Registration no,ABO,Unacceptable,Date registered,Date removed,Outcome",
        "R1,1,O,,2020-01-15,2020-05-01,exchange",
        "R1,2,O,A2,2020-09-01",
        "R2,1,O,,2020-01-15",
    ],
    "Donors": [
        "Donor ID,Recipient ID,Registration no,Blood group,HLA",
        "D1,R1,1,O,A1 A3",
        "D3,R1,2,O,A1 A3",
        "D2,R2,1,O,A2 A3",
        "D4,R2,1,O,A11 A3",
        "D5,R2,1,O,A24 A3",
    ],
    "Antibodies": ["Recipient,Antibody,MFI", "R1,A11,9000"],
}


@pytest.mark.parametrize(("when", "givers"), [("2020-03-01", {"D2", "D5"}), ("2020-10-01", {"D5"})])
def test_each_registration_has_its_own_antibodies_and_those_of_a_table(csvs, when, givers):
    pool, _ = pool_on(csvs(TYPED), Reading(virtual_crossmatch=True), when)
    into = pool.arc_patient == pool.patients.ids.index("R1")
    assert {pool.donors.ids[donor] for donor in pool.arc_donor[into]} == givers
    assert ("can give" in pool.explain("D2", "R1")) == ("D2" in givers)


POOL = {
    "Recipients": [
        "Recipient ID,Registration no,Blood group,Centre,Status",
        "R1,1,A,North,withdrawn",
        "R1,2,A,South,active",
        "R2,1,B,North,active",
    ],
    "Donors": [
        "Donor ID,Recipient ID,Registration no,Blood group,Centre",
        "D0,R1,1,B,West",
        "D1,R1,2,B,East",
        "D2,R2,1,A,West",
        "N1,,,O,West",
    ],
    "Arcs": EXPORT["Arcs"],
}


def test_a_pool_in_sheets_or_files(book, csvs):
    for files in ([book(POOL)], csvs(POOL)):
        pool = kpd.read_pool(*files)
        assert (pool.patients.ids, pool.donors.ids) == (["R1", "R2"], ["D1", "D2", "N1"])
        assert pool.patients.fields["centre"].tolist() == ["South", "North"]
        assert pool.donors.fields["centre"].tolist() == ["East", "West", "West"]
        assert kpd.match(pool).transplants == 2


PLAIN = {"Donors": ["Donor,Recipient", "D1,R1", "D2,R2", "N1"], "Arcs": EXPORT["Arcs"]}


@pytest.mark.parametrize("ids", ["R1", "R1 R2 R2", "R1 R2 Total"])
def test_a_sheet_of_contacts_that_cannot_be_joined_is_left_out(book, ids):
    rows = [f"{name},50" for name in ids.split()]
    pool = kpd.read_pool(book(PLAIN | {"Recipients": ["Recipient,Recipient phone", *rows]}))
    assert len(pool.arc_donor) == 2 and "exactly one row for each" in pool.warnings[0]
    with pytest.raises(kpd.InputError, match="looks like a limit"):
        kpd.read_pool(book(PLAIN | {"Recipients": ["Recipient,Max donor age", *rows]}))


def test_a_pools_only_arcs_may_be_titled_transplants(book):
    recipients = ["Recipient,Age", "R1,40", "R2,50"]
    sheets = {"Donors": PLAIN["Donors"], "Transplants": PLAIN["Arcs"], "Recipients": recipients}
    assert len(kpd.read_pool(book(sheets)).arc_donor) == 2


def test_altruists_beside_a_single_table_are_said_to_be_left_out(book):
    pool = kpd.read_pool(book(PLAIN | {"Altruists": ["Donor,Blood group", "N2,O"]}))
    assert "sheet 'Altruists': these altruists are left out; add them" in pool.warnings[0]


@pytest.mark.parametrize("title", ["Absences", "Breaks", "Time away"])
def test_suspensions_may_have_other_titles(csvs, title):
    sheets = {title: ["Recipient,From,To", "R1,2020-04-01,2020-08-01"]} | EXPORT
    del sheets["Suspensions"]
    history = read(*csvs(sheets))
    assert [len(present(history, each)) for each in history.rounds] == [2, 1, 2]


def test_a_pool_has_nobody_twice_and_no_unread_suspension(book):
    twice = [line.replace("withdrawn", "active") for line in POOL["Recipients"]]
    with pytest.raises(kpd.InputError, match=r"row 3, column 'Recipient ID'.*is registered in"):
        kpd.read_pool(book(POOL | {"Recipients": twice}))
    with pytest.raises(kpd.InputError, match="'Suspensions' is not understood"):
        kpd.read_pool(book(POOL | {"Suspensions": [SUSPENSIONS, "R1,2020-02-01"]}))


def test_a_config_names_every_file_and_none_can_be_overwritten(cli, csvs):
    keys = ("file", "donors", "suspensions", "arcs", "rounds")
    files = [str(path) for path in csvs(with_rows(Suspensions=["R1,2020-04-01"]))]
    config = kpd.load_config(None, {"population.history": dict(zip(keys, files, strict=True))})
    assert sorted(config.files) == sorted(files)
    assert "this is an input" in cli("replay", *files, *TODAY, "--patients", files[2]).err


def test_ages_are_completed_years():
    draw = random.Random(0)
    births = [date(1940, 1, 1) + timedelta(draw.randrange(25_000)) for _ in range(500)]
    births += [date(1960, 2, 29), date(1960, 3, 1), date(1960, 3, 2)]
    for today in (date(2021, 2, 28), date(2021, 3, 1), date(2024, 2, 29)):
        ages = [today.year - b.year - ((today.month, today.day) < (b.month, b.day)) for b in births]
        born = np.array([day(str(each)) for each in births], float)
        assert completed_years(born, np.full(len(born), day(str(today)))).tolist() == ages


def with_life_dates(born, dialysis=""):
    return EXPORT | {
        "Recipients": [
            "Recipient ID,Blood group,Date registered,Date removed,Outcome,Dialysis start",
            f"R1,O,15/01/2020,,,{dialysis}",
            "R2,O,15/01/2020",
            "R9,O,01/12/2021",
        ],
        "Donors": [
            "Donor ID,Recipient ID,DOB",
            f"D1,R1,{born}",
            "D2,R2,01/02/42",
            "D9,R9,1/1/1980",
        ],
    }


def test_fields_on_a_date(csvs):
    pool, _ = pool_on(csvs(with_life_dates("02/03/1955", "01/02/2020")), Reading(), "2020-03-01")
    assert pool.donors.fields["age"].tolist() == [64, 78]
    assert pool.patients.fields["dialysis_days"].tolist() == [29, 0]


def test_a_date_of_birth_that_was_never_calculated_is_unknown(book):
    history = read(book(with_life_dates("=DATE(1955;3;2)")))
    assert np.isnan(history.pool.donors.fields["age"]).tolist() == [True, False, False]
    assert any("row 2, column 'DOB': this date is unclear" in note for note in history.notes)


def test_of_two_columns_of_dialysis_the_first_counts(csvs):
    sheets = with_life_dates("02/03/1955", "01/02/2020,01/02/2010")
    sheets["Recipients"][0] += ",First dialysis date"
    pool, _ = pool_on(csvs(sheets), Reading(), "2020-03-01")
    assert pool.patients.fields["dialysis_days"].tolist() == [29, 0]
    assert any("'First dialysis date': this column is not used" in w for w in pool.warnings)


@pytest.mark.parametrize("born", ["spring 1955", "#N/A"])
def test_an_unreadable_date_of_birth_is_unknown(csvs, born):
    history = read(*csvs(with_life_dates(born)))
    assert np.isnan(history.pool.donors.fields["age"][0])
    assert any("Donors.csv, line 2, column 'DOB': this date is unclear" in n for n in history.notes)


@pytest.mark.parametrize(
    ("born", "limit", "transplants"),
    [
        ("02/03/1955", "donor.age != 65", 2),  # D1 is 65 only from the day after the first round
        ("01/03/1955", "donor.age < 65 or donor.age > 70", 0),
        ("01/03/1955", "donor.age > 65", 2),  # which holds on the day of the last round
        ("02/03/1955", "donor.age > 65", 0),
        ("02/03/1955", "patient.dialysis_days == 394 or donor.age < 70", 2),
        ("02/03/1955", "patient.dialysis_days > 394 or donor.age < 70", 0),
    ],
)
def test_a_limit_sees_each_rounds_ages_and_dialysis(cli, csvs, write, born, limit, transplants):
    config = write("rules.yaml", f"limits: [{limit}]\n")
    done = cli("replay", *csvs(with_life_dates(born, "01/02/2020")), *TODAY, "--config", config)
    assert json.loads(done.out)["transplants"] == transplants


def test_a_copy_arrives_at_the_age_at_which_its_original_registered(csvs):
    sheets = with_life_dates("02/03/1955")
    sheets["Recipients"] = [
        f"{','.join(r)},{'0' if n else 'cPRA'}" for n, r in enumerate(rows_of(sheets["Recipients"]))
    ]
    sheets["Donors"] = [f"{line},{'O' if n else 'ABO'}" for n, line in enumerate(sheets["Donors"])]
    keys = ("file", "donors", "suspensions", "arcs", "rounds")
    named = dict(zip(keys, map(str, csvs(sheets)), strict=True)) | {"copies": True}
    programme = {"periods": 4, "period_months": 12, "pair_rate": 5, "initial_pairs": 0}
    config = kpd.load_config(None, {"population.history": named, "programme": programme})
    with pytest.warns(UserWarning, match="too few"):
        cohort = draw_cohort(config, Seed(Purpose.EVALUATION, 0), source_of(config))
    donors = np.arange(len(cohort.owner))
    for donor in donors:
        enters = cohort.enters[cohort.owner[donor]]
        ages = [
            cohort.as_of(enters + years, cohort.donors, donors).fields["age"][donor]
            for years in (0, 2)
        ]
        assert ages in ([64, 66], [77, 79], [41, 43])
    assert len(donors) > 5


@pytest.mark.filterwarnings("ignore")
def test_advice_finds_an_exports_files_beside_its_figures_and_the_rounds_among_them(csvs, book):
    sheets, *_ = drawn_export(0)
    keys = ("file", "donors", "suspensions", "arcs", "rounds")
    in_files = {key: path.name for key, path in zip(keys, csvs(sheets), strict=True)}
    workbook = book(sheets)
    one, other = (
        with_worked_out({"history": each}, "", workbook.parent)
        for each in (in_files, workbook.name)
    )
    assert one | {"history": None} == other | {"history": None}
    assert one["rounds_per_year"] == 4
