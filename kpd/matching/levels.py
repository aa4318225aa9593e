"""The levels of a ranked objective. A new one is an entry in LEVELS and a line in `listing`."""

from typing import NamedTuple

from kpd.arrays import Bools, Floats, Ints

MAX_RANKED_CAP = 4


class Details(NamedTuple):
    """What the levels need beside the graph."""

    donor: Ints  # by arc
    owner: Ints  # by donor: their vertex
    age: Floats | None  # by donor
    counted: Bools  # by pair: false for one that needs no exchange


# What the kernels of `listing` work out for each exchange.
MEASURES = 8
FORCED, TWO_WAYS, TRANSPLANTS, THREE_WAYS, BACK_ARCS, UK_SCORE, SCORE, EXCHANGES = range(MEASURES)


class Level(NamedTuple):
    measure: int
    sense: int = 1  # -1 for the fewest


LEVELS = {
    "two_ways": Level(TWO_WAYS),
    "transplants": Level(TRANSPLANTS),
    "three_ways": Level(THREE_WAYS, -1),
    "back_arcs": Level(BACK_ARCS),
    "uk_score": Level(UK_SCORE),
    "score": Level(SCORE),
    "exchanges": Level(EXCHANGES),
}
RANKINGS = {"uk": ("two_ways", "transplants", "three_ways", "back_arcs", "uk_score")}


def ranking(given: object) -> tuple[str, ...]:
    """Return the levels that a name, a list or a comma-separated text means. Raise ValueError."""
    names = given if isinstance(given, list | tuple) else str(given).split(",")
    words = [str(name).strip().lower() for name in names]
    if words in (["none"], ["null"]):
        return ()
    levels = [name for word in words for name in RANKINGS.get(word, [word])]
    for name in levels:
        if name not in LEVELS:
            raise ValueError(f"{name!r} is not one of {', '.join([*RANKINGS, *LEVELS])}")
        if levels.count(name) > 1:
            raise ValueError(f"the level {name} is repeated")
    return tuple(levels)
