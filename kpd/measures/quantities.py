"""The kinds of column that a table can have, and the simplest quantities to put in one."""

from collections.abc import Callable
from dataclasses import dataclass

from kpd.measures import classes
from kpd.measures.estimates import Sample, ratio
from kpd.measures.results import CaseResult

Quantity = Callable[[CaseResult], Sample]
KIDNEYS_NOTE = "Kidneys include the deceased-donor list's, but none from unused altruists."


@dataclass(frozen=True)
class Measure:
    """A number with an interval. `of` raises NotRun where the table lacks a case that it needs."""

    heading: str
    of: Quantity
    note: str = ""
    needs_bounds: bool = False
    definition: tuple[str, ...] = ()  # sentences for a caption, where the heading is not enough


@dataclass(frozen=True)
class Spread:
    """A group of measures side by side. The table's cases decide which it has."""

    heading: str
    columns: Callable[[list[CaseResult]], dict[str, Measure]]


@dataclass(frozen=True)
class NamedValues:
    """A column in which each cell lists several named values."""

    heading: str
    of: Callable[[CaseResult], classes.Shifts | dict[str, list[float]] | None]


def mean_of(name: str) -> Quantity:
    """Return the quantity that is the mean of a run's total."""
    return lambda o: o.mean(name)


def sum_of(name: str, part: slice) -> Quantity:
    """Return the quantity that is the mean of part of a run's list of counts, summed."""
    return lambda o: o.mean(name)[:, part].sum(1)


def per(above: str, below: str, scale: float = 1) -> Quantity:
    """Return the quantity that is the ratio of two totals, times `scale`."""
    return lambda o: scale * o.pooled(lambda m: ratio(m[above], m[below]))
