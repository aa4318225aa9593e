"""Histories as registries keep them: their dates, their outcomes and their contradictions."""

import re
from datetime import date, datetime

import numpy as np
import openpyxl
import pytest

import kpd
from kpd.io.cells.dates import as_date, read_dates
from kpd.io.cells.input_file import InputFile, Reading
from kpd.pools.registry.history_headings import Exit
from kpd.replay.reader import read_history

HEADER = "donor,recipient,registered,left,outcome\n"
ROWS = "Dana,Ravi,2020-01-20,2020-06-30,exchange\nDirk,Rosa,2020-02-01,,waiting\n"
ARCS = "donor,recipient\nDana,Rosa\nDirk,Ravi\n"


@pytest.fixture
def read(write):
    def history(table, rounds="date\n2020-03-15\n", **options):
        files = write("h.csv", table), write("a.csv", ARCS)
        return read_history(files, Reading(**options), str(write("r.csv", rounds)), None)

    return history


@pytest.fixture
def dates(write):
    def days(*cells, order=None):
        source = InputFile(write("d.csv", ""), Reading(dates=order))
        found = read_dates(source, [(f"line {n}", cell) for n, cell in enumerate(cells, 1)])
        return [as_date(found[cell]) for cell in cells]

    return days


@pytest.mark.parametrize(
    "cell",
    [
        "2021-03-25",
        "2021/3/25",
        "20210325",
        "2021-03-25T14:00:00Z",
        "2021-03-25 00:00:00",
        "25/03/2021",
        "3/25/21",
        "25.03.2021",
        "25-Mar-21",
        "25 March 2021",
        "March 25th, 2021",
        "Thu, 25 Mar 2021",
        "25MAR2021",
        "44280",
        "3/25/2021 2:30 PM",
        "25MAR2021:14:30:00.000",
        "2021-03-25 14:30 CET",
        "25/03/2021 2:30 p.m. (Central European Time)",
        "2021-03-25T14:30:00+01:00[Europe/Paris]",
        "Thu Mar 25 14:30:00 AEDT 2021",
    ],
)
def test_a_date_is_read_however_it_is_written(dates, cell):
    assert dates(cell) == [date(2021, 3, 25)]


def test_the_order_of_day_and_month_is_never_guessed(dates):
    assert dates("03/04/2021", "13/04/2021")[0] == date(2021, 4, 3)
    assert dates("03/04/2021", "04/13/2021")[0] == date(2021, 3, 4)
    assert dates("03/04/2021", order="mdy") == [date(2021, 3, 4)]
    assert dates("21-03-25", order="ymd") == [date(2021, 3, 25)]
    for cells, order, message in [
        (["04/04/2021", "03/04/2021", "2021-04-30"], None, "line 2.*--dates dmy or --dates mdy"),
        (["21-03-25"], None, "--dates dmy or --dates ymd"),
        (["13/04/2021", "04/13/2021"], None, "line 2.*another order"),
        (["13/04/2021"], "mdy", "another order"),
        (["2021-02-30"], None, "not a date"),
        (["9999-12-31"], None, "not a date"),
        (["March 2021"], None, "not a date"),
        (["22298"], None, "in 1961, long before.*Stata"),
        (["18645"], None, "R from 1970"),
    ]:
        with pytest.raises(kpd.InputError, match=message):
            dates(*cells, order=order)


@pytest.mark.parametrize(
    "table",
    [
        "Donor ID;Patient ID;Date of registration;Exit date;Status\n"
        "Dana;Ravi;20.01.2020;30.06.2020;Transplanted\nDirk;Rosa;01.02.2020;-;Active\n",
        "donor,recipient,entry_date,transplant_date,withdrawal_date,date of death\n"
        "Dana,Ravi,2020-01-20,2020-06-30,,2020-09-01\nDirk,Rosa,2020-02-01,,,\n",
    ],
)
def test_other_layouts_say_the_same(read, table):
    found, plain = read(table), read(HEADER + ROWS)
    assert np.array_equal(found.members, plain.members)
    assert list(plain.members.exit) == [Exit.EXCHANGE, Exit.WAITING]
    assert "count as exchanges, and there are 1" in found.notes[0] and not plain.notes


def test_a_workbook_may_hold_it_all(read, tmp_path):
    book = openpyxl.Workbook()
    for title, text in {
        "Pairs": HEADER + ROWS,
        "Arcs": ARCS,
        "Rounds": "Round date\n2020-03-15",
    }.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append([datetime.fromisoformat(c) if "-" in c else c for c in line.split(",")])
    book.save(tmp_path / "all.xlsx")
    found = read_history([tmp_path / "all.xlsx"], Reading(), str(tmp_path / "all.xlsx"), None)
    plain = read(HEADER + ROWS, rounds="15 March 2020\n")
    assert np.array_equal(found.members, plain.members) and found.rounds == plain.rounds
    assert found.notes == ()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Dov,Ruth,2020-05-01,2020-04-30,died", "before that of registering"),
        ("Dov,Ruth,2020-05-01,,died", "no date for that"),
        ("Dov,Ruth,2020-05-01,9999-12-31,died", "no date for that"),
        ("Dov,Ruth,2020-05-01,2020-06-30,", "no outcome"),
        ("Dov,Ruth,2020-05-01,2020-06-30,Ruth moved", "not understood"),
        ("Dov,Ruth,,,waiting", "registering is missing"),
        ("Dov,Ruth,Ruth,,waiting", "not a date"),
        ("Dov,Ravi,2020-07-01,,", "had left for good"),
        ("Dirk,Rosa,2020-05-01,,waiting", "line 3 too, and had not withdrawn"),
        ("Dana,Ruth,2020-01-20,,waiting", "is repeated"),
    ],
)
def test_a_contradiction_names_its_row_and_nobody(read, row, message):
    with pytest.raises(kpd.InputError, match=f"h.csv, line 4.*{message}") as error:
        read(HEADER + ROWS + row + "\n")
    assert not any(name in str(error.value) for name in ("Dov", "Ruth", "Ravi", "Dana"))


def test_a_pair_may_be_suspended_or_come_back(read):
    table = "donor,recipient,registered,left,outcome,Suspended from,Suspended until\n"
    table += "Dana,Ravi,2020-09-01,,waiting,,\nDirk,Rosa,2020-01-01,,,2020-02-01,2020-05-01\n"
    table += "Dana,Ravi,2020-01-01,2020-04-01,withdrawn,,\n"
    history = read(table)
    months = np.arange("2020-01", "2020-11", dtype="datetime64[M]").astype("datetime64[D]")
    dana, dirk = np.array([history.donors_on(day) for day in months.astype(float)]).T
    assert list(dana) == [1, 1, 1, 0, 0, 0, 0, 0, 1, 1]
    assert list(dirk) == [1, 0, 0, 0, 1, 1, 1, 1, 1, 1]


def test_a_spare_donor_closes_with_the_transplant_but_a_death_is_the_patients(read):
    spare = "Dov,Ravi,2020-01-20,,waiting\n"
    assert np.array_equal(read(HEADER + ROWS + spare).members, read(HEADER + ROWS).members)
    with pytest.raises(kpd.InputError, match="if it was a donor, write donor died"):
        read(HEADER + ROWS.replace("exchange", "died") + spare)


def test_a_transplants_type_and_a_users_own_words_are_read(read):
    table = "donor,recipient,registered,left,outcome,Transplant type\n"
    table += "Dana,Ravi,2020-01-20,2020-06-30,transplanted,DD\n"
    table += "Dirk,Rosa,2020-02-01,2020-06-30,Removed - medical,\n"
    found = read(table, columns={"Removed - medical": "withdrawn"})
    assert (list(found.members.exit), found.notes) == ([Exit.OTHER_TRANSPLANT, Exit.WITHDRAWN], ())


def test_a_stray_year_and_an_unused_column_are_noted_with_nobody_named(read):
    table = HEADER.replace("\n", ",ask Ravi\n") + ROWS.replace("\n", ",1\n")
    notes = " ".join(read(table + "Dov,Ruth,2020-03-01,2032-03-01,died,1\n").notes)
    assert "line 4, column 'left': this date is over two years" in notes
    assert "not used: 'ask Ravi'" in notes


def test_a_mark_with_no_date_leaves_nobody_out_in_silence(read):
    table = HEADER.replace("\n", ",eligible\n") + ROWS.replace("\n", ",no\n")
    with pytest.raises(kpd.InputError, match="--column eligible=ignore"):
        read(table)
    assert read(table, columns={"eligible": "ignore"}).pairs == 2


def test_match_refuses_a_history_and_takes_the_pool_of_one_date(cli, write):
    later = "Dov,Ruth,2020-08-01,,waiting\n"
    files = write("h.csv", HEADER + ROWS + later), write("a.csv", ARCS + "Dov,Rosa\nDirk,Ruth\n")
    refused = cli("match", *files)
    assert refused.status == 2 and "kpd replay" in refused.err

    def matched(day):
        return set(re.findall(r"-> recipient (\w+)", cli("match", *files, "--on", day).out))

    assert matched("2020-02-01") == {"Ravi", "Rosa"}
    assert matched("2020-07-01") == set()
    assert matched("1 Aug 2020") == {"Ruth", "Rosa"}


def test_a_pool_whose_status_leaves_out_all_who_left_is_still_a_pool(write):
    table = "donor,recipient,registered,left,status\nDana,Ravi,2020-01-20,,active\n"
    table += "Dirk,Rosa,2020-01-20,2020-05-01,withdrawn\n"
    assert kpd.read_pool(write("p.csv", table)).patients.ids == ["Ravi"]
