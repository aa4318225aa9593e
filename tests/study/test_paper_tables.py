"""Table 5.1 beside our runs, and the comparison of the two solvers."""

import pytest

from kpd.io.tables import to_frame
from kpd.study.paper.solvers import solvers_conclusion
from kpd.study.paper.tables import _departures, short_paper_table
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
        (1050, (1004, 1050), "luck of learning"),
        (1050, (1004, 1006), "the solver may be the cause"),
    ],
)
def test_the_solvers_are_compared_by_their_verdicts(on_cbc, seeds, words):
    found = results(
        table_5_1=[case("kpd", 1000), case("exp(1)", on_cbc)],
        replication=[case("kpd", 1000), case("exp(1)", *seeds)],
    )
    assert words in solvers_conclusion(found)


def test_the_table_says_where_its_runs_are_not_the_papers():
    settings = {"matching__max_cycle": 3, "programme__altruist_rate": 4.5625}
    found = results(table_5_1=[case("kpd", 1600, **settings), case("myopic", 1600, **settings)])
    note = "These runs are not the paper's: matching.max_cycle is 3 here, and 5 in the paper."
    assert _departures(found, "table_5_1") == [note]
