"""What a history says of each person between the rounds, and what a replay makes of it."""

import json
import re
import shlex
from datetime import date, datetime, time

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH

import kpd
from kpd.io.cells.dates import as_date
from kpd.io.cells.input_file import Reading
from kpd.pools.registry.history_headings import Exit, history_column, outcome_named
from kpd.replay.reader import pool_on, read_history

HEADER = "donor,recipient,registered,left,outcome"
SWAP = "D1,R2 D2,R1"
SECOND = "D2,R2,2020-01-15,,waiting"
LATE = "D9,R9,2020-12-01,,waiting"  # so that the record outlasts the surgeries
TODAY = "--max-cycle=2", "--max-chain=2", "--surgery-months=2", "--runs=2", "--cores=1"


@pytest.fixture
def files(write):
    def paths(*rows, header=HEADER, arcs=SWAP, rounds="date\n2020-03-01\n2020-07-01\n"):
        padded = [row + "," * (header.count(",") - row.count(",")) for row in rows]
        history = write("h.csv", "\n".join([header, *padded, ""]))
        listed = write("a.csv", "\n".join(["donor,recipient", *arcs.split(), ""]))
        return str(history), str(listed), "--rounds", str(write("r.csv", rounds))

    return paths


@pytest.fixture
def replay(cli):
    def run(*arguments):
        done = cli("replay", *TODAY, *arguments, "--json")
        assert done.status == 0, done.err
        return json.loads(done.out) | {"err": done.err}

    return run


def read(paths, **options):
    return read_history(paths[:2], Reading(**options), paths[3], None)


STAYS = "D1b,R1,2020-01-15,,waiting"


@pytest.mark.parametrize(
    ("rows", "arcs", "total"),
    [
        (["D1,R1,2020-01-15,2020-03-10,withdrawn", STAYS], SWAP, 0),
        (["D1,R1,2020-01-15,2020-03-10,donor died", STAYS], SWAP, 0),
        (["D1,R1,2020-01-15,2020-05-10,withdrawn", STAYS], SWAP, 2),
        (["D1,R1,2020-01-15,2020-03-10,withdrawn", "D1,R1,2021-12-01,,"], SWAP, 0),
        (["N,,2020-01-15,2020-03-10,died"], "N,R2", 0),
        (["N,,2020-01-15,2020-03-10,withdrawn"], "N,R2", 0),
        (["N,,2020-01-15,2020-03-10,donated to list"], "N,R2", 1),
        (["N,,2020-01-15,,", "D1,R1,2020-01-15,2020-03-10,withdrawn", STAYS], "N,R1 D1,R2", 1),
        (
            ["N,,2020-01-15,,", "D1,R1,2020-01-15,2020-03-10,withdrawn", "D1,R1,2021-12-01,,"],
            "N,R1",
            0,
        ),
        (["D1,R1,2020-01-15,,", "D1b,R1,2020-01-15,2020-02-01,Recipient withdrew"], SWAP, 0),
        (["D1,R1,2020-01-15,,", "D1b,R1,2020-01-15,2020-03-10,Withdrawn by patient"], SWAP, 0),
        (["D1,R1,2020-01-15,,", "D1b,R1,2020-01-15,2020-02-01,Donor withdrew"], SWAP, 2),
    ],
)
def test_nobody_who_has_left_gives_or_receives(replay, files, rows, arcs, total):
    assert replay(*files(*rows, SECOND, LATE, arcs=arcs))["transplants"] == total


def test_a_withdrawal_is_not_foreseen_and_does_not_rule_the_arc_out(replay, files, tmp_path):
    """The pair is back before the surgery of the first round, but must be matched anew."""
    rows = "D1,R1,2020-01-15,2020-03-10,withdrawn", "D1,R1,2020-04-01,,", SECOND, LATE
    (tmp_path / "c.yaml").write_text("programme: {rematch_rounds: 3}")
    paths = files(*rows, rounds="date\n2020-03-01\n2021-01-01\n")
    found = replay(*paths[:2], "--rounds", paths[3], "--config=c.yaml", "--surgery-months=2")
    assert found["transplants"] == 2
    assert (found["checked"]["value"], found["lost_share"]) == (0, 0.5)


@pytest.mark.parametrize(
    ("columns", "first", "other", "total"),
    [
        ("Recipient suspended from,Recipient suspended to", ",", "2020-02-01,2021-01-01", 0),
        ("Donor suspended from,Donor suspended to", ",", "2020-02-01,2021-01-01", 2),
        ("Suspended from,Suspended to", "2020-04-15,2020-09-15", ",", 0),
        ("Suspended from,Suspended to", "2020-03-05,2020-04-15", ",", 2),
        ("Suspension 2 start,Suspension 2 end", "2020-02-01,", ",", 0),
        ("Donor registered", "2020-09-01", "2020-01-15", 0),
        ("Donor registered", "2020-06-01", "2020-01-15", 2),
        ("Donor exit date", "2020-04-01", "", 0),
        ("Donor exit date", "", "2020-04-01", 2),
        ("Donor status,Donor left", "Deceased,2020-02-01", "Active,", 0),
        ("Patient withdrawal date", "", "2020-02-01", 0),
    ],
)
def test_each_persons_own_dates_count(replay, files, columns, first, other, total):
    rows = f"D1,R1,2020-01-15,,,{first}", f"D1b,R1,2020-01-15,,,{other}", SECOND, LATE
    assert replay(*files(*rows, header=f"{HEADER},{columns}"))["transplants"] == total


def test_a_registration_may_have_a_row_for_each_suspension(files):
    rows = [f"D1,R1,2020-01-15,2020-08-01,withdrawn,2020-0{n}-10,2020-0{n + 1}-20" for n in (2, 6)]
    history = read(files(*rows, SECOND, header=f"{HEADER},Suspended from,Suspended to"))
    days = [(date(2020, month, 1) - date(1970, 1, 1)).days for month in range(2, 9)]
    assert [history.donors_on(day)[0] for day in days] == [1, 0, 1, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("ended", "arcs", "total"),
    [
        ("2020-02-01,other transplant", "D1,R2", 1),
        ("2020-06-01,other transplant", "D1,R2 D1,R3 D2,R1", 2),  # and not again, to R3
        ("2020-06-01,exchange", "D1,R3", 0),  # here R1 still waits, with D1
    ],
)
def test_a_donor_may_become_an_altruist_and_gives_once(replay, files, ended, arcs, total):
    rows = "D1,,2020-06-02,,", f"D1,R1,2020-01-15,{ended}", SECOND, "D3,R3,2020-06-01,,", LATE
    found = replay(*files(*rows, arcs=arcs))
    assert found["transplants"] == total and "may name people" not in found["err"]


@pytest.mark.parametrize("donor", ["D1", "D1b"])
def test_a_cpra_holds_for_its_own_registration(replay, files, write, donor):
    rows = f"{donor},R1,2020-05-01,,,98,back", "D1,R1,2020-01-15,2020-02-10,withdrawn,20,moved"
    arcs = f"{donor},R2 D2,R1"
    paths = files(*rows, f"{SECOND},0", f"{LATE},0", header=f"{HEADER},cPRA,Comment", arcs=arcs)
    by_band = {row["of"]: row["value"] for row in replay(*paths)["check"]}
    assert (by_band["cPRA 1–50%"], by_band["cPRA 97–100%"]) == (0, 1)
    policy = write("p.py", "def p(arcs):\n    return 1 - 9 * (abs(arcs.cpra - 0.2) < 0.01)\n")
    assert replay(*paths, f"--policy={policy}:p")["transplants"] == 2
    for day, cpra in {"2020-02-01": 0.2, "2020-06-01": 0.98}.items():
        assert pool_on(paths[:2], Reading(), day)[0].patients.fields["cpra"][0] == cpra


def test_a_pair_that_comes_back_cannot_change_its_blood_group(files):
    rows = "D1,R1,2020-01-15,2020-02-10,withdrawn,A", "D1,R1,2020-05-01,,,B", SECOND
    with pytest.raises(kpd.InputError, match=r"line 3, column 'Donor ABO'.*another value"):
        read(files(*rows, header=f"{HEADER},Donor ABO"))


def test_waits_on_a_date_come_from_the_dates(files):
    paths = files("D1,R1,2020-01-01,,", "D2,R2,2023-01-01,,")
    waited = pool_on(paths[:2], Reading(), "2024-01-01")[0].patients.fields["waited"]
    assert waited == pytest.approx([48, 12], abs=0.05)


@pytest.mark.parametrize(
    "end",
    ["2020-12-31", "9999-12-31", "31DEC9999", "2099-12-31", "00/01/1900", "1899-12-30", "00:00:00"],
)
def test_a_follow_up_or_a_placeholder_is_no_departure(files, end):
    history = read(files(f"D1,R1,2020-01-15,{end},waiting", SECOND))
    assert list(history.members.exit) == [Exit.WAITING] * 2
    assert str(as_date(history.end)) == (end if end == "2020-12-31" else "2020-07-01")


def test_a_mistyped_year_is_no_placeholder(files):
    rows = "D1,R1,2020-01-15,2099-03-04", "D2,R2,2020-01-16,", "D3,R3,2020-01-17,"
    history = read(files(*rows, header="donor,recipient,registered,Date of death"))
    assert history.members.exit[0] == Exit.DIED and "check its year" in history.notes[0]


def test_a_status_date_ends_a_stay_unless_the_status_is_active(files):
    rows = "D1,R1,2020-01-15,Active,2020-01-15", "D2,R2,2020-01-15,Died,2020-05-01"
    history = read(files(*rows, header="donor,recipient,registered,Status,Status date"))
    assert list(history.members.exit) == [Exit.WAITING, Exit.DIED]
    assert as_date(history.members.left[1]) == date(2020, 5, 1)


def test_the_name_of_the_scheme_is_no_transplant():
    for text in ("Date in KEP pool", "Date to KPD", "Transplant programme date", "In exchange"):
        assert history_column(text) is None and outcome_named(text) is None
    assert history_column("Date transplanted in programme") == "transplanted"
    assert outcome_named("Deceased donor") is None


def workbook(path, rows, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in (HEADER.split(","), *rows):
        book.active.append(row)
    book.save(path)
    return str(path)


def test_a_workbooks_numbers_count_from_its_own_first_day(files, tmp_path):
    days = (date(2020, 1, 15) - date(1904, 1, 1)).days
    rows = ["D1", "R1", days, time(0), "waiting"], ["D2", "R2", days, 0, "waiting"]
    history = read((workbook(tmp_path / "h.xlsx", rows, MAC_EPOCH), *files()[1:]))
    assert {*map(as_date, history.members.registered)} == {date(2020, 1, 15)}


def test_dates_that_a_spreadsheet_has_half_swapped_are_told(files, tmp_path):
    def notes(converted):
        rows = ["D1", "R1", converted, "", ""], ["D2", "R2", "18/01/2020", "", ""]
        return " ".join(read((workbook(tmp_path / "h.xlsx", rows), *files()[1:])).notes)

    assert "swapped the day and month" in notes(datetime(2020, 3, 2))
    assert "swapped the day and month" not in notes(datetime(2020, 3, 22))


@pytest.mark.parametrize(
    ("first", "second", "note"),
    [
        ("2002-01-10", "2002-02-10", r"line 2.*over two years.*\(2 such in all\)"),
        ("2002-01-10", "2012-02-10", r"\(2 such in all\)"),
        ("1961-01-10", "2020-02-10", "line 2.*in 1961, before kidney exchange began"),
        ("2021-12-10", "2021-12-11", "2 of its people registered over a year after the last round"),
    ],
)
def test_dates_that_make_no_sense_are_told(files, first, second, note):
    others = (f"D{n},R{n},2020-0{n}-15,," for n in (3, 4, 5))
    history = read(files(f"D1,R1,{first},,", f"D2,R2,{second},,", *others))
    assert re.search(note, " ".join(history.notes))


@pytest.mark.parametrize(
    ("rounds", "held", "note"),
    [
        ("date,status\n2020-03-01,Cancelled\n2020-07-01,held\n", [7], "line 2.*not held"),
        ("Run,Date,Held?\n1,2020-03-01,no\n2,2020-07-01,yes\n", [7], "not held"),
        ("date,cancelled\n2020-03-01,x\n2020-07-01,\n", [7], "not held"),
        ("date,note\n2020-03-01,1 cycle cancelled\n2020-07-01,\n", [3, 7], "'note' is not read"),
        ("Our programme\n2020-03-01\n2020-07-01\n", [3, 7], "taken for a title"),
        ("date\n2020-01-03\n2021-01-07\n", [1, 1], "are the day and month swapped"),
    ],
)
def test_no_round_is_held_or_dropped_in_silence(files, rounds, held, note):
    history = read(files("D1,R1,2020-01-01,,", SECOND, LATE, rounds=rounds))
    assert [as_date(day).month for day in history.rounds] == held
    assert re.search(note, " ".join(history.notes))


@pytest.mark.parametrize("first", ["2020-02-30", "30 Febuary 2020", "202-02-03", "Feb 2020"])
def test_a_bad_first_date_is_no_title(files, first):
    with pytest.raises(kpd.InputError, match="line 2: the text above this line is not a"):
        read(files("D1,R1,2020-01-01,,", SECOND, rounds=f"{first}\n2020-07-01\n"))


def test_surgeries_after_the_record_ends_are_neither_checked_nor_fitted(replay, files, cli):
    done = [f"D{n},R{n},2020-01-15,2020-05-01,exchange" for n in (1, 2)]
    waiting = "D3,R3,2020-04-01,,", "D4,R4,2020-04-01,,", "D5,R5,2020-07-15,,"
    paths = files(*done, *waiting, arcs=f"{SWAP} D3,R4 D4,R3")
    found = replay(*paths, "--fit-refusals")
    assert (found["failure_probability"], found["transplants"]) == (0, 4)
    assert found["checked"]["actual"] == found["checked"]["value"] == 2
    assert "within" in found["verdict"]
    assert "and 2.0 in the replay" in " ".join(cli("replay", *paths, *TODAY).out.split())
    assert "may not be in the file yet" in replay(*paths, "--surgery-months=0")["err"]


def test_it_begins_with_what_was_read_and_names_nobody(cli, files):
    rows = "D1,R1,2020-01-15,2020-05-01,exchange,x", SECOND, "N7,,2020-02-01,2020-08-01,died"
    paths = files(*rows, header="donor,recipient,Entry date,left,Status,Ward")
    said = " ".join(cli("replay", *paths, *TODAY).out.partition("\n\n")[0].split())
    for fact in (
        "2 patients with 2 donors, 1 altruist and 2 arcs",
        "from 2020-01-15 to 2020-08-01",
        "1 waiting and 1 exchange",
        "2 rounds from 2020-03-01 to 2020-07-01",
        "'Entry date' as registered, left, 'Status' as outcome; not used: 'Ward'",
    ):
        assert fact in said
    assert not re.search(r"\b[DRN]\d\b", said)


def test_one_message_asks_everything_and_its_hints_lose_nothing(cli, replay, files):
    """Two of the outcomes are also headings, which their flags must leave as they are."""
    rows = (
        "D1,R1,01/02/2020,05/06/2020,Closed",
        "D2,R2,01/02/2020,05/06/2020,Swap = done",
        "D3,R3,01/02/2020,05/06/2020,Left",
        "D4,R4,01/02/2020,05/06/2020,0",
        "D5,R5,01/02/2020,,-listed- still",
    )
    rounds = "Nr,Datum\n1,2020-03-01\n"
    paths = files(*rows, header="donor,recipient,Opened,Closed,Status", rounds=rounds)
    headings = {"registered": "Opened", "left": "Closed", "round": "Datum"}
    meanings = {"closed": "withdrawn", "swap = done": "exchange", "left": "died"}
    meanings |= {"0": "other_transplant", "-listed- still": "waiting"}
    flags = []
    messages = []
    while (done := cli("replay", *paths, *TODAY, *flags)).status:
        assert done.err not in messages
        messages.append(done.err)
        for hint in re.findall(r"--column[ =](?:'[^']*'|[^\s,]+)", done.err):
            label, _, name = shlex.split(hint)[-1].removeprefix("--column=").rpartition("=")
            if label == "HEADING":
                assert repr(headings[name]) in done.err
                flags.append(f"--column={headings[name]}={name}")
            elif name == "MEANING":
                flags.append(f"--column={label}={meanings[label.removeprefix('outcome:').lower()]}")
        flags += re.findall(r"--dates \w+", done.err)[:1] and ["--dates=dmy"]
    assert all(word in messages[0] for word in ("'Opened'", "'Closed'", "'Datum'", "'Swap = done'"))
    assert len(messages) == 2  # the second can speak of the dates, now that they are known
    assert "1 waiting, 1 exchange, 1 other transplant, 1 withdrawn and 1 died" in " ".join(
        done.out.split()
    )


def test_a_file_of_kep_solvers_generator_has_its_own_number_of_periods(replay, write):
    """In three periods, the first recipient is there only before the second comes."""
    donors = {n: {"sources": [n], "matches": [{"recipient": 3 - n, "score": 1}]} for n in (1, 2)}
    first = {"arrival": 0, "departure": 4, "temporary_departures": [1, 2]}
    recipients = {1: first, 2: {"arrival": 1, "departure": 4, "temporary_departures": []}}
    found = replay(write("k.json", json.dumps({"data": donors, "recipients": recipients})))
    assert found["transplants"] == 0 and "3 rounds" in " ".join(found["err"].split())
