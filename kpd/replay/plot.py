"""A replay's transplants over time, and who gains and who loses under other rules."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kpd.io.figures import COLOURS, GREY, WIDTH, footnote, our_style, save, style
from kpd.replay.history import MONTH
from kpd.replay.results import Replayed, Replays

_POINTS = 400
_FIRST_YEAR = 1970


def _style(place: int) -> dict[str, Any]:
    """Black and grey are taken, by what happened and by today's rules."""
    return style(place + 2 * (place >= COLOURS.index("#000000")))


def _over_time(axes: Axes, replays: Replays) -> None:
    """Only today's rules have their range drawn, since the others' would hide it."""
    sets = [*filter(None, [replays.real]), replays.today, *replays.others]
    known = np.concatenate([replays.history.rounds[:1], *(each.days[each.got] for each in sets)])
    days = np.linspace(known.min() - MONTH, known.max() + MONTH, _POINTS)
    years = days / (12 * MONTH) + _FIRST_YEAR * replays.history.is_dated

    def draw(each: Replayed, **line: Any) -> None:
        so_far = np.array([np.sort(run).searchsorted(days, "right") for run in each.days])
        axes.plot(years, so_far.mean(0), label=each.name, **line)
        if each is replays.today:
            _, low, high = np.array([*map(replays.spread, so_far.T)]).T
            axes.fill_between(years, low, high, color=GREY, alpha=0.25, linewidth=0)

    if replays.real:
        draw(replays.real, color="black", linestyle="--", linewidth=1.3, zorder=4)
    draw(replays.today, color=GREY, linewidth=2.2, zorder=3)
    for place, other in enumerate(replays.others):
        draw(other, linewidth=1.1, markersize=3.5, markevery=[_POINTS - 1], **_style(place))
    axes.set(title="Transplants so far", xlabel="" if replays.history.is_dated else "Years")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.ticklabel_format(useOffset=False)


def _changes(axes: Axes, replays: Replays) -> None:
    classes = {"All": np.ones(replays.history.pairs, np.bool_), **replays.classes}
    count = len(replays.others)
    for place, other in enumerate(replays.others):
        value, low, high = np.array([replays.difference(other, c) for c in classes.values()]).T
        rows = np.arange(len(classes)) + 0.7 * ((place + 0.5) / count - 0.5)
        axes.hlines(rows, low, high, color=_style(place)["color"], linewidth=1)
        axes.plot(value, rows, linestyle="", markersize=3.5, **_style(place))
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set_yticks(range(len(classes)), list(classes))
    axes.set(title="Change in transplants from today's rules", ylim=(len(classes) - 0.5, -0.5))


def draw_replay(replays: Replays, path: Path) -> None:
    with our_style():
        figure = Figure(figsize=(WIDTH, 3.2 + 0.3 * len(replays.others)))
        panels = figure.subplots(1, 1 + bool(replays.others), squeeze=False)[0]
        _over_time(panels[0], replays)
        if replays.others:
            _changes(panels[1], replays)
        figure.legend(loc="outside lower center", ncols=3)
        runs = len(replays.today.days)
        footnote(
            figure,
            f"Means of {runs} runs. A band or bar holds at least {replays.confidence:.0%} of them.",
        )
        save(figure, path)
