"""What `kpd match` says of one recipient, of alternatives, and in its sheet."""

import csv
import json

import pytest

from tests.helpers import EXAMPLE

PEOPLE = "donor,recipient,donor age,recipient age,Max donor age\n"
PEOPLE += "".join(f"D{n},R{n},{30 + 5 * n},40,{40 if n == 8 else ''}\n" for n in range(1, 9))
PEOPLE += "E5,R5,20,40,\nN1,,30,,\n"
ARCS = """donor,recipient,score
D1,R2,5
D2,R1,5
D2,R3,2
D3,R2,1
N1,R4,1
D4,R5,1
D5,R6,1
D4,R8,1
"""


@pytest.fixture
def match(cli, write):
    files = write("people.csv", PEOPLE), write("arcs.csv", ARCS)
    write("c.yaml", "limits: [donor.age - patient.age < 5]")
    return lambda *flags: cli("match", *files, "--max-chain=2", *flags)


def test_the_cost_of_including_a_recipient(match):
    why = json.loads(match("--why=R3", "--json").out)["why"]
    assert (why["objective"], why["cost"]) == (5, {"transplants": 0, "objective": 7})
    assert (why["gain"], why["lose"], why["now"]) == (["R3"], ["R1"], {"R2": "cycle 1"})
    text = match("--why=R3").out
    assert "The best exchange for R3: D2 -> R3, D3 -> R2.\n  Now R2 is in cycle 1." in text
    assert "Gains a transplant: R3.\n  Loses one: R1." in text


def test_a_tie_costs_nothing(match):
    text = match("--why=R1", "--objective=transplants").out
    text += match("--why=R3", "--objective=transplants").out
    assert "is already matched" in text and "objective 0 (a tie)" in text


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("R7", "they have no compatible donor"),
        (
            "R6",
            "suits nobody, so no cycle includes them, and their shortest chain has 3 recipients",
        ),
        ("R8", "D4 cannot give to R8, since it breaks the recipient's own limit"),
        ("R3 --config=c.yaml", "in the shortest, D3 cannot give to R2, since it breaks the limit"),
        ("R3 --withdraw R3", "they are withdrawn"),
        ("R3 --withdraw R2", "D2 cannot give to R3, since the donor is withdrawn"),
        ("R3 --forbid D3 R2", "D3 cannot give to R2, since it is forbidden"),
        ("R3 --force D1 R2", "clashes with a transplant that is forced"),
    ],
)
def test_what_rules_a_recipient_out(match, flags, reason):
    why = json.loads(match("--json", "--why", *flags.split()).out)["why"]
    assert why["objective"] is None and reason in why["reason"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--why R9", "has no recipient 'R9'"),
        ("--why D1", "that is the donor who came with 'R1'"),
        ("--alternatives -1", "not a whole number"),
        ("--force D4 R8", "a forced transplant; D4 cannot give to R8, since it breaks"),
    ],
)
def test_a_wrong_question_is_refused(match, flags, cause):
    done = match(*flags.split())
    assert done.status == 2 and cause in done.err


def test_fewer_alternatives_exist_than_were_asked_for(match):
    found = json.loads(match("--alternatives=20", "--json").out)
    assert [each["objective"] for each in found["alternatives"]] == [11, 10, 5, 4, 3, 2, 1, 0]
    assert found["unmatched"]["R8"] == "no donor within the limits"
    text = match("--alternatives=20").out
    assert "Alternative 1\n  Cost: transplants 1, objective 1." in text
    assert text.endswith("No further alternative is given, since no other matching exists.\n")


def test_the_sheet_has_the_fields_used_and_the_last_donors(match, write, tmp_path):
    write("c.yaml", "limits: [donor.age - patient.age < 50]")
    match("--config=c.yaml", "--output=out.csv")
    lines = (tmp_path / "out.csv").read_text().splitlines()
    rows = {r["recipient"]: r for r in csv.DictReader(lines)}
    assert {name: row["last_donor"] for name, row in rows.items() if row["last_donor"]} == {
        "R5": "D5, E5"
    }
    assert (rows["R5"]["donor.age"], rows["R5"]["patient.age"]) == ("50", "40")
    assert "patient.max_donor_age" in rows["R5"]


def test_the_sheet_has_the_fields_that_earn_canadas_points(cli, tmp_path):
    cli("match", *EXAMPLE, "--policy=kpd", "--output=out.csv")
    row = next(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert row["donor.blood_group"] in ("O", "A", "B", "AB") and float(row["patient.cpra"]) <= 1


def test_explain_names_a_limit(cli, write):
    people = "donor,recipient,donor abo,recipient abo,donor HLA,unacceptable antigens,donor age\n"
    people += "D1,R1,O,A,A1 A2 B7 B8 DR1 DR4,A3,70\nD2,R2,O,A,A1 A2 B7 B8 DR1 DR4,A3,30\n"
    flags = "--virtual-crossmatch", "--config", write("c.yaml", "limits: [donor.age < 60]")
    done = cli("match", write("people.csv", people), *flags, "--explain", "D1", "R2")
    assert "But it breaks the limit `donor.age < 60` (donor.age is 70)." in done.out
