"""Which unknown rate a programme should measure next."""

import numpy as np
from scipy.stats import rankdata, t

from kpd.advice.records import KeyUnknown, Rates
from kpd.arrays import Floats


def _explained(rates: Floats, gains: Floats) -> Floats:
    """By unknown: its squared rank correlation with each gain, times that one's variance, summed.

    Each has a row for each setting.
    """
    rate_ranks, gain_ranks = (
        rankdata(each, axis=0) - (len(each) + 1) / 2 for each in (rates, gains)
    )
    scale = np.outer((rate_ranks**2).sum(0), (gain_ranks**2).sum(0))
    squared = (rate_ranks.T @ gain_ranks) ** 2 / np.where(scale > 0, scale, 1)
    return np.asarray((squared * gains.var(0)).sum(1))


def key_unknown(kept: list[Rates], gains: list[Floats]) -> KeyUnknown | None:
    """The unknown whose order best explains the spread of these levers' gains.

    It is clear if its lead over each other one, and over nothing, passes a jackknife's test.
    """
    keys = [key for key in kept[0] if len({rates[key] for rates in kept}) > 1]
    count = len(kept)
    if not (keys and count > 2 and any(map(np.ptp, gains))):
        return None
    values = np.array([[rates[key] for key in keys] for rates in kept])
    outcomes = np.column_stack(gains)
    explained = _explained(values, outcomes)
    first = int(explained.argmax())
    others = ~np.eye(count, dtype=np.bool_)
    estimates = np.array([explained, *(_explained(values[r], outcomes[r]) for r in others)])
    leads = estimates[:, [first]] - estimates
    leads[:, first] = estimates[:, first]
    error = np.sqrt((count - 1) * leads[1:].var(0))
    clear = (leads[0] > t.ppf(0.975, count - 1) * error).all()
    return KeyUnknown(key=keys[first], clear=bool(clear))
