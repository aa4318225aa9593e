"""The README's numbers are those of the committed results, however it words them."""

import csv
import re

from tests.helpers import ROOT

README = (ROOT / "README.md").read_text().replace("−", "-")
NUMBER = r"[-+]?\d+(?:\.\d+)?"


def results(table):
    return [*csv.DictReader((ROOT / f"results/tables/{table}.csv").read_text().splitlines())]


def numbers_in_row(label):
    """The numbers after the cell `label`, in the README's one table row that has that cell."""
    (row,) = re.findall(rf"(?m)\| {re.escape(label)} \|(.*)$", README)
    return [float(number) for number in re.findall(NUMBER, row)]


def percent_over_kpd(policy, column):
    by_name = {row["policy"]: float(row[column]) for row in results("table_5_1")}
    return 100 * (by_name[policy] / by_name["KPD"] - 1)


def test_each_value_with_a_margin_stands_in_a_page_that_gives_its_method():
    sources = ("results/tables/table_5_1.md", "docs/paper.md")
    text = "".join((ROOT / source).read_text() for source in sources).replace("−", "-")
    stated = re.findall(rf"({NUMBER})\s±\s({NUMBER})", README)
    assert stated
    assert [pair for pair in stated if " ± ".join(pair) not in text] == []


def test_table_5_1_is_that_of_the_results():
    rows = results("table_5_1")
    assert len(rows) == 9
    for row in rows:
        expected = [float(row["altruist_weight"])]
        for source in ("paper", "oldest", "donor"):
            expected.append(round(float(row[f"match_rate_{source}"]), 1))
            expected.append(round(percent_over_kpd(row["policy"], f"transplants_{source}"), 1))
        assert numbers_in_row(row["policy"]) == expected


def test_the_headline_percents_are_those_of_the_results():
    claims = {row["id"]: float(row["donor"]) for row in results("claims")}
    expected = {
        round(percent_over_kpd("Exp(1)", "transplants_donor"), 2),
        round(percent_over_kpd("Exp(1)", "transplants_oldest"), 2),
        round(-percent_over_kpd("Exp(1)", "wait_recipients_donor")),
        *(round(-claims[claim]) for claim in ("H3", "H5", "H7")),  # fairness and altruists used
    }
    stated = re.findall(rf"({NUMBER})(?:\s±\s{NUMBER})?%", README)
    assert expected <= set(map(float, stated))


def test_the_count_of_failed_headline_claims_is_that_of_the_results():
    verdicts = [row["verdict_donor"] for row in results("claims") if row["id"].startswith("H")]
    words = ["no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]
    failed, count = verdicts.count("does not hold"), len(verdicts)
    pattern = rf"(?i)\b({failed}|{words[failed]})\sof\s(\S+\s){{0,2}}({count}|{words[count]})\b"
    assert re.search(pattern, README)


def test_the_gains_for_each_unit_are_those_of_the_results():
    by_lever = {}
    for row in results("levers"):
        if row["per_unit"]:
            by_lever.setdefault(row["lever"], []).append(float(row["per_unit"]))
    assert by_lever
    for lever, gains in by_lever.items():
        assert numbers_in_row(lever) == [round(min(gains), 2), round(max(gains), 2)]
