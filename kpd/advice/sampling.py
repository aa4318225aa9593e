"""Allows for the sampling error of figures that come from a few years of a programme's record.

The error has two parts. The stated arrivals are Poisson counts, so each parameter set is tried
with its own draw of the true rates. Given those arrivals, the other figures still vary from record
to record, and the fit accepts two standard deviations of that.
"""

import numpy as np
from scipy import stats

from kpd.advice.fitting import nearest_rates
from kpd.advice.levers import periods_a_year
from kpd.advice.runner import Runner, case_in
from kpd.advice.stages import Stage
from kpd.arrays import Floats
from kpd.config.changes import changed, flatten
from kpd.config.preset import Preset, ReportedFigure
from kpd.config.setup import Setup
from kpd.people.seeds import Purpose

ARRIVALS = ("yearly(arrivals)", "yearly(altruists)")
RECORDS = 60
_STANDARD_DEVIATIONS = 2


def record_of(setup: Setup, years: float) -> Setup:
    """Return the settings of a run that measures so many years."""
    periods = max(round(years * periods_a_year(setup)), 1)
    return changed(setup, {"programme.periods": periods})


def residual_deviation(values: Floats, arrivals: Floats) -> float:
    """Return the standard deviation that is left in a figure after a regression on the arrivals."""
    known = np.isfinite(values)
    terms = np.column_stack((np.ones(len(values)), arrivals))[known]
    if len(terms) <= terms.shape[1]:
        return 0.0
    slopes, _, rank, _ = np.linalg.lstsq(terms, values[known])
    residuals = values[known] - terms @ slopes
    return float(np.sqrt(residuals @ residuals / (len(terms) - rank)))


def _widened(figure: ReportedFigure, error: float) -> ReportedFigure:
    low, high = figure.accepted
    margin = float(f"{_STANDARD_DEVIATIONS * error:.2g}")
    within = min(low, figure.value - margin), max(high, figure.value + margin)
    return figure.model_copy(update={"within": within})


def with_sampling_error(preset: Preset, setup: Setup, years: float, runner: Runner) -> Preset:
    """Widen each figure's tolerance to its sampling error in a record of so many years.

    The records are simulated in the parameter set of the fit's first wave that comes nearest.
    """
    record = record_of(changed(setup, nearest_rates(preset, setup, runner), preset.title), years)
    # Advice learns nothing, so these seeds are apart from those of the fit and the trials.
    cases = [case_in(record, Purpose.LEARNING, number) for number in range(RECORDS)]
    columns = [*ARRIVALS, *(figure.measure for figure in preset.figures)]
    results = runner.run(cases, columns, Stage.FIT)
    arrivals = np.array([[values[column] for column in ARRIVALS] for values in results])
    figures = []
    for figure in preset.figures:
        found = np.array([values[figure.measure] for values in results])
        figures.append(_widened(figure, residual_deviation(found, arrivals)))
    return preset.model_copy(update={"figures": tuple(figures)})


def arrival_factors(
    setup: Setup, years: float, sizes: list[int], known: dict[str, object]
) -> dict[str, Floats]:
    """Return the true rates of arrival as multiples of the stated ones, for each parameter set.

    Each form's sets, whose numbers are `sizes`, take evenly spaced quantiles of the rate's gamma
    posterior in a random order. A rate among the `known` keys has no error.
    """
    rng = np.random.default_rng((setup.seed, Purpose.EVALUATION))
    factors = {}
    for name in ("pair_rate", "altruist_rate"):
        count = getattr(setup.programme, name) * periods_a_year(setup) * years
        shares = np.concatenate([(rng.permutation(size) + 0.5) / size for size in sizes])
        if count and f"programme.{name}" not in flatten(known):
            posterior = stats.gamma(count + 0.5)  # under Jeffreys' prior
            factors[name] = (posterior.ppf(shares) / count).round(3)
    return factors
