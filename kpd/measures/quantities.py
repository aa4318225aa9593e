"""The kinds of column that a table can have, and the plainest ways to work one out."""

from collections.abc import Callable
from dataclasses import dataclass

from kpd.measures import classes
from kpd.measures.estimates import Sample, ratio
from kpd.measures.results import CaseResult

Quantity = Callable[[CaseResult], Sample]
KIDNEYS_NOTE = (
    "Kidneys are paired transplants plus kidneys passed to the deceased-donor list. An altruist "
    "still waiting at the end has given none."
)


@dataclass(frozen=True)
class Measure:
    """A number with an interval. `of` raises NotRun where the table lacks a case that it needs."""

    heading: str
    of: Quantity
    note: str = ""
    needs_bounds: bool = False


@dataclass(frozen=True)
class Spread:
    """Several measures side by side, which depend on the table's cases."""

    heading: str
    columns: Callable[[list[CaseResult]], dict[str, Measure]]


@dataclass(frozen=True)
class NamedValues:
    """Named values in one cell."""

    heading: str
    of: Callable[[CaseResult], classes.Shifts | dict[str, list[float]] | None]


def mean_of(name: str) -> Quantity:
    return lambda o: o.mean(name)


def sum_of(name: str, part: slice) -> Quantity:
    return lambda o: o.mean(name)[:, part].sum(1)


def per(above: str, below: str, scale: float = 1) -> Quantity:
    return lambda o: scale * o.pooled(lambda m: ratio(m[above], m[below]))
