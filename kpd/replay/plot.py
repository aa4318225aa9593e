"""A replay's transplants over time, and their change in each class under other rules."""

from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kpd.io.figures import COLOURS, GREY, WIDTH, footnote, our_style, save, style
from kpd.replay.history import MONTH
from kpd.replay.results import Replay, Transplants

_POINTS = 400
_LABEL_WIDTH = 32  # in characters
_FIRST_YEAR = 1970


def _style(place: int) -> dict[str, Any]:
    """Return a line's style. Black and grey are kept for what happened and today's rules."""
    if place >= COLOURS.index("#000000"):
        place += 2
    return style(place)


def _over_time(axes: Axes, replay: Replay) -> None:
    """Draw the running totals. Only today's has its range, since the others would hide it."""
    surgeries = [each.days[each.received] for each in replay.cases]
    known = np.concatenate([replay.history.rounds[:1], *surgeries])
    days = np.linspace(known.min() - MONTH, known.max() + MONTH, _POINTS)
    years = days / (12 * MONTH)
    if replay.history.is_dated:
        years += _FIRST_YEAR

    def draw(each: Transplants, **line: Any) -> None:
        so_far = np.array([np.sort(run).searchsorted(days, "right") for run in each.days])
        axes.plot(years, so_far.mean(0), **line)
        if each is replay.today:
            _, low, high = np.array([*map(replay.range_of, so_far.T)]).T
            axes.fill_between(years, low, high, color=GREY, alpha=0.25, linewidth=0)

    if replay.real:
        draw(replay.real, color="black", linestyle="--", linewidth=1.3, zorder=4)
    draw(replay.today, color=GREY, linewidth=2.2, zorder=3)
    for place, other in enumerate(replay.others):
        draw(other, linewidth=1.1, markersize=3.5, markevery=[_POINTS - 1], **_style(place))
    axes.set(title="Transplants so far", xlabel="" if replay.history.is_dated else "Years")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.ticklabel_format(useOffset=False)


def _changes(axes: Axes, replay: Replay) -> None:
    count = len(replay.others)
    for place, other in enumerate(replay.others):
        classes = replay.differences(other)
        value, low, high = np.array([*map(replay.range_of, classes.values())]).T
        rows = np.arange(len(classes)) + 0.7 * ((place + 0.5) / count - 0.5)
        axes.hlines(rows, low, high, color=_style(place)["color"], linewidth=1)
        axes.plot(value, rows, linestyle="", markersize=3.5, **_style(place))
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set_yticks(range(len(classes)), [fill(name, _LABEL_WIDTH) for name in classes])
    axes.set(title="Change in transplants from today's rules", ylim=(len(classes) - 0.5, -0.5))


def draw_replay(replay: Replay, path: Path) -> None:
    with our_style():
        height = max(3.2, 0.22 * len(replay.classes()) * bool(replay.others))
        figure = Figure(figsize=(WIDTH, height + 0.3 * len(replay.others)))
        panels = figure.subplots(1, 2 if replay.others else 1, squeeze=False)[0]
        _over_time(panels[0], replay)
        if replay.others:
            _changes(panels[1], replay)
        names = [fill(case.name, _LABEL_WIDTH) for case in replay.cases]
        figure.legend(panels[0].lines, names, loc="outside lower center", ncols=3)
        runs = replay.runs
        footnote(
            figure,
            f"Means of {runs} runs. A band or bar holds at least {replay.confidence:.0%} of them.",
        )
        save(figure, path)
