"""The one rule by which an experiment's rows are arranged, and an author's own style."""

import re

import pytest
import yaml

import kpd
from kpd.config.study import Experiment
from kpd.config.tables import Tables
from kpd.io.printing import printed
from kpd.measures import own
from kpd.measures.results import Results
from kpd.measures.summaries import Summary
from kpd.measures.tables import check_style, restyled
from kpd.study.layout import workflow_config
from kpd.study.plan import Plan
from kpd.study.report.sweeps import experiment_table
from tests.helpers import ROOT
from tests.made_up import case


def table_of(cases, columns=("transplants",), **more):
    experiment = Experiment(caption="Mine", columns=columns, grids=[{"policies": "KPD"}], **more)
    results = Results({"t": Summary(experiment=experiment, cases=cases)}, 2, 0.95)
    return experiment_table(results, "t")


def layout(table):
    """Each part's headings and rows, with a panel's title as a line of its own."""
    parts = []
    for part in printed(table, 0):
        lines = [" | ".join(column.full_heading for column in part.columns)]
        for number, row in enumerate(part.rows):
            if number in part.panels:
                lines.append(part.panels[number])
            lines.append(" ".join(" ".join(row).replace("± 0", "").split()))
        parts.append((part.caption, lines))
    return parts


def caps(**constant):
    return [
        case(rule, base + cap, weight=weight, matching__max_chain=cap, **constant)
        for rule, base, weight in (("kpd", 100, 0), ("exp(1)", 200, -1.5))
        for cap in (1, 5, 2)
    ]


def test_the_value_goes_down_the_policies_across_and_what_is_constant_into_the_caption():
    assert layout(table_of(caps(matching__max_cycle=3))) == [
        (
            "Mine. Transplants. C = 3. Each altruist gives once. W is −1.5 for exp(1). "
            "W is the weight added for each altruist used, so a negative W is a penalty. "
            "P is the most patients in a chain. C is the most patients in a cycle.",
            ["P | kpd | exp(1)", "1 101 201", "2 102 202", "5 105 205"],
        )
    ]


def test_a_second_factor_becomes_panels():
    cases = caps(matching__max_cycle=3) + caps(matching__max_cycle=2)[:1]
    ((caption, lines),) = layout(table_of(cases))
    assert "A dash marks a case that was not run." in caption
    assert lines[1:] == ["C = 3", "1 101 201", "2 102 202", "5 105 205", "C = 2", "1 101 –"]


def test_policies_that_share_no_values_go_down_the_side():
    weights = {"myopic": (0, -1, -2), "kpd": (0, -100, -200)}
    cases = [case(rule, 7, weight=w) for rule in weights for w in weights[rule]]
    ((_, lines),) = layout(table_of(cases))
    assert (lines[0], lines[3], lines[5]) == (
        "Policy | W | Transplants",
        "myopic −2 7",
        "kpd −100 7",
    )


def test_without_a_sweep_each_policy_is_a_row():
    cases = [case("kpd", 5), case("myopic", 6)]
    assert layout(table_of(cases)) == [
        ("Mine. Each altruist gives once.", ["Policy | Transplants", "kpd 5", "myopic 6"])
    ]


def test_the_papers_algorithms_come_first_in_a_panel_of_their_own():
    cases = [case(rule, 5) for rule in ("keep-o", "kpd", "exp(1)", "myopic")]  # its W is not 0
    ((_, lines),) = layout(table_of(cases))
    assert lines[1:4] == ["The paper's algorithms", "kpd 5", "myopic 5"]
    assert lines[4:] == ["Policies that we added", "keep-o 5", "exp(1) 5"]


def test_a_sparse_sweep_is_turned_and_the_policies_own_weights_share_a_column():
    own_weights = {"exp(1)": -1.5, "exp(3)": -2, "exp(5)": -2}
    runs = [(rule, w, "donor") for rule in own_weights for w in (0, -2)]
    runs += [("exp(1)", -1.5, "donor"), ("exp(3)", 0, "oldest"), ("exp(3)", -2, "oldest")]
    cases = []
    for rule, weight, accounting in runs:
        each = case(rule, 100 - 10 * weight, weight=weight, programme__accounting=accounting)
        about = each.about.model_copy(update={"is_own": weight == own_weights[rule]})
        cases.append(each.model_copy(update={"about": about}))
    ((caption, lines),) = layout(table_of(cases))
    assert "−1.5 for exp(1)" in caption and "dash" not in caption
    assert lines[0] == "Policy | W = 0 | W = −2 | Own W"
    assert lines[2:5] == ["exp(1) 100 120 115", "exp(3) 100 120 120", "exp(5) 100 120 120"]
    assert lines[5:] == ["An altruist may give again", "exp(3) 100 120 120"]


@pytest.mark.parametrize(
    ("rates", "shown"),
    [((2.28125, 4.5625), "2.28 4.56"), ((4.561, 4.562), "4.561 4.562"), ((0.125, 2), "0.125 2")],
)
def test_a_swept_value_is_rounded_unless_it_needs_its_decimals(rates, shown):
    table = table_of([case("kpd", 5, programme__altruist_rate=rate) for rate in rates])
    (part,) = printed(table, None)
    assert " ".join(part.columns[0].cells).split() == shown.split()
    assert "A period is 4 months." in part.details


def test_many_measures_make_several_tables_and_show_chooses_among_them():
    columns = ("transplants", "match_rate", "wait_all", "wait_recipients")
    assert [len(part.columns) for part in printed(table_of(caps(), columns), None)] == [5, 5]
    table = table_of(caps(), columns, show=[{"caption": "Waits", "columns": ["wait_all"]}])
    ((caption, lines),) = layout(table)
    assert caption.startswith("Waits. Wait of all") and lines[1] == "1 20 20"
    assert set(columns) < set(table.headings)


def test_show_does_not_hide_a_users_own_measure():
    mine = case("kpd", 5)
    mine.trials[0].series[own.PREFIX + "gini"] = mine.trials[0].series["transplants"]
    table = table_of([mine], ["transplants", "wait_all", "gini"], show=["transplants"])
    assert [lines[0] for _, lines in layout(table)] == ["Policy | Transplants", "Policy | Gini"]


def test_the_note_names_the_case_from_which_changes_are_taken():
    cases = caps()
    for place, each in enumerate(cases):
        about = each.about.model_copy(update={"reference": place % 3})
        cases[place] = each.model_copy(update={"about": about})
    (part,) = printed(table_of(cases, ["difference(transplants)"]), 0)
    assert part.notes[-1] == "Changes are from “kpd”."


def test_an_author_sets_her_own_headings_digits_and_intervals():
    style = Tables(
        headings={"matching": {"max_chain": "Cap"}, "transplants": "#Matches"},
        decimals={"transplants": 1},
        intervals=False,
    )
    table = restyled(table_of(caps(), ["transplants", "match_rate"]), style)
    (part,) = printed(table, None)
    assert [column.full_heading for column in part.columns[:2]] == ["Cap", "kpd: #Matches"]
    assert part.rows[0][:3] == ("1", "101.0", "5.05")
    assert part.notes == [] and "P is" not in part.caption


def test_restyling_plans_no_new_simulation():
    def simulations(changes):
        plan = Plan(workflow_config([], {"only": "path_caps"} | changes, False))
        return {job for job in plan.jobs if not job.startswith("aggregate")}

    section = (ROOT / "docs/workflow.md").read_text().partition("## Tables")[2]
    example = yaml.safe_load(re.search(r"```yaml\n(.*?)```", section, re.DOTALL)[1])
    assert simulations(example) == simulations({})


def test_an_overlays_own_columns_are_all_printed():
    config = kpd.load_config(None, {"experiments.prices.columns": ["kidneys"]})
    assert config.experiments["prices"].show == ()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"experiments.prices.show": ["kidneys"]}, "'kidneys' is not one of its `columns`"),
        ({"experiments.table_5_1.show": ["wait_all"]}, "needs grids, and the layout cases"),
        ({"tables.headings": {"match_rat": "A"}}, "tables.headings: 'match_rat' is not a measure"),
        ({"tables.decimals": {"matching.cap": 1}}, "tables.decimals: 'matching.cap' is not"),
    ],
)
def test_a_style_with_no_effect_is_refused(changes, message):
    with pytest.raises(kpd.InputError, match=message):
        check_style(kpd.load_config(None, changes))


def test_a_switch_is_no_sweep_so_the_policies_stay_down_the_side():
    cases = [
        case(rule, 1000, learning__average=is_on)
        for is_on in (False, True)
        for rule in ("exp(1)", "exp(3)")
    ]
    ((_, lines),) = layout(table_of(cases))
    assert lines[:2] == ["Policy | Average | Transplants", "exp(1) false 1000"]
