"""The plot that sets each test's published value beside the model's range."""

from collections.abc import Callable
from textwrap import fill

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kpd.advice.records import Check, Validation
from kpd.advice.report.validation import by_form, can_judge, record
from kpd.io.figures import COLOURS, GREY, entitle, panels

_GROUPS = {
    "unseen": "Unseen: first run when the model was final",
    "seen": "Seen: they guided the model, so prove less",
}
_COLOURS = {"met": COLOURS[0], "missed": COLOURS[1], "undecided": GREY}
_LABELS, _PUBLISHED = -3.0, -0.45  # where these columns start, if a row's scale is from 0 to 1
_VERDICT, _FORM_WIDTH = 1.06, 1.7
_KEY = (
    "The black mark is the published value, and the bar holds nine in ten of the model's runs. A "
    "test is met if the mark is on the bar. Two bars are two readings of an unclear source. Each "
    "row has its own scale, which includes zero."
)


def _bars(
    axes: Axes, row: float, left: float, check: Check, verdict: str, scale: Callable[[float], float]
) -> None:
    """Draw one form's result for one test, in the column that starts at `left`."""
    colour = _COLOURS[verdict]
    ranges = [found for found in check.readings if found]
    axes.plot([left, left + 1], [row, row], color="#dddddd", lw=0.6, zorder=0)
    height = 0.44 / max(len(ranges), 1)
    for place, found in enumerate(ranges):
        middle = row - 0.22 + (place + 0.5) * height
        width = max(scale(found.high) - scale(found.low), 0.005)
        axes.barh(middle, width, 0.85 * height, left + scale(found.low), color=colour, alpha=0.5)
    axes.plot(left + scale(check.figure.value), row, "|", color="black", ms=11, mew=1.2)
    axes.text(left + _VERDICT, row, verdict.capitalize(), size=7, color=colour, va="center")


def _row(axes: Axes, row: float, validation: Validation, place: int) -> None:
    forms = [each for (each,) in by_form([validation]).values()]
    check = validation.checks[place]
    published = check.figure.value
    ranges = [found for form in forms for found in form.checks[place].readings if found]
    values = [0, published, *(end for found in ranges for end in (found.low, found.high))]

    def scale(value: float) -> float:
        return (value - min(values)) / (max(values) - min(values) or 1)

    label = fill(f"{validation.preset.title}: {check.heading}", 52)
    axes.text(_LABELS, row, label, size=6.5, va="center")
    axes.text(_PUBLISHED, row, f"{published:g}".replace("-", "−"), size=7, va="center")
    for column, form in enumerate(forms):
        verdict = form.checks[place].verdict if can_judge(form) else "undecided"
        _bars(axes, row, column * _FORM_WIDTH, form.checks[place], verdict, scale)


def _tests(validations: list[Validation], kind: str) -> list[tuple[Validation, int]]:
    return [
        (validation, place)
        for validation in validations
        for place, check in enumerate(validation.checks)
        if check.kind == kind
    ]


def tests_figure(validations: list[Validation]) -> Figure:
    groups = {heading: _tests(validations, kind) for kind, heading in _GROUPS.items()}
    groups = {heading: tests for heading, tests in groups.items() if tests}
    forms = [form or "The model" for form in by_form(validations)]
    rows = sum(len(tests) + 1 for tests in groups.values())
    figure, (axes,) = panels(1, 1, 1.1 + 0.28 * rows)
    axes.text(_PUBLISHED, -0.5, "Published", size=7, style="italic", va="center")
    for column, form in enumerate(forms):
        axes.text(column * _FORM_WIDTH + 0.1, -0.5, form, size=7, style="italic", va="center")
    row = 0
    for heading, tests in groups.items():
        axes.text(_LABELS, row + 0.1, heading, size=8.5, weight="bold", va="center")
        for line, (validation, place) in enumerate(tests, row + 1):
            _row(axes, line, validation, place)
        row += len(tests) + 1
    axes.set_xlim(_LABELS, len(forms) * _FORM_WIDTH)
    axes.text(_LABELS, -1.7, fill(_KEY, 125), size=7, style="italic", va="center")
    axes.set_ylim(rows - 0.5, -2.3)
    axes.set_axis_off()
    entitle(figure, record(validations))
    return figure
