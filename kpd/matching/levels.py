"""The levels of a ranked objective. A new one is an entry in LEVELS and a line in `listing`."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.user_code import python_rule

EXPECTED = "expected"
MAX_VALUE = 1e12  # of one exchange, in size
ValueFunction = Callable[[Ints], Floats]
"""Values whole exchanges, which it gets as rows of arcs in order of giving, padded with -1."""


def _in_subgraph(function: ValueFunction, arcs: Ints, exchanges: Ints) -> Floats:
    return function(np.append(arcs, -1).take(exchanges))


class Details(NamedTuple):
    """What the levels need beside the graph."""

    donor: Ints  # by arc
    owner: Ints  # by donor: their vertex
    age: Floats | None  # by donor
    counted: Bools  # by pair: false for one that needs no exchange
    functions: Mapping[str, ValueFunction] = {}  # of the levels that are not in LEVELS, by name

    def part(self, arcs: Ints) -> "Details":
        """Return the details of the graph that has only these arcs."""
        functions = {name: partial(_in_subgraph, f, arcs) for name, f in self.functions.items()}
        return self._replace(donor=self.donor[arcs], functions=functions)


# What the kernels of `listing` work out for each exchange.
MEASURES = 8
FORCED, TWO_WAYS, TRANSPLANTS, THREE_WAYS, BACK_ARCS, UK_SCORE, SCORE, EXCHANGES = range(MEASURES)


class Level(NamedTuple):
    measure: int
    sense: int = 1  # -1 for the fewest
    function: ValueFunction | None = None  # gives the values in place of the measure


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


def sense(name: str) -> int:
    """Return 1 if a level wants the most, and -1 if it wants the fewest."""
    return LEVELS[name].sense if name in LEVELS else 1


def level_of(name: str, details: Details) -> Level:
    """Return the level of this name, which the kernels measure or a function values."""
    return LEVELS.get(name) or Level(EXCHANGES, function=details.functions[name])


def ranking(given: object) -> tuple[str, ...]:
    """Return the levels that a name, a list or a comma-separated text means. Raise ValueError."""
    names = given if isinstance(given, list | tuple) else str(given).split(",")
    typed = [str(name).strip() for name in names]
    words = [word if python_rule(word) else word.lower() for word in typed]
    if words in (["none"], ["null"]):
        return ()
    levels = [name for word in words for name in RANKINGS.get(word, [word])]
    for name in levels:
        if not (name in LEVELS or name == EXPECTED or python_rule(name)):
            known = ", ".join([*RANKINGS, *LEVELS, EXPECTED])
            raise ValueError(f"{name!r} is not one of {known}, or FILE.py:NAME")
        if levels.count(name) > 1:
            raise ValueError(f"the level {name} is repeated")
    return tuple(levels)
