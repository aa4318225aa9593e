"""The engine `cbc`, beyond what every engine is tested for."""

import pytest

import kpd
from kpd.matching import picef, proposals, shortlist
from kpd.matching.engines import solve
from tests.matching.test_engines import TRIANGLE, random_graph

CAPS = [(3, 2), (2, 7), (4, 0), (3, 12), (5, 5), (2, 1)]


def hard_graph(seed):
    return random_graph(seed, 32, seed % 3, 0.14, (1, 1.5, 2.125), by_vertex=seed % 2)


@pytest.fixture
def proposed(monkeypatch):
    """Each widening that the engine makes."""
    seen = []

    def propose(*arguments):
        seen.append(proposals.propose(*arguments))
        return seen[-1]

    monkeypatch.setattr(shortlist, "propose", propose)
    return seen


@pytest.mark.slow
def test_widening_finds_and_proves_the_optimum_of_our_own_search(proposed):
    for seed in range(36):
        graph, caps = hard_graph(seed), CAPS[seed // 3 % 6]
        found = solve(graph, *caps, "cbc")
        assert found.optimal
        assert found.objective == pytest.approx(solve(graph, *caps).objective)
    assert any(proposal.chain_steps is not None for proposal in proposed)
    assert any(proposal.exchanges for proposal in proposed)


@pytest.mark.parametrize("most_listed", [8, 200_000])
def test_a_round_that_stays_short_is_unproven_and_has_a_true_bound(monkeypatch, most_listed):
    monkeypatch.setattr(shortlist, "_WIDER", (4,))
    monkeypatch.setattr(proposals, "_MOST_LISTED", most_listed)
    proofs = []
    for seed in range(18):
        graph, caps = hard_graph(seed), CAPS[seed // 3 % 6]
        found = solve(graph, *caps, "cbc", work_limit=100)
        assert found.objective - 1e-9 <= solve(graph, *caps).objective <= found.bound + 1e-9
        proofs.append(found.optimal)
    assert not all(proofs)


def test_an_odd_set_is_proven_by_cbc():
    found = solve(TRIANGLE, 2, 0, "cbc", work_limit=1)
    assert (found.objective, found.optimal) == (2, True)


def test_the_matching_is_cbcs_and_never_ours(monkeypatch):
    """With a CBC that finds nothing, there is no matching, though our LP has a whole one."""
    monkeypatch.setattr(picef, "run_cbc", lambda *_: picef.pulp.LpSolutionNoSolutionFound)
    found = solve(TRIANGLE, 3, 0, "cbc")
    assert (found.exchanges, found.bound, found.optimal) == ([], 3, False)


def test_a_simulation_on_cbc_repeats_itself():
    changes = {"matching.engine": "cbc", "programme.periods": 4, "evaluation.runs": 2}
    config = kpd.load_config(changes=changes)
    first, second = (kpd.simulate("kpd", config) for _ in range(2))
    assert all(run["transplants"] > 0 for run in first)
    assert first == second
