"""The past of a programme that is young or growing. Its figures are those of its last year."""

import math
from typing import Any

import numpy as np
from scipy.optimize import brentq

from kpd.advice.figures import Figures
from kpd.advice.future import YEARS
from kpd.arrays import Floats

_LONGEST_PAST = 20  # in years; no trace of an empty start is left after that
_YEARS_TO_FORGET = 6  # the past that is simulated where the programme's age is not given
_LEAST_RANGE = 0.1  # the yearly chance of leaving that is tried, however few seem to leave


def _last_year(rounds: float) -> int:
    return max(round(rounds), 1)


def _past(figures: Figures, rounds: float) -> int:
    """Return the number of rounds in the past, which includes the last year."""
    years = min(figures.years_running or _YEARS_TO_FORGET, _LONGEST_PAST)
    return max(round(years * rounds), _last_year(rounds))


def _scale(figures: Figures, rounds: float) -> Floats:
    """Return the arrivals by round, past and future, as multiples of the last year's mean."""
    past = _past(figures, rounds)
    years = np.arange(past + math.ceil(YEARS * rounds) + 1) / rounds
    scale = (1 + figures.growth_percent / 100) ** years
    return np.asarray(scale / scale[past - _last_year(rounds) : past].mean())


def _first_pool(figures: Figures, rounds: float) -> int:
    """Return the pairs at the first round. A new programme has only those who just came."""
    pairs = figures.new_pairs_per_year / rounds if figures.years_running else figures.pool_size
    return round(pairs * float(_scale(figures, rounds)[0]))


def timeline(figures: Figures, rounds: float) -> dict[str, Any]:
    """Return the config of a run that ends with the last year."""
    return {
        "programme.periods": _last_year(rounds),
        "programme.warm_up": _past(figures, rounds) - _last_year(rounds),
        "programme.initial_pairs": _first_pool(figures, rounds),
        "programme.arrival_scale": tuple(float(f"{x:.5g}") for x in _scale(figures, rounds)),
    }


def last_pool(figures: Figures, rounds: float, departure: float) -> float:
    """Return the last year's pool at this chance of leaving, if transplants follow arrivals."""
    pools = [float(_first_pool(figures, rounds))]
    for scale in _scale(figures, rounds)[: _past(figures, rounds) - 1]:
        unmatched = max(pools[-1] - scale * figures.transplants_per_year / rounds, 0)
        pools.append(unmatched * (1 - departure) + scale * figures.new_pairs_per_year / rounds)
    return float(np.mean(pools[-_last_year(rounds) :]))


def _departure_for(pool_size: float, figures: Figures, rounds: float) -> float:
    """Return the chance of leaving that gives this pool."""

    def excess(departure: float) -> float:
        return last_pool(figures, rounds, departure) - pool_size

    if excess(1) >= 0:
        return 1.0
    if excess(0) <= 0:
        return 0.0
    return float(brentq(excess, 0, 1))


def departure_range(figures: Figures, rounds: float) -> tuple[float, float]:
    """Return the chances of leaving to try. One year's pool says little, so the range is wide."""
    least = 0.6 * _departure_for(1.15 * figures.pool_size, figures, rounds)
    most = 1.7 * _departure_for(0.85 * figures.pool_size, figures, rounds)
    return least, min(max(most, _LEAST_RANGE / rounds), 1)
