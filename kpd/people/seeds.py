"""The seeds from which a run's random numbers come."""

import hashlib
from enum import IntEnum
from functools import cache
from typing import NamedTuple

import numpy as np


class Purpose(IntEnum):
    """What a run is for. Evaluation shares no seed with the runs that chose weights or rates."""

    EVALUATION = 0
    LEARNING = 1
    TUNING = 2
    FITTING = 3


@cache
def stream_number(name: str) -> int:
    """Return a stream's number, which is a hash of its name, so a new stream changes no other."""
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])


class Seed(NamedTuple):
    """Identifies one run's random numbers, together with the config's root seed."""

    purpose: Purpose
    run: int
    replicate: int = 0

    def _sequence(self, root: int, stream: str) -> np.random.SeedSequence:
        return np.random.SeedSequence(root, spawn_key=(*map(int, self), stream_number(stream)))

    def generator(self, root: int, stream: str) -> np.random.Generator:
        """Return a NumPy generator for the named stream."""
        return np.random.default_rng(self._sequence(root, stream))

    def key(self, root: int, stream: str) -> np.uint64:
        """Return the named stream's key, from which one group of arrivals get their own keys."""
        return np.uint64(self._sequence(root, stream).generate_state(1, np.uint64)[0])
