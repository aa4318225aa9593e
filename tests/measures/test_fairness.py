from math import inf

import pytest

from kpd.measures.fairness import fairness

SHARES = [0.5, 0.5]


@pytest.mark.parametrize(
    ("rho", "full", "one_empty"),
    [
        (1, 5 / 32, inf),
        (0, 1 / 8, inf),
        (-1, 1 / 10, 1 / 8),
        (-inf, 1 / 16, 1 / 16),
        (inf, 1 / 4, inf),
    ],
)
def test_power_means_worked_out_by_hand(rho, full, one_empty):
    assert fairness([2, 8], SHARES, rho) == pytest.approx(full)  # utilities 1/4 and 1/16
    assert fairness([0, 8], SHARES, rho) == pytest.approx(one_empty)
    assert fairness([0, 0], SHARES, rho) == inf


def test_a_large_power_nears_the_minimum_without_overflow():
    assert fairness([2, 8], SHARES, -5000) == pytest.approx(1 / 16, rel=1e-3)
