"""Random numbers that belong to a person.

Each person has a key, and each of their draws is a hash of that key and the draw's name. So a
person is the same in every variant of a run, whoever else arrives and whatever else is drawn.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kpd.arrays import Floats, Ints
from kpd.jit import kernel
from kpd.people.seeds import stream_number

Keys = NDArray[np.uint64]
_STEP = np.uint64(0x9E3779B97F4A7C15)


@kernel
def _scrambled(key: np.uint64) -> np.uint64:
    """Return the key's hash, by the finaliser of SplitMix64."""
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))


@kernel
def uniform(key: np.uint64) -> float:
    """Return a number in [0, 1) that depends on `key` alone."""
    return float(np.int64(_scrambled(key) >> np.uint64(11))) * 2.0**-53


@kernel
def _child(key: np.uint64, number: np.uint64) -> np.uint64:
    return _scrambled(key + _STEP * (number + np.uint64(1)))


@kernel
def _children(keys: Keys, number: np.uint64) -> Keys:
    found = np.empty(len(keys), np.uint64)
    for place in range(len(keys)):
        found[place] = _child(keys[place], number)
    return found


@kernel
def _uniforms(keys: Keys, number: np.uint64) -> Floats:
    found = np.empty(len(keys))
    for place in range(len(keys)):
        found[place] = uniform(_child(keys[place], number))
    return found


def _draw_number(name: str, number: int) -> np.uint64:
    return np.uint64((stream_number(name) + number) % 2**64)


class RandomStreams(NamedTuple):
    """A random stream for each of several people."""

    keys: Keys

    def uniform(self, name: str, number: int = 0) -> Floats:
        """Return a number in [0, 1) for each person. The same arguments give the same numbers."""
        return _uniforms(self.keys, _draw_number(name, number))

    def others(self, name: str, number: int = 0) -> "RandomStreams":
        """Return new streams derived from these, as a donor's is derived from their pair's."""
        return RandomStreams(_children(self.keys, _draw_number(name, number)))

    def part(self, index: Ints) -> "RandomStreams":
        return RandomStreams(self.keys.take(index))


def numbered(key: np.uint64, count: int) -> RandomStreams:
    """Return streams for `count` people. A larger count begins with those of a smaller one."""
    return RandomStreams(_children(np.arange(count, dtype=np.uint64) * _STEP + key, np.uint64(0)))


@kernel
def _queues(by_period: Keys, rates: Floats, gap: np.uint64, person: np.uint64) -> tuple[Ints, Keys]:
    """Return the period and the key of each arrival, as `poisson_arrivals` describes."""
    periods = []
    keys = []
    for period, key in enumerate(by_period):
        place = np.uint64(0)
        clock = -np.log1p(-uniform(_child(key, gap)))
        while clock < rates[period]:
            periods.append(period)
            keys.append(_child(key, person + place))
            place += np.uint64(1)
            clock -= np.log1p(-uniform(_child(key, gap + place)))
    return np.array(periods), np.array(keys)


def poisson_arrivals(key: np.uint64, rates: Floats) -> tuple[Ints, RandomStreams]:
    """Draw a Poisson number of people in each period. Return their periods and their streams.

    Each period has an endless queue of people with exponential gaps, and the rate says where it
    is cut. So a higher rate keeps everyone who comes at a lower one.
    """
    by_period = numbered(key, len(rates)).keys
    periods, keys = _queues(by_period, rates, _draw_number("gap", 0), _draw_number("person", 0))
    return periods, RandomStreams(keys)
