"""A search that is cut short still gives a matching and a true bound."""

import _thread
import json
import signal
from dataclasses import replace

import numpy as np
import pytest

import kpd
from kpd.pools import match as exchanges
from kpd.pools.graphs.writers import write_pool


@pytest.fixture(scope="module")
def hard():
    pool = kpd.generate(300, 10)
    scores = np.random.default_rng(0).integers(1, 90, len(pool.arc_donor)).astype(float)
    return replace(pool, arc_fields={"score": scores})


@pytest.mark.parametrize("limit", [{"time_limit": 1}, {"work_limit": 1}])
@pytest.mark.slow
def test_a_limit_holds_at_any_caps(hard, limit):
    found = kpd.match(hard, max_cycle=60, max_chain=60, **limit)
    short = kpd.match(hard, max_cycle=2, max_chain=1)
    assert not found.optimal
    assert 0 < found.objective < found.bound and short.objective < found.bound


@pytest.mark.parametrize(
    "options", [{"engine": "picef"}, {"engine": "cbc"}, {"objective": "transplants,score"}]
)
def test_every_engine_can_be_stopped(hard, options):
    found = kpd.match(hard, time_limit=0.001, **options)
    assert not found.optimal and found.objective < found.bound < np.inf
    assert "outweighed" not in found.unmatched.values()


@pytest.fixture
def keyboard():
    """A shell's background jobs inherit an order to ignore Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_prints_the_best_so_far(cli, hard, monkeypatch, keyboard):
    solve_until = exchanges.solve_until

    def press(solution, seconds):
        if solution.objective:
            _thread.interrupt_main()

    monkeypatch.setattr(exchanges, "solve_until", lambda solve, *_: solve_until(solve, 60, press))
    write_pool(hard, "p.json", "kep_json")
    done = cli("match", "p.json", "--max-cycle=60", "--json")
    found = json.loads(done.out)
    assert (done.status, found["optimal"], found["transplants"] > 0) == (130, False, True)
