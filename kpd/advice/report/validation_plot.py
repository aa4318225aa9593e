"""The plot that sets each test's published value beside the model's range."""

from textwrap import fill

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kpd.advice.records import Check, Validation
from kpd.advice.report.validation import can_judge, checks_of, record
from kpd.io.figures import COLOURS, GREY, entitle, panels

_GROUPS = {
    "unseen": "Unseen: first run when the model was final",
    "seen": "Seen: they guided the model, so prove less",
}
_COLOURS = {"met": COLOURS[0], "missed": COLOURS[1], "undecided": GREY}
_SCALE = 1.0  # the width of a row's scale, which starts at 0
_LABELS, _PUBLISHED, _OURS, _VERDICTS = -2.15, 1.1, 1.5, 2.15  # where the other columns start
_KEY = (
    "The black mark is the published value, and the bar holds nine in ten of the model's runs. A "
    "test is met if the mark is on the bar. Two bars are two readings of an unclear source. Each "
    "row has its own scale."
)


def _number(value: float) -> str:
    if abs(value) >= 10:
        digits = 0
    elif abs(value) >= 1:
        digits = 1
    else:
        digits = 2
    return f"{value:z.{digits}f}".replace("-", "−")


def _row(axes: Axes, row: float, validation: Validation, check: Check) -> None:
    published = check.figure.value
    ranges = [found for found in check.readings if found]
    values = [0, published, *(end for found in ranges for end in (found.low, found.high))]
    least = min(values)
    per_unit = _SCALE / (max(values) - least or 1)
    verdict = check.verdict if can_judge(validation) else "undecided"
    colour = _COLOURS[verdict]
    label = fill(f"{validation.preset.title}: {check.heading}", 56)
    axes.text(_LABELS, row, label, size=7, va="center")
    axes.plot([0, _SCALE], [row, row], color="#dddddd", lw=0.6, zorder=0)
    height = 0.44 / max(len(ranges), 1)
    for place, found in enumerate(ranges):
        middle = row - 0.22 + (place + 0.5) * height
        left, right = ((end - least) * per_unit for end in (found.low, found.high))
        axes.barh(middle, max(right - left, 0.005), 0.85 * height, left, color=colour, alpha=0.5)
    x = (published - least) * per_unit
    axes.plot(x, row, "|", color="black", ms=11, mew=1.2)
    ours = "\n".join(f"{_number(found.low)} to {_number(found.high)}" for found in ranges)
    axes.text(_PUBLISHED, row, f"{published:g}".replace("-", "−"), size=7, va="center")
    axes.text(_OURS, row, ours, size=7, va="center", color=colour)
    axes.text(_VERDICTS, row, verdict.capitalize(), size=7.5, color=colour, va="center")


def tests_figure(validations: list[Validation]) -> Figure:
    groups = {
        heading: [(each, check) for each in validations for check in checks_of([each], kind)]
        for kind, heading in _GROUPS.items()
    }
    groups = {heading: tests for heading, tests in groups.items() if tests}
    rows = sum(len(tests) + 1 for tests in groups.values())
    figure, (axes,) = panels(1, 1, 0.9 + 0.28 * rows)
    row = 0
    for heading, tests in groups.items():
        axes.text(_LABELS, row + 0.1, heading, size=8.5, weight="bold", va="center")
        for x, column in ((_PUBLISHED, "Published"), (_OURS, "The model")):
            axes.text(x, row + 0.2, column, size=7, style="italic", va="center")
        for place, (validation, check) in enumerate(tests, row + 1):
            _row(axes, place, validation, check)
        row += len(tests) + 1
    axes.set_xlim(_LABELS, _VERDICTS + 0.42)
    axes.text(_LABELS, -1.3, fill(_KEY, 125), size=7, style="italic", va="center")
    axes.set_ylim(rows - 0.5, -1.9)
    axes.set_axis_off()
    entitle(figure, record(validations))
    return figure
