"""The plots of what each lever would give: the ranking, and gain against size."""

from textwrap import fill, shorten

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from kpd.advice.records import Advice, Curve, LeverResult
from kpd.advice.report import overview
from kpd.io.figures import COLOURS, GREY, entitle, footnote, level, panels

_COLOURS = {1: COLOURS[0], 0: GREY, -1: COLOURS[1]}  # by the direction of a gain
_GAIN = "Net kidneys a year"
_MARKS = (
    "A dot is the median over the settings, and a line is a 90% range, in grey if it includes "
    "zero. We chose the sizes. Each panel has its own scale."
)


def _label(lever: LeverResult) -> str:
    """Return a lever's title above its size, both shortened to fit beside the axis."""
    lines = filter(None, (lever.title, lever.brief))
    return "\n".join(shorten(line, 42, placeholder="…") for line in lines)


def _ranking(axes: Axes, advice: Advice) -> None:
    for row, lever in enumerate(advice.ranked):
        colour = _COLOURS[lever.gain.direction]
        axes.plot([lever.gain.low, lever.gain.high], [row, row], color=colour, lw=2, alpha=0.5)
        axes.plot(lever.gain.median, row, "o", color=colour, ms=5)
    labels = [_label(lever) for lever in advice.ranked]
    axes.set_yticks(range(len(labels)), labels, size=6, linespacing=0.9)
    axes.invert_yaxis()
    level(axes, x=0)
    axes.set_title(f"{fill(advice.title, 26)},\n{advice.pairs_per_year:.0f} new pairs a year")
    axes.set_xlabel(_GAIN)


def ranking_figure(advices: list[Advice]) -> Figure:
    rows = max((len(advice.ranked) for advice in advices), default=0)
    figure, made = panels(len(advices), 2, 1 + 0.2 * rows)
    for axes, advice in zip(made, advices, strict=True):
        _ranking(axes, advice)
    entitle(figure, overview.ranking_title(advices))
    footnote(figure, _MARKS)
    return figure


def draw_curve(axes: Axes, curve: Curve) -> None:
    doses = [point.dose for point in curve.doses]
    lows = [point.gain.low for point in curve.doses]
    highs = [point.gain.high for point in curve.doses]
    axes.fill_between(doses, lows, highs, color=COLOURS[0], alpha=0.15, lw=0)
    axes.plot(doses, [point.gain.median for point in curve.doses], "o-", color=COLOURS[0], ms=4)
    axes.axhline(curve.level, color=COLOURS[1], lw=1, ls="--")
    level(axes, y=0)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=not curve.is_share))
    if curve.is_share:
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set(xlabel=fill(curve.dose_name, 40), ylabel=_GAIN)
