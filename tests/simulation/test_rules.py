"""Limits, points and measures mean the same in one pool, in a run and in the study."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import kpd
from kpd.advice.runner import case_in
from kpd.config.changes import changed, nest
from kpd.config.settings import MatchingOptions, Settings
from kpd.config.setup import Setup
from kpd.people.rules import fields_used
from kpd.policies.naming import case_of
from kpd.pools.screening import screened
from kpd.simulation.hindsight import hindsight_bound
from kpd.study.plan import Plan
from tests.helpers import EXAMPLE, ROOT, SMALL, history, simulation, small
from tests.study.jobs import run_study

EXAMPLES = ROOT / "docs/examples"
AGES = {"mechanisms.ages.rule": f"{EXAMPLES}/ages.py:Ages"}
GAP = "donor.age - patient.age <= 5"
CANADA = kpd.load_config(EXAMPLES / "canada_points.yaml", SMALL)
PEOPLE = """\
Donor,Recipient,Donor blood group,Recipient blood group,cPRA,Donor age,Max donor age
D1,R1,O,O,0,61,60
D2,R2,O,O,0,60,
D3,R3,O,O,0,,70
D4,R4,O,O,0,75,
"""
EVERY_ARC = "donor,recipient\n" + "".join(
    f"D{donor},R{patient}\n" for donor in range(1, 5) for patient in range(1, 5) if donor != patient
)


def gaps(log):
    cohort = log.cohort
    donor_age, age = cohort.donors.fields["age"], cohort.patients.fields["age"]
    return np.concatenate([donor_age[each.donors] - age[each.patients] for each in log.exchanges])


def test_canadas_points_as_a_table_weigh_simulated_rounds_as_kpd_does():
    table = case_of("Canada in the paper", CANADA).policy
    seen = set()

    def both(arcs):
        assert table(arcs).tolist() == kpd.Kpd()(arcs).tolist()
        seen.update(table(arcs))
        return table(arcs)

    history(CANADA, both)
    assert seen == {100, 105, 175, 225, 230, 300}


@pytest.mark.filterwarnings("ignore:the term")
def test_canadas_points_as_a_table_weigh_a_pool_with_all_fields_as_kpd_does():
    pool = kpd.generate(60, 5)
    random = np.random.default_rng(1)

    def drawn(values, count):
        return np.array([*values, np.nan], object if values[0] == "a" else float)[
            random.integers(len(values) + 1, size=count)
        ]

    def with_fields(people, **columns):
        columns |= {"age": range(5, 80), "city": "abc", "ebv": (0, 1)}
        fields = {name: drawn(values, len(people.ids)) for name, values in columns.items()}
        return replace(people, fields={**people.fields, **fields})

    arcs = replace(
        pool.arcs,
        patients=with_fields(pool.patients, prior_donor=(0, 1), dialysis_days=range(2000)),
        donors=with_fields(pool.donors),
        fields={"hla_mismatches": drawn(range(7), len(pool.arcs))},
    )
    assert case_of("Canada", CANADA).policy(arcs).tolist() == kpd.Kpd()(arcs).tolist()


@pytest.mark.parametrize(
    "programme",
    [
        {},
        {"bridge_donors": True, "deceased_chain_rate": 2, "compatible_rate": 3},
        {"failure_probability": 0.3, "recourse": True, "rematch_rounds": 1},
        {"abo_incompatible_share": 0.3, "partners": {"north": {"pair_rate": 5}}},
    ],
)
def test_every_route_to_a_transplant_obeys_a_limit(programme):
    config = small(**AGES).with_values({"programme": programme})
    assert gaps(history(config)).max() > 5
    assert 0 < gaps(history(config.with_values({"limits": GAP}))).max() <= 5


def test_a_limit_gives_the_runs_of_the_same_rule_in_python():
    class KeepO(kpd.Mechanism):
        def screen(self, arcs):
            return (arcs.donor_group != "O") | (arcs.patient_group == "O") | (arcs.waited >= 8)

    limit = "donor.blood_group != 'O' or patient.blood_group == 'O' or waited >= 8"
    stated = kpd.simulate("kpd", small(limits=[limit], evaluation__runs=2))
    assert stated == kpd.simulate("kpd", small(mechanisms__o__rule=KeepO, evaluation__runs=2))
    assert stated != kpd.simulate("kpd", small(evaluation__runs=2))


def test_the_hindsight_bound_uses_the_arcs_that_some_round_allows():
    config = small(programme__altruist_rate=0, limits=["patient.cpra < 0.5 or waited >= 24"])
    run = simulation(config)
    cohort = run.state.cohort
    pairs = np.flatnonzero(cohort.arrival < 10)
    may_receive = (cohort.first_cpra[pairs] < 0.5) | (4 * (9 - cohort.arrival[pairs]) >= 24)
    gain = np.where(cohort.adjacent(pairs, pairs) & may_receive, 1, -np.inf)
    np.fill_diagonal(gain, 0)
    bound = hindsight_bound(run)
    assert bound == gain[linear_sum_assignment(gain, maximize=True)].sum()
    assert sum(len(each.patients) for each in run.run().exchanges) <= bound
    assert bound < hindsight_bound(simulation(config.with_values({"limits": None})))


def test_a_limit_that_rules_nothing_out_gets_a_warning():
    with pytest.warns(UserWarning, match="`waited < 999` ruled nothing out"):
        history(small(limits="waited < 999"))


def test_the_papers_model_says_how_to_get_ages(write):
    config = kpd.load_config(write("ours.yaml", f"limits: [{GAP}]"), SMALL)
    cause = "ours.yaml.*: limits: .* no field donor.age; the fields are .* population.extract"
    with pytest.raises(kpd.InputError, match=cause):
        simulation(config)


def test_a_patients_own_limit_holds_in_one_pool_with_no_config(write):
    pool = kpd.read_pool(write("people.csv", PEOPLE), write("arcs.csv", EVERY_ARC))
    with pytest.warns(UserWarning, match="undecided for the arc from D3 to R1, since donor.age"):
        left = screened(pool, Settings(), MatchingOptions())
    ends = list(zip(pool.arc_donor + 1, pool.arc_patient + 1, strict=True))
    reasons = {ends[arc]: left.why_not(arc) for arc in range(len(ends)) if left.why_not(arc)}
    assert reasons.keys() == {(3, 1), (4, 1), (4, 3)}
    assert "(donor.age is 75, patient.max_donor_age is 70)" in reasons[4, 3]
    assert [*fields_used(left.pool.arcs, (), None)] == ["donor.age", "patient.max_donor_age"]
    with pytest.warns(UserWarning), pytest.raises(kpd.InputError, match="recipient's own limit"):
        kpd.match(pool, force=[("D4", "R3")])


def test_a_patients_own_limit_holds_in_a_run_that_starts_from_the_file(write):
    files = {"file": str(write("people.csv", PEOPLE)), "arcs": str(write("arcs.csv", EVERY_ARC))}
    offered = set()

    def noting(arcs):
        offered.update(zip(arcs.donor_id.tolist(), arcs.patient_id.tolist(), strict=True))
        return -1

    with pytest.warns(UserWarning, match="own limit .* since donor.age is blank"):
        kpd.simulate(noting, small(programme__initial_pool=files, evaluation__runs=1))
    assert {arc for arc in offered if arc[1] in (0, 2)} == {(1, 0), (0, 2), (1, 2)}
    assert max(donor for donor, patient in offered if patient == 1) > 3  # one of unknown age


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("source", "heading", "field", "most"),
    [
        ("history", "Max donor age", "donor.age", 50),
        ("extract", "Max HLA mismatches", "hla_mismatches", 3),
    ],
)
def test_a_patients_own_limit_holds_in_a_history_and_in_copies(write, source, heading, field, most):
    def highest(file):
        named = {"file": str(file)}
        if source == "history":
            named |= {name: f"{EXAMPLES}/history-{name}.csv" for name in ("arcs", "rounds")}
        changes = {f"population.{source}": named, "evaluation.runs": 1, "measures.capped": field}
        config = kpd.load_config(None, changes | (SMALL if source == "extract" else {}))
        return kpd.patients("myopic", config)["measures.capped"].max()

    original = EXAMPLES / f"{source}.csv"
    first, *rows = original.read_text().splitlines()
    rows = [f"{row},{most if row.split(',')[1] else ''}" for row in rows]
    limited = write("people.csv", "\n".join([f"{first},{heading}", *rows]))
    assert highest(limited) <= most < highest(original)


def test_a_blank_earns_no_points_with_a_warning(write):
    pool = kpd.read_pool(write("people.csv", PEOPLE), write("arcs.csv", EVERY_ARC))
    points = {"rule": "points", "points": {1: 100, "donor.age": -1}, "altruist_weight": 9}
    policy = case_of("Ours", small(policies__Ours=points)).policy
    with pytest.warns(UserWarning, match="from D3 to R1 and 2 more, .* get no points"):
        assert policy(pool.arcs).tolist() == [39] * 3 + [40] * 3 + [100] * 3 + [25] * 3


def test_a_wrong_term_names_its_file_and_policy(cli, write):
    write("ours.yaml", "policies: {Ours: {rule: points, points: {donor.agee: 1}}}")
    done = cli("match", *EXAMPLE, "--config", "ours.yaml", "--policy", "Ours")
    assert "ours.yaml: policies.Ours.points: `donor.agee`: there is no field" in done.err
    assert (done.status, done.err.count("\n")) == (2, 1)


@pytest.mark.parametrize("policy", [{"rule": "points"}, {"rule": "kpd", "points": {"1": 1}}])
def test_the_rule_points_and_its_table_go_together(policy):
    with pytest.raises(kpd.InputError, match="needs a config's table"):
        small(policies__Ours=policy)


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ("points: {1: 3}", "did you mean policies.NAME.points?"),
        ("matching: {limits: [waited < 3]}", "did you mean limits at the top level?"),
        ("measures: {kidneys: waited}", "measures.kidneys: a built-in measure has this name"),
        ("policies: {kpd: {rule: points, points: {(waited + 9) ** 99: 1}}}", "exceed ±"),
    ],
)
def test_a_misplaced_or_absurd_rule_is_refused(cli, write, config, cause):
    done = cli("simulate", "--config", write("c.yaml", config), "--policy", "kpd", "--cores", 1)
    assert cause in done.err


def test_a_later_table_of_points_replaces_an_earlier_one():
    config = CANADA.with_values({"policies.Canada.points": {"patient.cpra >= 0.9": 125}})
    assert config.policies["Canada"].points == {"patient.cpra >= 0.9": 125}
    with pytest.raises(kpd.InputError, match="replaced whole"):
        CANADA.with_values({"policies.Canada.points.1": 50})


def test_a_measure_is_the_mean_over_the_transplants_of_all_runs(cli, write):
    measures = {"gap": "donor.age - patient.age", "months": "waited", "starts": "from_altruist"}
    changes = SMALL | AGES | {"evaluation.runs": 3, "measures": measures}
    config = kpd.load_config(None, changes)
    logs = [history(config, run=run) for run in range(3)]
    by_run = [gaps(log) for log in logs]
    chains = sum(each.chain for log in logs for each in log.exchanges)
    rows = kpd.patients("kpd", config).query("outcome == 'transplanted'")
    table = kpd.compare("kpd", "myopic", config=config, cores=1)
    assert table.gap["kpd"] == pytest.approx(np.concatenate(by_run).mean())
    assert table.months["kpd"] == pytest.approx(rows.wait_months.mean() - 4)  # as of the round
    assert table.starts["kpd"] == pytest.approx(chains / len(rows))
    assert table["difference(gap)"]["myopic"] == pytest.approx(table.gap.diff()["myopic"])
    write("ours.yaml", json.dumps(nest(changes)))
    done = cli("simulate", "--config", "ours.yaml", "--policy", "kpd", "--json", "--cores", 1)
    means = [run["measures"]["gap"] for run in json.loads(done.out)["runs"]]
    assert means == pytest.approx([each.mean() for each in by_run])


def test_a_measure_of_runs_with_no_transplant_is_blank():
    config = small(measures={"months": "waited"}, evaluation__runs=2)
    assert kpd.compare(lambda arcs: -1, config=config, cores=1).months.isna().all()


def test_advice_takes_limits_and_points():
    rules = {"limits": ["patient.cpra < 0.5"], "policy": {"rule": "points", "points": {"1": 7}}}
    case = case_in(changed(Setup.of(small()), rules))
    log = case.run(case.seeds[0], None)
    patients = [patient for each in log.exchanges for patient in each.patients]
    assert log.cohort.first_cpra[patients].max() < 0.5
    assert sum(each.objective for each in log.rounds) == 7 * len(patients)


def study(**changes):
    grid = {"policies": ["Ours"], "vary": {"limits": [[], "patient.cpra < 0.5"]}}
    experiment = {"columns": ["cpra", "difference(cpra)"], "against": {"limits": "none"}}
    config = {
        "policies": {"Ours": {"rule": "points", "points": {"1": 1, "waited / 12": 1}}},
        "measures": {"cpra": "patient.cpra"},
        "experiments": {"limit": experiment | {"grids": [grid]}},
        "evaluation": {"runs": 2},
    }
    return kpd.Config.model_validate(config).with_values(SMALL | changes)


@pytest.mark.slow
def test_the_study_compares_runs_with_and_without_a_limit(cli):
    run_study(cli, study())
    rows = [*csv.DictReader(Path("results/tables/limit.csv").read_text().splitlines())]
    assert [row["limits"] for row in rows] == ["none", "patient.cpra < 0.5"]
    configs = [study(), study(limits="patient.cpra < 0.5")]
    expected = kpd.compare("Ours", config=configs, cores=1)
    for column in ("cpra", "difference(cpra)"):
        found = [float(row[column]) for row in rows]
        assert found == pytest.approx(expected[column].tolist(), abs=1e-3)


@pytest.mark.slow
def test_the_study_reruns_just_what_a_rule_affects():
    def renamed(**changes):
        jobs = Plan(study(**changes)).jobs.keys() - Plan(study()).jobs.keys()
        return sorted(name.split("/")[0] for name in jobs)

    assert renamed(measures={"cpra": "waited"}) == ["aggregate", *["patients"] * 4]
    assert renamed(**{"policies.Ours.points": {"1": 2}}).count("simulate") == 2


@pytest.mark.parametrize("key", ["measures.cpra", "policies.Ours.points"])
def test_the_study_finds_an_unknown_field_before_any_job(key):
    value = {"donor.age": 1} if key.endswith("points") else "donor.age"
    with pytest.raises(kpd.InputError, match=f"{key}: `donor.age`: there is no field"):
        Plan(study(**{key: value})).check_inputs()


@pytest.mark.parametrize(
    "caps", ["{}", "{max_cycle: 2, max_chain: 1}", "{objective: expected, max_cycle: 2}"]
)
def test_a_config_means_the_same_to_the_function_match_as_to_the_command(cli, write, caps):
    examples = Path(__file__).parents[2] / "docs/examples"
    files = examples / "donors.csv", examples / "arcs.csv"
    rules = (examples / "rules.yaml").read_text()
    path = write("c.yaml", f"{rules}matching: {caps}\nprogramme: {{failure_probability: 0.25}}\n")
    printed = json.loads(cli("match", *files, "--config", path, "--policy=Ours", "--json").out)
    found = kpd.match(kpd.read_pool(*files), "Ours", config=kpd.load_config(path)).as_dict()
    assert found | {"seconds": 0} == printed | {"seconds": 0}
