"""What a lever is: a change that a programme could make, at a size. `bundled.py` has ours."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from kpd.config.changes import Changes, changed
from kpd.config.setup import Setup
from kpd.errors import InputError

ALREADY = "The programme has this already."


class Cost(NamedTuple):
    """A lever's cost: the change in `column`, less that in `less`. Some costs have no column."""

    unit: str = ""
    column: str = ""
    less: str = ""
    sign: int = 1
    is_size: bool = False  # whether it only restates the size of the change


class Obstacle(NamedTuple):
    """A condition under which a lever cannot be tried."""

    holds: Callable[[Setup], object]
    reason: str


class Risk(NamedTuple):
    """A config key whose value could undo a lever's gain, and the shares at which it is tried."""

    key: str
    name: str
    shares: tuple[float, ...]


class Unit(NamedTuple):
    """People or kidneys that a programme can count, and of which it could get more each year."""

    key: str  # in a question
    one: str  # as in "for each altruist"
    many: str  # as in "5 more altruists a year"
    at_size_one: Callable[[Setup], float]  # how many a year a lever of that size brings
    add: Callable[[Setup, float], Changes]  # for so many a year


class Lever(NamedTuple):
    """A change that a programme could make, at one size."""

    title: str
    description: str  # it may have a place for the size
    changes: Callable[[Setup, float], Changes]  # for a programme and a size
    size: float = 1.0  # a float is shown as a percent, and an int as a count
    unit: str = ""  # what the size measures
    other_sizes: tuple[float, ...] = ()
    obstacles: tuple[Obstacle, ...] = ()
    cost: Cost = Cost()
    risk: Risk | None = None
    is_switch: bool = False  # whether a programme that has it already is modelled with it
    per: Unit | None = None
    brief: str = ""  # its size in a few words, if neither its title nor `per` gives that
    any_size: str = ""  # its title at other sizes, if `title` names the usual one
    like: tuple[str, ...] = ()  # for a question: the levers that set the same keys

    def amount(self, setup: Setup) -> float:
        """Return how many of its units the lever brings in a year."""
        return self.size * self.per.at_size_one(setup) if self.per else 0.0

    def in_brief(self, amount: float | None) -> str:
        if self.per and amount is not None:
            return f"{round(amount, 1 if amount < 20 else None):g} {self.per.many}"
        return self.brief.format(self.size)

    def obstacle(self, setup: Setup) -> str:
        """Return why the lever cannot be tried, or an empty string if it can."""
        return next((each.reason for each in self.obstacles if each.holds(setup)), "")


Levers = Mapping[str, Lever]
"""Levers by their ids."""


def periods_a_year(setup: Setup) -> float:
    return 12 / setup.programme.period_months


def pairs_a_year(setup: Setup) -> float:
    return setup.programme.pair_rate * periods_a_year(setup)


def levers_named(levers: Levers, names: Iterable[str], where: str) -> dict[str, Lever]:
    try:
        return {name: levers[name] for name in names}
    except KeyError as name:
        raise InputError(f"{where}: {name} is not one of the levers {', '.join(levers)}") from None


def changes_by(levers: Iterable[Lever], setup: Setup) -> Changes:
    """Return the levers' changes, each sized by the programme as it is without the others."""
    changes: Changes = {}
    for lever in levers:
        changes |= lever.changes(setup, lever.size)
    return changes


def with_levers(setup: Setup, levers: Iterable[Lever], where: str) -> Setup:
    """Apply these levers. One that the programme does not allow changes nothing."""
    allowed = [lever for lever in levers if not lever.obstacle(setup)]
    return changed(setup, changes_by(allowed, setup), where)
