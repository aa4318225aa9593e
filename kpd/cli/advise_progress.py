"""Shows how far `kpd advise` has come: as one bar on a terminal, and elsewhere in a few lines."""

import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from kpd.advice.forecast import Work, rounds_left
from kpd.advice.runner import Values
from kpd.advice.stages import Stage
from kpd.parallel import progress_bar

Show = Callable[[float, str], None]
"""A function that is told the share of the work that is done, and some words on the rest."""
_BAR = "{percentage:3.0f}% |{bar:15}| {desc}"
_LINES_AT = (0.02, 0.25, 0.5, 0.75)  # shares of the work


def _time_left(seconds: float) -> str:
    """Say it no more exactly than it is known."""
    minutes = round(seconds / 60)
    if minutes >= 100:
        return f"about {round(minutes / 60)} hours left"
    if minutes >= 2:
        return f"about {minutes} minutes left"
    return f"about {max(int(round(seconds, -1)), 10)} seconds left"


class Tracker:
    """A runner's `progress`. It counts only this command's work, and not what was saved."""

    def __init__(self, expected: Mapping[Stage, Work], counts: Counter[str], show: Show) -> None:
        self.expected = expected
        self.counts = counts  # the runner's own
        self.show = show
        self.share = 0.0
        self.began: float | None = None
        self.timed_rounds = 0

    def __call__(
        self, results: Iterable[Values], rounds: list[int], stage: str
    ) -> Iterator[Values]:
        counts = self.counts + Counter({stage: len(rounds)})
        left = sum(rounds) + rounds_left(self.expected, stage, counts)
        for result, its_rounds in zip(results, rounds, strict=True):
            self.share += (1 - self.share) * its_rounds / left  # so no new forecast sets it back
            left -= its_rounds
            if self.began is None:  # the first case may have had to compile the matcher
                self.began = time.monotonic()
            else:
                self.timed_rounds += its_rounds
                seconds = left * (time.monotonic() - self.began) / self.timed_rounds
                self.show(self.share, f"{_time_left(seconds)}; {stage}")
            yield result


def _in_lines() -> Show:
    shares = list(_LINES_AT)

    def show(share: float, words: str) -> None:
        if shares and share >= shares[0]:
            print(f"kpd: {share:.0%} done, {words}", file=sys.stderr, flush=True)
            shares[:] = [later for later in shares if later > share]

    return show


@contextmanager
def display() -> Iterator[Show]:
    """Yield the way to show progress. A bar makes way for warnings, and is gone at the end."""
    if not sys.stderr.isatty():
        yield _in_lines()
        return
    # With a delay, it first appears with a result, and so after any word from the compiler.
    bar: tqdm[None] = progress_bar(
        total=1, bar_format=_BAR, leave=False, dynamic_ncols=True, miniters=0, delay=0.1
    )
    with bar, warnings.catch_warnings():
        show_warning = warnings.showwarning

        def warn(*about: Any) -> None:
            bar.clear()
            show_warning(*about)

        def show(share: float, words: str) -> None:
            bar.set_description_str(words, refresh=False)
            bar.update(min(share, 1) - bar.n)

        warnings.showwarning = warn  # type: ignore[assignment]
        yield show
