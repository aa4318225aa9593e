import gc
from collections import Counter

import numpy as np
import pytest

import kpd
from kpd.matching.engines import solve
from kpd.matching.graph import Graph
from kpd.simulation import rounds
from kpd.simulation.hindsight import group_o_bound, hindsight_bound
from kpd.simulation.records import summarise
from kpd.simulation.sources import source_of
from tests.helpers import history, simulation, small, transplanted

OPTIONS = {
    "plain": {},
    "departures": {"programme__departure_probability": 0.15},
    "patience": {"programme__altruist_patience": 2},
    "failures": {"programme__failure_probability": 0.3},
    "bridges": {"programme__bridge_donors": True},
}
OPTIONS["all"] = {key: value for option in OPTIONS.values() for key, value in option.items()}
HEADER = "donor,recipient,donor group,recipient group,cpra\n"


def holding_back(arcs):
    spends_o = (arcs.paired_group == kpd.Group.O) & (arcs.patient_group != kpd.Group.O)
    return 1 + (arcs.cpra > 0.9) - 2.5 * spends_o - 1.5 * arcs.from_altruist


@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("policy", [kpd.Myopic(), kpd.Kpd(-150), holding_back])
def test_laws_of_a_run(option, policy):
    config = small(**OPTIONS[option])
    past = history(config, policy)
    record, cohort = summarise(past, config), past.cohort
    left = sum(record["final_pool"]) + sum(record["departed"])
    assert record["participants"] == record["transplants"] + left
    assert record["pool_by_period"][-1] == record["final_pool"]
    assert sum(record["cycle_transplants"] + record["chain_transplants"]) == record["transplants"]
    assert 0 < record["transplants"] <= hindsight_bound(simulation(config))
    assert (sum(record["departed"]) > 0) == bool(config.programme.departure_probability)

    givers = [donor for exchange in past.exchanges for donor in exchange.donors]
    takers = [patient for exchange in past.exchanges for patient in exchange.patients]
    assert len(set(givers)) == len(set(takers)) == len(takers) == record["transplants"]
    assert cohort.adjacent(np.array(givers), np.array(takers)).diagonal().all()
    assert not simulation(config).fails(np.array(givers), np.array(takers)).any()
    for exchange in past.exchanges:
        assert (cohort.arrival[exchange.donors + exchange.patients] <= exchange.period).all()
        met = exchange.period + 1 - cohort.arrival[exchange.patients]
        assert (met <= cohort.stay[exchange.patients]).all()
        paired = [donor for donor in exchange.donors if donor < cohort.pairs]
        assert transplanted(past)[paired].all()  # nobody gives before their patient receives
        assert (past.left[paired] <= exchange.period).all()


@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("policy", [kpd.Kpd(-150), holding_back])
@pytest.mark.slow
def test_every_round_has_picefs_optimum(monkeypatch, option, policy):
    pairs = []

    def both(graph, max_cycle, max_chain, *_):
        found = solve(graph, max_cycle, max_chain)
        pairs.append((found.objective, solve(graph, max_cycle, max_chain, "picef").objective))
        return found

    monkeypatch.setattr(rounds, "solve", both)
    history(small(programme__periods=6, matching__max_cycle=4, **OPTIONS[option]), policy)
    ours, reference = zip(*pairs, strict=True)
    assert ours == pytest.approx(reference)
    assert np.median(ours) > 0


def test_policies_see_identical_arrivals_and_runs_repeat():
    one, other = (history(small(), policy) for policy in (kpd.Myopic(), kpd.Kpd(-150)))
    for name in ("arrival", "donor_key", "patient_key", "first_cpra"):
        assert np.array_equal(getattr(one.cohort, name), getattr(other.cohort, name))
    assert one.exchanges != other.exchanges
    assert one.exchanges == history(small(), kpd.Myopic()).exchanges


def test_under_oldest_an_altruist_gives_again_and_the_count_still_falls():
    config = small(programme__accounting="oldest", programme__periods=30)
    past = history(config, kpd.Kpd(-150))
    gifts = Counter(exchange.donors[0] for exchange in past.exchanges if exchange.chain)
    assert max(gifts.values()) > 1
    twice = [past.cohort.donor_group[donor] for donor, count in gifts.items() if count > 1]
    assert summarise(past, config)["repeat_altruists"] == [twice.count(g) for g in range(4)]
    assert gifts.total() <= summarise(past, config)["altruists"]


def test_a_failed_arc_is_tried_once_and_altruists_keep_their_patience():
    past = history(small(**OPTIONS["all"]))
    failures = [test[1:] for test, failed in past.tested.items() if failed]
    assert len(set(failures)) == len(failures) > 0
    for patience, longest in ((2, 1), (1, 0)):
        past = history(small(programme__altruist_patience=patience, programme__periods=40))
        waits = [e.period - past.cohort.arrival[e.donors[0]] for e in past.exchanges if e.chain]
        assert max(waits) == longest


def closed_programme(write, people, arcs, **changes):
    """A file's pool, which nobody joins."""
    files = {
        "file": write("p.csv", HEADER + people),
        "arcs": write("a.csv", "donor,recipient\n" + arcs),
    }
    return small(
        programme__initial_pool={key: str(path) for key, path in files.items()},
        **{"programme__pair_rate": 0, "programme__altruist_rate": 0, "evaluation__runs": 1}
        | changes,
    )


LINE = "n,,O,,\n" + "".join(f"d{i},r{i},O,O,50\n" for i in (1, 2, 3)), "n,r1\nd1,r2\n"


def test_waits_worked_out_by_hand(write):
    # With chains of one and bridges, r1 waits one period and r2 two. r3 waits all three.
    config = closed_programme(
        write, *LINE, programme__periods=3, matching__max_chain=1, programme__bridge_donors=True
    )
    (run,) = kpd.simulate(kpd.Myopic(), config)
    assert (run["transplants"], run["altruists_used"], run["final_pool"]) == (2, 1, [0, 1, 0, 0, 0])
    assert (run["wait_recipients"], run["wait_all"], run["wait_total"]) == (6, 8, 24)


def test_without_bridges_a_chain_ends_and_the_departed_are_counted(write):
    config = closed_programme(
        write, *LINE, matching__max_chain=1, programme__departure_probability=1
    )
    (run,) = kpd.simulate(kpd.Myopic(), config)
    assert (run["transplants"], sum(run["final_pool"]), sum(run["departed"])) == (1, 0, 2)
    assert run["wait_all"] == 4


@pytest.mark.parametrize(
    ("arcs", "outcomes"), [("n,r1\nd1,r2\n", {0, 1, 2}), ("d1,r2\nd2,r1\n", {0, 2})]
)
def test_a_chain_falls_from_the_failed_arc_and_a_cycle_whole(write, arcs, outcomes):
    config = closed_programme(
        write, LINE[0], arcs, programme__failure_probability=0.5, evaluation__runs=40
    )
    assert {run["transplants"] for run in kpd.simulate(kpd.Myopic(), config)} == outcomes


def test_only_one_of_a_recipients_donors_gives(write):
    people = "n,,O,,\na,r1,O,O,50\nb,r1,O,O,50\nd2,r2,O,O,50\nd3,r3,O,O,50\n"
    config = closed_programme(write, people, "n,r1\na,r2\nb,r2\nb,r3\n")
    assert kpd.simulate(kpd.Myopic(), config)[0]["transplants"] == 2


def test_a_files_pool_keeps_its_arcs_and_gains_arcs_to_arrivals(write):
    config = closed_programme(write, *LINE, programme__pair_rate=20)
    cohort = history(config, initial=source_of(config)).cohort
    arcs = cohort.adjacent(np.arange(len(cohort.owner)), np.arange(cohort.pairs))
    assert np.argwhere(arcs[:4, :3]).tolist() == [[0, 0], [1, 1]]
    assert arcs[:4, 3:].any(1).all()
    assert arcs[4:, :3].any(0).all()


def test_ties_do_not_follow_the_order_of_arrival(write):
    config = closed_programme(write, LINE[0], "n,r1\nn,r2\nn,r3\n", programme__periods=1)
    pool = source_of(config)
    chosen = Counter(
        history(config, run=run, initial=pool).exchanges[0].patients[0] for run in range(150)
    )
    assert min(chosen[patient] for patient in range(3)) > 30


def test_an_empty_programme_has_no_waits():
    config = small(programme__pair_rate=0, programme__initial_pairs=0, evaluation__runs=1)
    (run,) = kpd.simulate(kpd.Kpd(), config)
    assert (run["participants"], run["wait_recipients"], run["wait_all"]) == (0, None, None)


@pytest.mark.parametrize("run", range(4))
def test_the_hindsight_bound_is_the_uncapped_optimum(run):
    config = small(programme__periods=2, programme__initial_pairs=8, programme__altruist_rate=1)
    cohort = history(config, run=run).cohort
    members = np.flatnonzero(cohort.arrival < 2)
    pairs = members[members < cohort.pairs]
    source, target = np.nonzero(cohort.adjacent(members, pairs))
    graph = Graph(len(pairs), len(members) - len(pairs), source, target, np.ones(len(source)))
    bound = hindsight_bound(simulation(config, run=run))
    assert bound == solve(graph, 100, 100).objective <= group_o_bound(cohort, 2)


@pytest.mark.parametrize(
    ("weight", "changes", "counts"),
    [
        (0, {}, (2, 3, 0)),  # the chain's last donor gives to the list
        (0, {"programme__bridge_donors": True}, (2, 2, 1)),
        (0, {"programme__bridge_donors": True, "programme__altruist_patience": 2}, (2, 3, 0)),
        (-9, {}, (0, 0, 1)),
        (-9, {"programme__altruist_patience": 2}, (0, 1, 0)),
    ],
)
def test_kidneys_worked_out_by_hand(write, weight, changes, counts):
    (run,) = kpd.simulate(kpd.Myopic(weight), closed_programme(write, *LINE, **changes))
    assert (run["transplants"], run["kidneys"], run["altruists_waiting"]) == counts


def test_a_horizon_gives_the_record_of_a_run_that_stopped_there():
    config = small(**OPTIONS["all"])
    past = history(config)
    record = summarise(past, config, 4)
    assert record["transplants"] == sum(len(e.patients) for e in past.exchanges if e.period < 4)
    assert record["pool_by_period"] == summarise(past, config)["pool_by_period"][:5]
    assert record["final_pool"] == record["pool_by_period"][-1]


@pytest.mark.parametrize("preset", [None, "uk"])
def test_a_round_is_freed_without_the_collector(preset):
    changes = {"evaluation.runs": 1, "programme.periods": 3, "programme.warm_up": 0}
    config = kpd.load_config(None, changes, preset=preset)
    kpd.simulate(kpd.Kpd(), config)  # loading the kernels leaves garbage of its own
    gc.collect()
    gc.disable()
    try:
        kpd.simulate(kpd.Kpd(), config)
        assert gc.collect() == 0
    finally:
        gc.enable()
