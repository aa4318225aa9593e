"""The figures of what to do."""

from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kpd.analysis.levers import GAIN, ranked_levers
from kpd.analysis.outcomes import Outcome
from kpd.report.axes import (
    Canvas,
    legend,
    level,
    panels,
    point,
    shade,
    title,
)


def _balance(canvas: Canvas, axes: Axes) -> None:
    cases = canvas.results.select("tuned", lambda o: (o.rule, o.weight) != ("kpd", 0))
    for row, outcome in enumerate(cases):
        colour = canvas.look(outcome)["color"]
        value, margin = point(outcome, "kidneys_vs_kpd")
        axes.barh(row, value, 0.6, xerr=margin, color=colour, ecolor="#555555")
        paired = point(outcome, "transplants_vs_kpd")[0]
        axes.plot(paired, row, "o", mfc="white", mec="black", label="Paired patients alone")
    axes.set_yticks(range(len(cases)), [fill(title(o), 24) for o in cases])
    axes.invert_yaxis()
    level(axes, x=0)
    axes.set_xlabel("Kidneys more than KPD, the list's included (per run)")
    axes.legend(axes.lines[-2:-1], ["Paired patients alone"], loc="best")


def _levers(axes: Axes, cases: list[Outcome], name: str, order: list[str]) -> None:
    """A row for each lever, with a point for each programme."""
    ranked = ranked_levers(cases)
    for index, (programme, levers) in enumerate(ranked.items()):
        values, margins = np.array([point(lever, name) for lever in levers]).reshape(-1, 2).T
        rows = [order.index(o.label) + 0.7 * ((index + 0.5) / len(ranked) - 0.5) for o in levers]
        look: dict[str, Any] = shade(index, len(ranked)) | {"label": programme, "linestyle": "none"}
        axes.errorbar(values, rows, None, margins, ms=3.5, lw=1, **look)
    for row in range(0, len(order), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#f3f3f3", lw=0, zorder=-1)
    axes.set_yticks(range(len(order)), order)
    axes.set_ylim(max(len(order), 1) - 0.5, -0.5)
    level(axes, x=0)


def _lever_order(cases: list[Outcome]) -> list[str]:
    return [*dict.fromkeys(o.label for levers in ranked_levers(cases).values() for o in levers)]


_GAINED = "Kidneys gained per 100 incompatible pairs"


def summary(canvas: Canvas) -> Figure:
    known = canvas.results.cases
    figure, made = panels(len(known), 2, 4.2)
    figure.set_figwidth(6 * len(made))
    if "tuned" in known:
        _balance(canvas, made[0])
        made[0].set_title("Priorities, in the paper's model")
    if cases := known.get("levers"):
        _levers(made[-1], cases, GAIN, _lever_order(cases))
        made[-1].set(title="Changes, in programmes like the real ones", xlabel=_GAINED)
        made[-1].legend(loc="lower right")
    return figure


def levers(canvas: Canvas) -> Figure:
    cases = canvas.results.cases["levers"]
    figure, made = panels(3, 3, 5, sharey=True)
    shown = {GAIN: _GAINED, "difference(wait_all)": "Change in mean wait (months)"}
    shown["difference(sensitised_rate)"] = "Change in top cPRA band matched (points)"
    for axes, (name, label) in zip(made, shown.items(), strict=True):
        _levers(axes, cases, name, _lever_order(cases))
        axes.set_xlabel(fill(label, 26))
    legend(figure, made)
    return figure
