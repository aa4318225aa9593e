"""Solves in the background, so that the clock or Ctrl-C can take the best matching so far."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread

from kpd.matching.graph import Monitor, Solution

Show = Callable[[Solution, float], None]
_TICK = 0.25
_GRACE = 0.5  # for the solver to stop by itself; after that it is left to stop in the background


def solve_until(
    solve: Callable[[Monitor], Solution], seconds: float | None, show: Show | None
) -> tuple[Solution, bool]:
    """The solution, and whether Ctrl-C ended the search."""
    monitor = Monitor()
    answer = Future[Solution]()
    start = time.monotonic()
    deadline = math.inf if seconds is None else start + seconds

    def work() -> None:
        try:
            answer.set_result(solve(monitor))
        except BaseException as error:
            answer.set_exception(error)

    interrupted = False
    try:
        Thread(target=work, name="kpd-solver", daemon=True).start()
        while time.monotonic() < deadline:
            left = max(deadline - time.monotonic(), 0)
            if wait([answer], min(left, _TICK)).done:
                break
            if show:
                show(monitor.latest(), time.monotonic() - start)
    except KeyboardInterrupt:
        interrupted = True
    monitor.stop[0] = True
    has_stopped = wait([answer], _GRACE).done
    solution = answer.result() if has_stopped else monitor.latest()
    return solution, interrupted
