"""Taking Monte Carlo error out of a range, on made-up runs whose truth is known."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import norm

from kpd.advice.posterior import Posterior
from tests.helpers import ROOT

FORMS = np.repeat([0, 1], 15)


def made_up(rng, slope, own, noise, runs=2):
    """A parameter set's true gain is normal around 3, with the variance slope² + own²."""
    rates = rng.standard_normal((30, 10))
    truth = 3 + slope * rates[:, 0] + own * rng.standard_normal(30)
    values = truth[:, None] + noise * rng.standard_normal((30, runs))
    return Posterior(values, rates, FORMS), truth, values


@pytest.mark.parametrize(("slope", "own"), [(0.4, 0), (0, 0.4), (1, 1)])
def test_a_range_holds_nine_in_ten_true_gains_and_not_the_runs_noise(slope, own):
    rng = np.random.default_rng(0)
    spread = np.hypot(slope, own)
    ranges = [made_up(rng, slope, own, noise=0.6)[0].overall for _ in range(40)]
    held = np.mean([np.diff(norm.cdf([each.low, each.high], 3, spread)) for each in ranges])
    width = np.mean([each.high - each.low for each in ranges])
    assert 0.84 < held < 0.95
    assert width < 1.2 * 3.29 * spread  # single runs would give 1.8 times that at a spread of 0.4


def test_the_posterior_variance_is_the_error_that_is_left():
    rng = np.random.default_rng(1)
    said, left, plain = [], [], []
    for _ in range(40):
        found, truth, values = made_up(rng, 0.5, 0.1, noise=0.6)
        said.append(found.set_variances.mean())
        left.append(np.mean((found.set_means - truth) ** 2))
        plain.append(np.mean((values.mean(1) - truth) ** 2))
    assert np.mean(said) == pytest.approx(np.mean(left), rel=0.3)
    assert np.mean(left) < 0.6 * np.mean(plain)


def test_more_runs_leave_less_monte_carlo_error():
    few, many = (made_up(np.random.default_rng(2), 0.3, 0.3, 0.6, runs)[0] for runs in (2, 50))
    assert few.monte_carlo_share > 0.25 and many.monte_carlo_share < 0.06


def test_a_range_spans_two_forms_that_disagree():
    rng = np.random.default_rng(3)
    found = Posterior(10 * FORMS[:, None] + rng.normal(0, 0.1, (30, 2)), rng.random((30, 3)), FORMS)
    assert (found.overall.low, found.overall.high) == pytest.approx((0, 10), abs=0.2)
    assert (found.range(0).high, found.range(1).low) == pytest.approx((0, 10), abs=0.2)


def test_a_form_with_no_values_has_no_range_and_does_not_pull_the_other():
    values = np.where(FORMS[:, None], np.nan, np.random.default_rng(4).normal(5, 0.1, (30, 2)))
    found = Posterior(values, np.zeros((30, 0)), FORMS)
    assert found.range(1) is None and found.overall.low == pytest.approx(5, abs=0.2)


def stored_results():
    rng = np.random.default_rng(0)
    posteriors = [made_up(rng, 1, 1, 1)[0] for _ in range(10)]
    return [(each.monte_carlo_share, each.overall) for each in posteriors]


def test_an_older_processor_gives_the_same_results():
    program = "from tests.advice.test_posterior import stored_results; print(stored_results())"
    older = os.environ | {"OPENBLAS_CORETYPE": "Nehalem"}
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, env=older)
    assert printed.decode().strip() == str(stored_results())
