"""Where a run's random numbers come from."""

import hashlib
from enum import IntEnum
from typing import NamedTuple

import numpy as np

_FIRST_STREAMS = (
    "counts",
    "starters",
    "comers",
    "altruists",
    "people",
    "tissue",
    "shuffle",
    "hours",
    "compatible",
    "absence",
)


class Purpose(IntEnum):
    """Keeps the seeds of evaluation apart from those that chose the weights or the rates."""

    EVALUATION = 0
    LEARNING = 1
    TUNING = 2
    FITTING = 3


def stream_number(name: str) -> int:
    """It follows from the name alone, so that a new stream moves no other."""
    if name in _FIRST_STREAMS:
        return _FIRST_STREAMS.index(name)
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])


class Seed(NamedTuple):
    purpose: Purpose
    run: int
    replicate: int = 0

    def generator(self, root: int, stream: str) -> np.random.Generator:
        key = (*map(int, self), stream_number(stream))
        return np.random.default_rng(np.random.SeedSequence(root, spawn_key=key))
