"""The parts of which the study's figures are made. Bars and bands are the tables' intervals."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from textwrap import fill
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kpd.io.figures import MARKERS, level, style
from kpd.io.tables import Estimate, show
from kpd.measures.phrases import Phrases
from kpd.measures.quantities import Quantity
from kpd.measures.results import CaseResult, NotRun, Results

MATCHED = "Patients transplanted (%)"
DEMO_TITLE = "This is a demo, and its runs are too few for a conclusion"


class Finding(NamedTuple):
    figure: Figure
    point: str  # the sentence that becomes its title
    shown: list[CaseResult]


@dataclass(frozen=True)
class Canvas:
    """The results, and the config's policies, whose order gives each its colour in all figures."""

    results: Results
    policies: list[str]

    @property
    def say(self) -> Phrases:
        return Phrases(self.results)

    def look(self, outcome: CaseResult) -> dict[str, Any]:
        return style(self.policies.index(outcome.name)) | {"label": outcome.name}

    def cases(
        self, experiment: str, test: Callable[[CaseResult], bool] | None = None
    ) -> list[CaseResult]:
        """Return an experiment's cases in which each altruist gives once, or else all of them."""
        found = self.results.select(experiment, test)
        if not found:
            raise NotRun
        return [outcome for outcome in found if outcome.accounting == "donor"] or found


def shade(index: int, count: int) -> dict[str, Any]:
    """Return the colour and marker of an ordered class, such as a band. No policy has these."""
    colour = mpl.colormaps["viridis"](0.9 * index / max(count - 1, 1))
    return {"color": colour, "marker": MARKERS[index % len(MARKERS)]}


def grouped(
    cases: Iterable[CaseResult], key: Callable[[CaseResult], Any]
) -> dict[Any, list[CaseResult]]:
    groups: dict[Any, list[CaseResult]] = {}
    for outcome in cases:
        groups.setdefault(key(outcome), []).append(outcome)
    return groups


def point(outcome: CaseResult, quantity: Quantity) -> tuple[float, float]:
    """Return a quantity and its margin. A value that is missing is NaN, and so is not drawn."""
    try:
        value, margin = outcome.estimate(quantity(outcome))
    except NotRun:
        value = margin = None
    return value if value is not None and np.isfinite(value) else np.nan, margin or 0.0


def curve(
    axes: Axes, cases: list[CaseResult], x: Callable[[CaseResult], Any], y: Quantity, **look: Any
) -> None:
    cases = sorted(cases, key=x)
    values, margins = zip(*(point(outcome, y) for outcome in cases), strict=True)
    axes.errorbar([*map(x, cases)], values, margins, capsize=2, ms=4, lw=1.2, **look)


def bars(axes: Axes, rows: dict[str, tuple[float, float]], colour: str | list[str]) -> None:
    """Draw a bar for each label, from the top down, with its value written at its end."""
    values = [value for value, _ in rows.values()]
    margins = [margin for _, margin in rows.values()]
    drawn = axes.barh(range(len(rows)), values, 0.6, xerr=margins, color=colour, ecolor="#333333")
    axes.bar_label(drawn, [show(Estimate(value), 1) for value in values], padding=4)
    axes.set_yticks(range(len(rows)), [fill(label, 42) for label in rows])
    axes.invert_yaxis()
    axes.margins(x=0.1)
    level(axes, x=0)


def legend(figure: Figure, made: list[Axes], heading: str = "") -> None:
    """Add one legend for all panels: beside a single panel, or under several."""
    entries: dict[str, Any] = {}
    for axes in made:
        handles: list[Any] = [*axes.containers, *axes.lines]
        for handle in handles:
            label = str(handle.get_label())
            if not label.startswith("_"):
                entries.setdefault(label, handle)
    if not entries:
        return
    handles = [*entries.values()]
    if len(made) == 1:
        labels = [fill(label, 24) for label in entries]
        figure.legend(handles, labels, loc="outside right center", title=heading)
    else:
        labels = [fill(label, 36) for label in entries]
        side_by_side = 100 // (max(map(len, labels)) + 8)
        figure.legend(handles, labels, loc="outside lower center", ncols=max(2, side_by_side))
