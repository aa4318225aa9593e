"""The annual figures that a history gives, against the simulation that made the history."""

from datetime import date, timedelta

import numpy as np
import pytest

from kpd.advice.advise import Request
from kpd.replay.history import MONTH
from tests.helpers import history, small, transplanted


def day(months):
    return date(2015, 1, 1) + timedelta(days=round(months * MONTH))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("wait", "failing"), [(0, 0), (0.5, 0), (3, 0), (3, 0.15)])
def test_the_pool_leaves_out_pairs_who_await_surgery(write, wait, failing):
    config = small(
        population__arc_density=0.3,
        programme__period_months=1,
        programme__periods=60,
        programme__pair_rate=8,
        programme__altruist_rate=0,
        programme__departure_probability=0.1,
        programme__booked_departure=0,
        programme__surgery_months=wait,
        programme__failure_probability=failing,
        matching__max_cycle=2,
    )
    log = history(config)
    rows = ["donor,recipient,registered,left,outcome"]
    for pair, matched in enumerate(transplanted(log)):
        left = log.left[pair]
        ending = ",waiting"
        if np.isfinite(left):
            ending = f"{day(left + wait)},exchange" if matched else f"{day(left + 0.5)},withdrawn"
        rows.append(f"D{pair},R{pair},{day(log.cohort.arrival[pair] - 0.25)},{ending}")
    rounds = write("rounds.csv", "".join(f"{day(month)}\n" for month in range(60)))
    files = {"file": write("history.csv", "\n".join(rows)), "rounds": rounds}
    files["arcs"] = write("arcs.csv", "donor,recipient\nD0,R1\n")
    lost = 1 - transplanted(log).sum() / sum(each.planned for each in log.rounds)
    given = {"history": {key: str(path) for key, path in files.items()}}
    figures = Request(
        given | {"max_cycle": 2, "max_chain": 0, "not_proceeding": 100 * lost}
    ).figures
    at_a_round = np.mean([each.pairs for each in log.rounds[-48:]])
    assert figures.pool_size == pytest.approx(at_a_round, rel=0.02 if failing else 0.002)
