"""Spreads work over the cores, and runs child processes that do not outlive this one."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from tqdm import tqdm

T = TypeVar("T")
_inherited: list[Callable[[], Any]] = []
_cleanups: list[Callable[[], object]] = []  # to call if this process is ended from outside


def _clean_up() -> None:
    for cleanup in _cleanups[::-1]:
        cleanup()


def _terminate(*_: object) -> None:
    """Clean up, and then end the process as SIGTERM does by default."""
    _clean_up()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.raise_signal(signal.SIGTERM)


@contextmanager
def cleaning_up_on_sigterm() -> Iterator[None]:
    """Let SIGTERM call every thread's cleanups first, unless the program has its own handler.

    Only the main thread can set a handler, so it must enter this while another runs a solver.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, _terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def ending_with(cleanup: Callable[[], object]) -> Iterator[None]:
    """Call `cleanup` however the block ends: also by SIGTERM, or by a worker losing its parent."""
    with cleaning_up_on_sigterm():
        _cleanups.append(cleanup)
        try:
            yield
        finally:
            cleanup()
            _cleanups.remove(cleanup)


def run_child(command: Sequence[str], is_stopped: Callable[[], bool], **options: Any) -> int:
    """Run a program until it ends or `is_stopped`, and return its exit status."""
    with subprocess.Popen(command, **options) as child, ending_with(child.kill):
        while child.returncode is None and not is_stopped():
            with suppress(subprocess.TimeoutExpired):
                child.communicate(timeout=0.05)  # given a pipe, this wakes as soon as it ends
    return child.returncode


def _with_warnings(task: Callable[[], T]) -> tuple[T, list[str]]:
    """Return a task's result and its warnings, so that the parent process can give them."""
    with warnings.catch_warnings(record=True) as caught:
        result = task()
    return result, [str(each.message) for each in caught]


def _call_inherited(index: int) -> tuple[Any, list[str]]:
    return _with_warnings(_inherited[index])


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
    return Bar(items, **{"miniters": 1, **options})


def progress(items: Iterable[T], total: int, unit: str) -> Iterable[T]:
    """Pass the items on, with a progress bar if there is a terminal."""
    if not sys.stderr.isatty():
        return items
    return progress_bar(items, total=total, unit=unit, leave=False)


def _exit_with_parent(parent: int) -> None:
    """Make this worker exit once its parent process has ended, for whatever reason."""
    import psutil

    def wait_for_parent() -> None:
        try:
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                threading.Event().wait(0.2)
        finally:
            _clean_up()
            os._exit(1)

    threading.Thread(target=wait_for_parent, daemon=True).start()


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
        pool = ProcessPoolExecutor(workers, context, _exit_with_parent, (os.getpid(),))
        futures = [pool.submit(_call_inherited, index) for index in range(1, len(tasks))]
    else:
        import loky

        pool = loky.ProcessPoolExecutor(
            workers, initializer=_exit_with_parent, initargs=(os.getpid(),)
        )
        futures = [pool.submit(_with_warnings, task) for task in tasks[1:]]
    try:
        futures.reverse()
        while futures:
            result, messages = futures.pop().result()
            for message in messages:
                warnings.warn(message, stacklevel=1)
            yield result
    finally:
        for future in futures:
            future.cancel()
        pool.shutdown()
        _inherited.clear()
