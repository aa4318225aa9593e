"""The levels of a ranked objective. A new one is one entry in LEVELS."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.matching.graph import ArcIndex

MAX_RANKED_CAP = 4


class Details(NamedTuple):
    """What the levels need beside the graph."""

    donor: Ints  # by arc
    owner: Ints  # by donor: their vertex
    age: Floats | None  # by donor
    counted: Bools  # by pair: false for one that needs no exchange


class Batch(NamedTuple):
    """Exchanges of one kind and size. Each array has a row for each, in order of giving."""

    chain: bool
    size: int  # in recipients
    vertices: Ints  # size + 1 columns; in a cycle the last is the first
    donors: Ints  # the one who gives, of each of those vertices
    arcs: Ints  # between them
    weights: Floats  # of those arcs
    adjacent: ArcIndex  # by two vertices, through any donor
    details: Details

    def arc(self, giver: int, taker: int) -> Ints:
        """1 where there is an arc between these two places."""
        return 1 * (self.adjacent.find(self.vertices[:, giver], self.vertices[:, taker]) >= 0)

    @property
    def three_way(self) -> bool:
        return self.size + self.chain == 3


def _back_arcs(batch: Batch) -> Any:
    if not batch.three_way:
        return 0
    if batch.chain:
        return 1 + batch.arc(0, 2) + batch.arc(2, 1)
    return batch.arc(1, 0) + batch.arc(2, 1) + batch.arc(0, 2)


def _two_ways(batch: Batch) -> Any:
    return batch.size <= 2 or _back_arcs(batch) > 0


def _uk_score(batch: Batch) -> Any:
    assert batch.details.age is not None
    gap = abs(np.diff(batch.details.age[batch.donors]))
    return (batch.weights + 3 * (gap <= 20) + ((70 - gap) ** 2 / 100_000).round(5)).sum(1)


class Level(NamedTuple):
    value: Callable[[Batch], Any]  # of each exchange, or one number for all
    sense: int = 1  # -1 for the fewest


LEVELS = {
    "two_ways": Level(_two_ways),
    "transplants": Level(lambda batch: batch.details.counted[batch.vertices[:, 1:]].sum(1)),
    "three_ways": Level(lambda batch: batch.three_way, -1),
    "back_arcs": Level(_back_arcs),
    "uk_score": Level(_uk_score),
    "score": Level(lambda batch: batch.weights.sum(1)),
    "exchanges": Level(lambda batch: 1),
}
RANKINGS = {"uk": ("two_ways", "transplants", "three_ways", "back_arcs", "uk_score")}


def ranking(given: Any) -> tuple[str, ...]:
    """The levels that a name, a list or a comma-separated text stands for. Raises ValueError."""
    names = given if isinstance(given, list | tuple) else str(given).split(",")
    words = [str(name).strip().lower() for name in names]
    levels = (
        [] if words in (["none"], ["null"]) else [n for w in words for n in RANKINGS.get(w, [w])]
    )
    for name in levels:
        if name not in LEVELS:
            raise ValueError(f"{name!r} is not one of {', '.join([*RANKINGS, *LEVELS])}")
        if levels.count(name) > 1:
            raise ValueError(f"the level {name} is repeated")
    return tuple(levels)
