"""The parts of which the study's figures are made. Bars and bands are the tables' intervals."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kpd.analysis.measures import measure
from kpd.analysis.outcomes import NotRun, Outcome, Results
from kpd.report.style import MARKERS, style

MATCHED = "Patients transplanted (%)"


@dataclass(frozen=True)
class Canvas:
    """The results, and the config's policies, whose order gives each its colour in all figures."""

    results: Results
    policies: list[str]

    def look(self, outcome: Outcome) -> dict[str, Any]:
        look = style(self.policies.index(outcome.name)) | {"label": title(outcome)}
        if outcome.accounting == "oldest":
            look |= {"linestyle": "--", "markerfacecolor": "white"}
        return look


def shade(index: int, count: int) -> dict[str, Any]:
    """For ordered classes, such as bands. No policy has these colours."""
    colour = mpl.colormaps["viridis"](0.9 * index / max(count - 1, 1))
    return {"color": colour, "marker": MARKERS[index % len(MARKERS)]}


def title(outcome: Outcome) -> str:
    return outcome.name + (", oldest" if outcome.accounting == "oldest" else "")


def panels(
    count: int, columns: int, height: float = 3.3, **share: Any
) -> tuple[Figure, list[Axes]]:
    columns = max(1, min(count, columns))
    rows = max(1, -(-count // columns))
    figure = Figure(figsize=(max(8, min(11, 4.5 * columns)), height * rows + 0.5))
    made = list(figure.subplots(rows, columns, squeeze=False, **share).flat)
    for unused in made[count:]:
        unused.set_axis_off()
    return figure, made[:count]


def grouped(cases: Iterable[Outcome], key: Callable[[Outcome], Any]) -> dict[Any, list[Outcome]]:
    groups: dict[Any, list[Outcome]] = {}
    for outcome in cases:
        groups.setdefault(key(outcome), []).append(outcome)
    return groups


def point(outcome: Outcome, name: str) -> tuple[float, float]:
    """A measure and its margin. The value is NaN, and so not drawn, where there is none."""
    try:
        value, margin = outcome.estimate(measure(outcome, name))
    except NotRun:
        value = margin = None
    return value if value is not None and np.isfinite(value) else np.nan, margin or 0.0


def curve(
    axes: Axes, cases: list[Outcome], x: Callable[[Outcome], Any], y: str, **look: Any
) -> None:
    cases = sorted(cases, key=x)
    values, margins = zip(*(point(outcome, y) for outcome in cases), strict=True)
    axes.errorbar([*map(x, cases)], values, margins, capsize=2, ms=4, lw=1.2, **look)


def level(axes: Axes, *, x: float | None = None, y: float | None = None) -> None:
    for draw, value in ((axes.axvline, x), (axes.axhline, y)):
        if value is not None:
            draw(value, color="#bbbbbb", lw=0.8, zorder=0)


def legend(figure: Figure, made: list[Axes], heading: str = "") -> None:
    """One legend for all panels."""
    entries: dict[str, Any] = {}
    for axes in made:
        handles: list[Any] = [*axes.containers, *axes.lines]
        for handle in handles:
            label = str(handle.get_label())
            if not label.startswith("_"):
                entries.setdefault(label, handle)
    if entries:
        figure.legend([*entries.values()], [*entries], loc="outside right center", title=heading)
