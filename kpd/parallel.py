"""Spreads independent pieces of work over the cores."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")
_inherited: list[Callable[[], Any]] = []


def _call(index: int) -> Any:
    return _inherited[index]()


def all_cores() -> int:
    known = hasattr(os, "sched_getaffinity")
    return len(os.sched_getaffinity(0)) if known else os.cpu_count() or 1


def results(tasks: Sequence[Callable[[], T]], cores: int) -> Iterator[T]:
    """Each task's result, in order.

    The workers are forked, so that they inherit the loaded matcher, and policies that cannot be
    pickled. The first task runs here, to load it. Where there is no fork, all of them do.
    """
    if min(cores, len(tasks) - 1) < 2 or "fork" not in multiprocessing.get_all_start_methods():
        yield from (task() for task in tasks)
        return
    yield tasks[0]()
    _inherited[:] = tasks
    pool = ProcessPoolExecutor(min(cores, len(tasks) - 1), multiprocessing.get_context("fork"))
    try:
        yield from pool.map(_call, range(1, len(tasks)))
    finally:
        pool.shutdown(cancel_futures=True)
        _inherited.clear()
