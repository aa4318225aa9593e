"""The few numbers that make up a tuned policy."""

from typing import NamedTuple

import numpy as np

from kpd.arrays import Floats
from kpd.config.settings import Settings
from kpd.model.shares import last_percents
from kpd.people.groups import Group, ranges
from kpd.policies.builtin import Weights

DECIMALS = 2
CLASSES = (
    "O patient, O donor",
    "O patient, other donor",
    "Other patient, O donor",
    "A with A, B with B, or AB patient with non-O donor",
    "A with B, or B with A",
    "A or B patient, AB donor",
)
_CLASS = np.array([[0, 1, 1, 1], [2, 3, 4, 5], [2, 4, 3, 5], [2, 3, 3, 3]])  # [patient, donor]


class Terms(NamedTuple):
    """A pair weighs its class's term plus its cPRA range's term."""

    last_percents: tuple[int, ...]
    ranges: Floats
    classes: Floats
    altruists: Floats

    def weights(self) -> Weights:
        pairs = (self.classes[_CLASS][:, :, None] + self.ranges).round(DECIMALS) + 0.0
        return Weights(pairs, self.altruists, self.last_percents)

    def labelled(self) -> dict[str, float]:
        labels = [
            *(f"cPRA {first}–{last}%" for first, last in ranges(self.last_percents)),
            *CLASSES,
            *(f"Altruist of group {group.name}" for group in Group),
        ]
        return dict(zip(labels, np.concatenate(self[1:]).tolist(), strict=True))


def _ranges(settings: Settings) -> tuple[int, ...]:
    cuts = {round(cut * 100) - 1 for cut in settings.tuning.cpra_cuts}
    return tuple(sorted(cuts.union(last_percents(settings.population)) - {-1}))


def origin(start: str, settings: Settings) -> Floats:
    """The features of Myopic, or of a policy much like KPD keeping O kidneys.

    In the second, an altruist's term offsets a held-back pair's, so that none is left unused.
    """
    lasts = np.array(_ranges(settings))
    if start == "myopic":
        return np.zeros(len(lasts) - 1 + len(CLASSES) + len(Group))
    rises = np.where(np.isin(lasts[:-1], (79, 96)), 1.0, -0.5)
    return np.concatenate((rises, [0, 4, -4, 0, 0, 0], np.full(len(Group), 4)))


def terms_from(features: Floats, settings: Settings) -> Terms:
    """Decode a point of the search. All zeros is Myopic.

    The cPRA term rises by the square of each positive feature. Any difference between two ranges
    is a strict priority, so sharing scarce kidneys needs exact ties: a negative feature gives one.
    """
    lasts = _ranges(settings)
    rises, classes, altruists = np.split(features, [len(lasts) - 1, len(features) - len(Group)])
    by_range = np.cumsum(np.append(0, rises.clip(0) ** 2))
    rounded = [values.round(DECIMALS) + 0.0 for values in (by_range, 1 + classes, altruists)]
    return Terms(lasts, *rounded)
