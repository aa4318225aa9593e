"""Where a run's random numbers come from."""

import hashlib
from enum import IntEnum
from functools import cache
from typing import NamedTuple

import numpy as np


class Purpose(IntEnum):
    """Keeps the seeds of evaluation apart from those that chose the weights or the rates."""

    EVALUATION = 0
    LEARNING = 1
    TUNING = 2
    FITTING = 3


@cache
def stream_number(name: str) -> int:
    """It follows from the name alone, so that a new stream moves no other."""
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])


class Seed(NamedTuple):
    purpose: Purpose
    run: int
    replicate: int = 0

    def _sequence(self, root: int, stream: str) -> np.random.SeedSequence:
        return np.random.SeedSequence(root, spawn_key=(*map(int, self), stream_number(stream)))

    def generator(self, root: int, stream: str) -> np.random.Generator:
        return np.random.default_rng(self._sequence(root, stream))

    def key(self, root: int, stream: str) -> np.uint64:
        """For the streams of one kind of arrival."""
        return np.uint64(self._sequence(root, stream).generate_state(1, np.uint64)[0])
