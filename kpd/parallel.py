"""Spreads independent pieces of work over the cores."""

import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from operator import call
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from tqdm import tqdm

T = TypeVar("T")
_inherited: list[Callable[[], Any]] = []


def _call_inherited(index: int) -> Any:
    return _inherited[index]()


def all_cores() -> int:
    """Return the number of cores that this process may use, within any container's quota."""
    import loky

    return int(loky.cpu_count())


def progress_bar(items: Iterable[T] | None = None, **options: Any) -> "tqdm[T]":
    """Return a tqdm progress bar that does not affect how worker processes start.

    tqdm's own lock would fix the start method of processes, and its thread makes forking unsafe.
    """
    from tqdm import tqdm

    class Bar(tqdm):  # type: ignore[type-arg]
        monitor_interval = 0

    Bar.set_lock(threading.RLock())
    return Bar(items, miniters=1, **options)


def progress(items: Iterable[T], total: int, unit: str) -> Iterable[T]:
    """Pass the items on, with a progress bar if there is a terminal."""
    if not sys.stderr.isatty():
        return items
    return progress_bar(items, total=total, unit=unit, leave=False)


def _end_with(parent: int) -> None:
    """Make this worker exit once its parent process has ended, for whatever reason."""
    import psutil

    def watch() -> None:
        try:
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                threading.Event().wait(0.2)
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _can_fork() -> bool:
    """Return whether workers may be forked.

    Forking is unsafe on macOS and absent on Windows, and a user's program may have ruled it out.
    """
    chosen = multiprocessing.get_start_method(allow_none=True)
    offered = "fork" in multiprocessing.get_all_start_methods()
    return sys.platform == "linux" and offered and chosen in (None, "fork")


def _can_send(task: Callable[[], Any]) -> bool:
    """Return whether a task can be pickled for a worker, and warn if it cannot."""
    import cloudpickle

    try:
        cloudpickle.dumps(task)
    except Exception as error:  # a user's object may raise anything
        warnings.warn(f"one core is used, since the work cannot be sent: {error}", stacklevel=1)
        return False
    return True


def results(tasks: Sequence[Callable[[], T]], cores: int) -> Iterator[T]:
    """Yield each task's result, in order, using up to this many cores.

    The first task runs in this process, to compile or load the matcher, which forked workers then
    inherit. Where forking is impossible, loky starts the workers. It can send them a lambda, and
    does not run the user's script again.
    """
    workers = min(cores, len(tasks) - 1)
    if workers < 2 or not (_can_fork() or all(map(_can_send, tasks))):
        yield from (task() for task in tasks)
        return
    yield tasks[0]()
    pool: Executor
    if _can_fork():
        _inherited[:] = tasks
        context = multiprocessing.get_context("fork")
        pool = ProcessPoolExecutor(workers, context, _end_with, (os.getpid(),))
        futures = [pool.submit(_call_inherited, index) for index in range(1, len(tasks))]
    else:
        import loky

        pool = loky.ProcessPoolExecutor(workers, initializer=_end_with, initargs=(os.getpid(),))
        futures = [pool.submit(call, task) for task in tasks[1:]]
    try:
        futures.reverse()
        while futures:
            yield futures.pop().result()
    finally:
        for future in futures:
            future.cancel()
        pool.shutdown()
        _inherited.clear()
