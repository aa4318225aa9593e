"""The progress of advice, on made-up work whose rounds take a second each."""

import os
import re
import sys
import warnings
from collections import Counter
from contextlib import suppress
from types import SimpleNamespace

import pytest

from kpd.advice.forecast import Work
from kpd.advice.stages import Stage
from kpd.cli import advise_progress
from kpd.errors import reporting_warnings

EXPECTED = dict.fromkeys(Stage, Work(0, 0)) | {
    Stage.FIT: Work(100, 6),  # 10 minutes
    Stage.LEVERS: Work(60, 60),  # 60
    Stage.QUESTIONS: Work(10, 60),  # 10
    Stage.OUTLOOK: Work(20, 30),  # 10
}
BATCHES = [(Stage.FIT, 40), (Stage.FIT, 60), (Stage.LEVERS, 60), (Stage.QUESTIONS, 10)]
BATCHES += [(Stage.OUTLOOK, 20)]


@pytest.fixture
def work(monkeypatch):
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(advise_progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr("tqdm.std.time", lambda: clock.now / 2000)  # so that it seldom draws

    def simulate(rounds):
        for each in rounds:
            clock.now += each
            yield {}

    def work(show, batches=BATCHES, saved=None):
        counts = Counter(saved)
        tracker = advise_progress.Tracker(EXPECTED, counts, show)
        for stage, cases in batches:
            rounds = [EXPECTED[stage].rounds_each] * cases
            counts[stage] += len([*tracker(simulate(rounds), rounds, stage)])

    return work


def test_a_pipe_gets_four_lines_whose_times_allow_for_the_dearer_stages(work, capsys):
    with advise_progress.display() as show:
        work(show)
    assert capsys.readouterr().err.splitlines() == [
        "kpd: 2% done, about 88 minutes left; seeking settings that fit",
        "kpd: 26% done, about 67 minutes left; trying each change",
        "kpd: 50% done, about 45 minutes left; trying each change",
        "kpd: 76% done, about 22 minutes left; trying each change",
    ]


@pytest.mark.parametrize(
    ("saved", "batches", "minutes"),
    [
        ({Stage.FIT: 100, Stage.LEVERS: 50}, [(Stage.LEVERS, 10), *BATCHES[3:]], 30),
        ({Stage.FIT: 100, Stage.LEVERS: 60, Stage.OUTLOOK: 20}, [(Stage.QUESTIONS, 10)], 10),
    ],
)
def test_saved_work_is_neither_timed_nor_awaited(work, saved, batches, minutes):
    shown = []
    work(lambda *told: shown.append(told), batches, saved)
    share, words = shown[0]  # after two cases, of a minute each
    assert share == pytest.approx(2 / minutes) and f"about {minutes - 2} minutes" in words
    assert shown[-1][0] == pytest.approx(1)


def test_more_work_than_was_forecast_never_sets_the_bar_back(work):
    shares = []
    work(lambda share, _: shares.append(share), [(Stage.FIT, 300), *BATCHES])
    assert shares == sorted(shares) and shares[-1] == pytest.approx(1)


def test_a_terminal_gets_one_bar_which_makes_way_for_a_warning(work, monkeypatch):
    termios = pytest.importorskip("termios")
    screen, device = os.openpty()
    termios.tcsetwinsize(device, (24, 80))
    with os.fdopen(device, "w") as terminal, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        with reporting_warnings(), advise_progress.display() as show:
            warnings.simplefilter("always")
            work(show)
            warnings.warn("mind this", stacklevel=1)
    written = b""
    with os.fdopen(screen, "rb", 0) as reader, suppress(OSError):
        while more := reader.read(4096):
            written += more
    first, rest = written.decode().split("\r\n")
    *bars, blank, warning = filter(None, first.split("\r"))
    percents = [int(re.match(r" *(\d+)% \|.*\| about \d+ \w+ left; \w+", bar)[1]) for bar in bars]
    assert percents == sorted(percents) and percents[0] < 10 and percents[-1] > 90
    assert (blank.strip(), warning, rest.strip()) == ("", "kpd: warning: mind this", "")
