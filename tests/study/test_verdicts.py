"""Intervals, and the verdicts that they give."""

from math import inf

import numpy as np
import pytest
from scipy import stats

from kpd.io.tables import Estimate
from kpd.measures.estimates import estimate, mean
from kpd.study.paper.claims import Claim


def test_a_paired_interval_is_students():
    rng = np.random.default_rng(1)
    shared = rng.normal(0, 100, 12)
    one, other = shared + rng.normal(5, 1, 12), shared
    expected = stats.ttest_rel(one, other).confidence_interval(0.95)
    assert estimate(mean(one) - mean(other), 12, 0.95).interval == pytest.approx(expected, abs=0.03)
    assert estimate(mean([3]), 1, 0.95) == (3, None)


@pytest.mark.parametrize(
    ("found", "verdict"),
    [
        (Estimate(5, 1), "holds"),
        (Estimate(3.5, 1), "unclear"),
        (Estimate(2.5, 1), "unclear"),
        (Estimate(1, 1), "does not hold"),
        (Estimate(9), "unclear"),
        (None, "not run"),
    ],
)
def test_verdicts(found, verdict):
    assert Claim("", "", "", "", 3, inf, None).verdict(found) == verdict
