"""What is printed of the tables on real programmes."""

from kpd.io.printing import printed
from kpd.io.tables import Table, ValueRange
from kpd.study.report import advice_parts


def lines(part):
    return [" ".join(" ".join(row).split()) for row in part.rows]


def test_each_form_has_a_table_of_tests_in_which_a_second_reading_is_a_row():
    about = {"use": "Unseen test", "programme": "Canada", "figure": "Chance", "published": 2.18}
    first = {"ours": ValueRange(1.94, 1.66, 2.56), "verdict": "Undecided"}
    first["second_reading"] = ValueRange(1.39, 1.19, 1.6)
    second = {"thinned_ours": ValueRange(30, 2.31, 49.14), "thinned_verdict": "Missed"}
    rows = [about | first | second, about | first | {"programme": "UK", "second_reading": None}]
    groups = {"ours": "With criteria", "thinned_ours": "Thinned"}
    table = Table("t", "Tests", dict.fromkeys(rows[0], ""), rows, groups=groups)
    criteria, thinned = printed(advice_parts.tests(table), None)
    assert lines(criteria) == [
        "Chance 2.18 1.66 2.56 Undecided",
        "The same, read another way 2.18 1.19 1.60",
        "Chance 2.18 1.66 2.56 Undecided",
    ]
    assert criteria.panels == {0: "Unseen test: Canada", 2: "Unseen test: UK"}
    assert (thinned.caption, lines(thinned)) == ("Tests. Thinned.", ["Chance 2.18 2.3 49.1 Missed"])


def test_each_lever_has_a_panel_of_its_doses():
    row = {"programme": "UK", "lever": "More altruists", "dose": "Rise in altruists: 50%"}
    row["kidneys_per_year"] = ValueRange(7.04, 4.2, 11.26)
    table = Table("t", "Doses", dict.fromkeys(row, ""), [row])
    (part,) = printed(advice_parts.doses(table), None)
    assert part.panels == {0: "UK: More altruists"}
    assert part.rows == [("Rise in altruists", "50%", "7.0 (4.2 to 11.3)")]
