"""The figures of what each lever would give."""

from textwrap import fill

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from kpd.advice.records import FEWEST_SETTINGS, Advice, Curve
from kpd.report import advice_words as words
from kpd.report.axes import level, panels
from kpd.report.style import COLOURS

_GAIN = "Net kidneys a year"
_UNSURE = "#8a8a8a"


def _ranking(axes: Axes, advice: Advice) -> None:
    for row, lever in enumerate(advice.levers):
        colour = (_UNSURE, COLOURS[0], COLOURS[1])[lever.gain.direction]
        axes.plot([lever.gain.low, lever.gain.high], [row, row], color=colour, lw=2, alpha=0.5)
        axes.plot(lever.gain.median, row, "o", color=colour, ms=5)
    axes.set_yticks(range(len(advice.levers)), [lever.title for lever in advice.levers])
    axes.invert_yaxis()
    level(axes, x=0)
    axes.set_title(f"{advice.title}, {advice.pairs_per_year:.0f} new pairs a year", size=9)
    axes.set_xlabel(_GAIN)


def _winners(advices: list[Advice]) -> str:
    """Names the lever that comes first most often, among those that surely gain."""
    if min(advice.settings for advice in advices) < FEWEST_SETTINGS:
        return "Too few settings were run to rank the levers"
    firsts = [a.levers[0].title for a in advices if a.levers and a.levers[0].gain.direction > 0]
    if not firsts:
        return "No lever is sure to give more kidneys"
    best = max(firsts, key=firsts.count)
    where = f" in {firsts.count(best)} of {len(advices)} programmes" * (len(advices) > 1)
    return f"{words.in_a_sentence(best)} gives the most kidneys{where}"


def ranking_figure(advices: list[Advice]) -> Figure:
    figure, made = panels(len(advices), 2, 3.6)
    figure.set_figwidth(5.5 * min(len(advices), 2) + 1)
    for axes, advice in zip(made, advices, strict=True):
        _ranking(axes, advice)
    figure.suptitle(_winners(advices), weight="bold")
    figure.supxlabel(
        "A dot is the median, and a line the 90% range. Grey ranges hold zero.", size=8
    )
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
    axes.set(xlabel=fill(curve.dose_name, 32), ylabel=_GAIN)


def doses_figure(advices: list[Advice]) -> Figure:
    columns = max(1, *(len(advice.curves) for advice in advices))
    figure, made = panels(columns * len(advices), columns, 2.5)
    for axes in made:
        axes.set_axis_off()
    for row, advice in enumerate(advices):
        for axes, curve in zip(made[row * columns :], advice.curves, strict=False):
            axes.set_axis_on()
            draw_curve(axes, curve)
            axes.set_title(fill(f"{advice.title}: {curve.title}", 36), size=9)
    figure.suptitle("What a lever gives depends on how far it is taken", weight="bold")
    note = "The dashed line is the break-even: the best other lever, or for bridge donors no gain."
    figure.supxlabel(note, size=8)
    return figure
