"""Table 5.1 beside our runs, and the comparison of the two solvers."""

import re
from types import SimpleNamespace

import pytest

from kpd.config.settings import Settings
from kpd.config.tables import Tables
from kpd.io.printing import printed
from kpd.io.tables import to_frame
from kpd.study.paper.solvers import solvers_conclusion
from kpd.study.paper.tables import paper_table, short_paper_table
from kpd.study.publishers import document
from tests.made_up import case, results


def test_each_row_has_the_papers_value_and_our_two():
    cases = [case("kpd", 1600, accounting=accounting) for accounting in ("oldest", "donor")]
    cases.append(case("exp(1)", 1680, weight=-1.5, accounting="oldest"))
    cases.append(case("exp(1)", 1608, weight=-1.5))
    cases = [each.model_copy(update={"baseline": cases[0].baseline}) for each in cases]
    row = to_frame(short_paper_table(results(table_5_1=cases), "table_5_1")).iloc[1]
    sources = "paper", "oldest", "donor"
    assert [row[f"match_rate_{each}"] for each in sources] == pytest.approx([85.6, 84, 80.4])
    assert [row[f"gain_{each}"] for each in sources] == pytest.approx([5.88, 5, 0.5], abs=0.005)


@pytest.mark.parametrize(
    ("on_cbc", "seeds", "words"),
    [
        (1005, (1004, 1006), "changes none of these"),
        (1050, (1004, 1050), "chance in the learning"),
        (1050, (1004, 1006), "the solver may be the cause"),
    ],
)
def test_the_solvers_are_compared_by_their_verdicts(on_cbc, seeds, words):
    found = results(
        table_5_1=[case("kpd", 1000), case("exp(1)", on_cbc)],
        replication=[case("kpd", 1000), case("exp(1)", *seeds)],
    )
    assert words in solvers_conclusion(found)


def printed_rows(*cases):
    (part,) = printed(paper_table(results(table_5_1=cases), "table_5_1"), None)
    return part, [" ".join(" ".join(row).split()) for row in part.rows]


def test_table_5_1_has_the_papers_columns_in_three_panels():
    cases = [case("exp(1)", 1608, weight=-1.5), case("kpd", 1600)]
    part, rows = printed_rows(*cases, case("kpd", 1620, accounting="oldest"))
    headings = "Alg.|W|#Matches|%Match|Wait Time (Recipients)|Wait Time|Egal. Fairness"
    assert [column.heading for column in part.columns] == headings.split("|")
    assert list(part.panels) == [0, 2, 3]
    assert rows[:2] == [
        "kpd 0 1612.64 80.84 13.58 29.56 1.00",
        "exp(1) −1.5 1707.46 85.60 11.88 22.62 1.10",
    ]
    assert [row.split()[2] for row in rows[2:]] == ["1620.00", "1600.00", "1608.00"]


@pytest.mark.parametrize(
    "other", [case("exp(1)", 1650, weight=-2.5), case("exp(2)", 1650), case("keep-o", 1650)]
)
def test_a_case_that_the_paper_lacks_has_a_row_with_dashes(other):
    _, rows = printed_rows(other, case("kpd", 1600))
    assert rows[1].endswith("– – – – –") and "1650.00" in rows[3]
    found = results(table_5_1=[other, case("kpd", 1600)])
    for make in (paper_table, short_paper_table):
        frame = to_frame(make(found, "table_5_1"))
        assert frame["match_rate_paper"].isna().tolist() == [False, True]
        assert frame["match_rate_donor"].tolist() == [80, 82.5]


def test_cases_that_differ_only_in_another_key_each_have_a_row():
    cases = [case("kpd", 1500 + cap, matching__max_cycle=cap) for cap in (2, 3)]
    part, rows = printed_rows(*cases)
    assert [row.split()[2:4] for row in rows[2:]] == [["2", "1502.00"], ["3", "1503.00"]]
    assert "C = 2 or 3 (5 in the paper), P = 5." in part.caption


def test_the_document_has_the_tables_in_the_papers_order_with_their_captions(tmp_path):
    found = results(path_caps=[case("kpd", 1600)], table_5_1=[case("kpd", 1600)])
    product = SimpleNamespace(settings=Settings(), tables=Tables(bare=True))
    document.publish(product, found, tmp_path)
    text = (tmp_path / "tables.tex").read_text("utf-8")
    assert re.findall(r"label\{tab:(\w+)", text) == ["kpd_points", "table_5_1", "path_caps"]
