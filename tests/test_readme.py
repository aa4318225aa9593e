"""The README's numbers are those of the committed results, however it words them."""

import csv
import re

import pytest

from tests.helpers import ROOT

README = (ROOT / "README.md").read_text().replace("−", "-")
NUMBER = r"[-+]?\d+(?:\.\d+)?"


def results(table):
    return [*csv.DictReader((ROOT / f"results/tables/{table}.csv").read_text().splitlines())]


def value(table, column, policy):
    """The value in a policy's first row of a table."""
    return next(float(row[column]) for row in results(table) if row["policy"] == policy)


def numbers(text):
    return [float(number) for number in re.findall(NUMBER, text)]


def passage(words):
    """The README's one paragraph or item of a list that has these words."""
    passages = (" ".join(text.split()) for text in re.split(r"\n(?:\n|- |\d\. )", README))
    (found,) = (text for text in passages if words in text)
    return found


def percents(words):
    return [float(number) for number in re.findall(rf"({NUMBER})%", passage(words))]


def test_the_readme_is_short():
    assert len(README.split()) <= 1000


def test_table_5_1_is_that_of_the_results():
    rows = results("table_5_1")
    assert len(rows) == 9
    for row in rows:
        expected = [float(row["altruist_weight"])]
        for source in ("paper", "oldest", "donor"):
            expected.append(round(float(row[f"match_rate_{source}"]), 1))
            expected.append(round(float(row[f"egalitarian_{source}"]), 2))
        (cells,) = re.findall(rf"(?m)^\| {re.escape(row['policy'])} \|(.*)$", README)
        assert numbers(cells) == expected


def test_the_gain_under_each_accounting_is_that_of_the_results():
    (claim,) = (row for row in results("claims") if row["id"] == "H1")
    expected = [round(float(claim[source]), 1) for source in ("paper", "oldest", "donor")]
    assert percents("accounting fault") == expected


def test_what_holds_is_what_the_claims_show():
    claims = {row["id"]: row for row in results("claims")}
    verdicts = [row["verdict_donor"] for row in claims.values()]
    assert 0.4 < verdicts.count("holds") / len(verdicts) < 0.6
    assert claims["H4"]["verdict_donor"] == "holds"  # fairer than Myopic
    assert percents("About half") == [round(-float(claims["S2"]["donor"]))]  # recipients' waits
    headline = [row for key, row in claims.items() if key.startswith("H")]
    failed = [row for row in headline if row["verdict_donor"] == "does not hold"]
    by_fault = [row for row in failed if row["verdict_oldest"] == "holds"]
    words = ["none", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]
    stated = re.findall(rf"\b({'|'.join(words)})\b", passage("About half").lower())
    held = [row for row in headline if row["verdict_donor"] == "holds"]
    assert stated == [words[len(rows)] for rows in (held, headline, by_fault)]


def test_the_best_gain_and_its_bound_are_the_leagues():
    rows = [row for row in results("league") if row["variant"] == "As modelled"]
    best = max(float(row["percent_change(transplants)"]) for row in rows)
    limit, gain, bound = percents("our league")
    assert gain == round(best, 1) < limit
    assert f"over {bound}% more transplants" in (ROOT / "results/report.md").read_text()


@pytest.mark.parametrize(
    ("words", "table", "policy", "averaged"),
    [
        ("learning seeds", "learning_seeds", "Exp(1)", "false"),
        ("learning seeds", "learning_seeds", "Exp(1)", "true"),
        ("fewer chains", "fairness", "KPD, fewer chains", None),
    ],
)
def test_a_fairness_score_is_in_the_table_that_it_links_to(words, table, policy, averaged):
    rows = (row for row in results(table) if row.get("learning.average") == averaged)
    score = next(float(row["egalitarian"]) for row in rows if row["policy"] == policy)
    assert round(score, 2) in numbers(passage(words))
    assert f"tables/{table}.md" in passage(words)


def test_the_other_measures_of_fairness_are_those_of_the_results():
    claims = {row["id"]: row for row in results("claims")}
    assert claims["S3"]["verdict_donor"] == claims["S4"]["verdict_donor"] == "holds"
    expected = [round(value("fairness", "lowest_band", name)) for name in ("KPD", "Exp(1)")]
    assert percents("lowest match rate") == [*expected, round(float(claims["L5a"]["donor"]))]
