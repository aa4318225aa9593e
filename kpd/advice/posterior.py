"""Separates a result's Monte Carlo error from the real differences between parameter sets.

This is a Bayesian linear mixed model. A run gives its form's mean, plus a linear term in the
unknown rates, plus a random effect of its parameter set, plus Monte Carlo error. Repeated runs
measure that error. Thirty parameter sets cannot fix the variances of the other terms, so the
posterior is averaged over a grid of them.
"""

from itertools import product

import numpy as np
from scipy import linalg, optimize, special, stats

from kpd.advice.records import Range, range_of
from kpd.arrays import Bools, Floats, Ints

_WIDEST = 2.5  # the largest real spread that is tried, as a multiple of the spread that is seen
_DECIMALS = 6  # results are rounded, since the last bits of linear algebra depend on the processor


def _midpoints(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def _run_variance(values: Floats) -> float:
    """Return the Monte Carlo variance of one run, from a row of repeated runs for each set."""
    whole = values[np.isfinite(values).all(1)]
    return float(whole.var(1, ddof=1).mean()) if len(whole) else 0.0


def _directions(rates: Floats, forms: Ints) -> tuple[Floats, Floats]:
    """Return independent contrasts between the sets of a form, and the rates' variance in each."""
    same_form = forms[:, None] == np.unique(forms)
    within = linalg.null_space(same_form.T.astype(float))
    contrasts = within.T @ rates
    lengths = np.linalg.norm(contrasts, axis=0)
    varied = lengths > 1e-9
    scaled = contrasts[:, varied] / lengths[varied]
    strengths, turned = np.linalg.eigh(scaled @ scaled.T * len(scaled) / max(varied.sum(), 1))
    return within @ turned, strengths.clip(0)


class Posterior:
    """The posterior distribution of one result, given its runs in each parameter set.

    `values` has a row for each set and a column for each run, and NaN where there is no value.
    With a single run in each set, `run_variance` must give the Monte Carlo variance of a run.
    """

    def __init__(
        self, values: Floats, rates: Floats, forms: Ints, run_variance: float | None = None
    ) -> None:
        self.known: Bools = np.asarray(np.isfinite(values).all(1))
        self.forms = forms[self.known]
        self.runs = values.shape[1]
        self.run_variance = _run_variance(values) if run_variance is None else run_variance
        self.set_means = values.mean(1)  # the posterior mean in each parameter set
        self.set_variances = np.zeros(len(values))  # the posterior variance in each
        self.monte_carlo_share = 0.0  # the mean of those, as a share of the range's variance
        seen = self.set_means[self.known]
        self._weights = np.ones(1)
        self._means = seen[None, :]
        self._spreads = np.zeros_like(self._means)
        if self.run_variance > 1e-18 and len(seen) > len(set(self.forms)):
            self._fit(seen, rates[self.known])

    def _grid(self, contrasts: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the linear, between-set and Monte Carlo variances at each point of the grid."""
        freedom = len(self.forms) * max(self.runs - 1, 1)
        quantiles = stats.chi2.ppf(_midpoints(3), freedom)
        of_a_mean = self.run_variance / self.runs * freedom / quantiles
        widest = _WIDEST * np.sqrt(max(np.mean(contrasts**2), of_a_mean.mean()))
        points = product((widest * _midpoints(25)) ** 2, _midpoints(5), of_a_mean)
        real, linear_share, monte_carlo = np.array(list(points)).T[:, :, None]
        return real * linear_share, real * (1 - linear_share), monte_carlo

    def _fit(self, seen: Floats, rates: Floats) -> None:
        directions, strengths = _directions(rates, self.forms)
        contrasts = directions.T @ seen
        form_means = seen - directions @ contrasts
        form_sizes = np.bincount(self.forms)[self.forms]
        linear, between_sets, monte_carlo = self._grid(contrasts)
        total = linear * strengths + between_sets + monte_carlo
        self._weights = special.softmax(stats.norm.logpdf(contrasts, 0, np.sqrt(total)).sum(1))

        def given_the_runs(prior: Floats) -> tuple[Floats, Floats]:
            """Return the posterior means and variances of a term with this prior variance."""
            means = form_means + (prior / total * contrasts) @ directions.T
            return means, (prior * (1 - prior / total)) @ directions.T**2

        # A programme that the figures allow has a kept set's rates and a new random effect.
        self._means, posterior = given_the_runs(linear * strengths)
        variances = posterior + between_sets + (between_sets + monte_carlo) / form_sizes
        self._spreads = np.sqrt(variances)

        # A kept set itself has the random effect that its runs show.
        means, posterior = given_the_runs(linear * strengths + between_sets)
        best = self._weights @ means
        errors = self._weights @ (posterior + monte_carlo / form_sizes + (means - best) ** 2)
        self.set_means[self.known] = best
        self.set_variances[self.known] = errors
        whole = self._weights @ (variances + (self._means - best.mean()) ** 2)
        self.monte_carlo_share = min(round(float(errors.mean() / whole.mean()), _DECIMALS), 1.0)

    def range(self, form: int | None = None) -> Range | None:
        """Return the 90% range for a programme that the figures allow, in one form or in any."""
        among = np.ones(len(self.forms), np.bool_) if form is None else self.forms == form
        if not among.any():
            return None
        likely = self._weights > 1e-6
        weights = self._weights[likely] / self._weights[likely].sum()
        means = self._means[likely][:, among]
        spreads = self._spreads[likely][:, among]
        if not spreads.any():
            return range_of(means[0])

        def beyond(value: float, share: float) -> float:
            return float(weights @ special.ndtr((value - means) / spreads).mean(1)) - share

        ends = (means - 3 * spreads).min(), (means + 3 * spreads).max()
        found = (optimize.brentq(beyond, *ends, share) for share in (0.05, 0.5, 0.95))
        low, median, high = (round(value, _DECIMALS) for value in found)
        return Range(median=median, low=low, high=high)

    @property
    def overall(self) -> Range:
        """The range over both forms, of a result that always has a value."""
        found = self.range()
        assert found
        return found
