"""What the search, the checks and the trials of levers find. Pages and tables read only these."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from kpd.config.preset import Preset, ReportedFigure
from kpd.config.setup import Setup
from kpd.io.files import Stored

FEWEST_SETS = 19
"""With fewer parameter sets, not even their whole spread holds nine in ten further values."""
Rates = dict[str, int | float]
"""A parameter set: a value for each unknown rate."""


class Range(Stored):
    """The median of some values, and the range that holds nine in ten of them."""

    median: float
    low: float
    high: float

    @property
    def direction(self) -> int:
        """1 or −1 if the whole range is on that side of zero, and otherwise 0."""
        return (self.low > 0) - (self.high < 0)


def range_of(values: ArrayLike) -> Range | None:
    """Return the median and the 90% range of the values that are finite, if any are."""
    known = np.asarray(values, float)
    known = known[np.isfinite(known)]
    if not len(known):
        return None
    # By this rule a further value falls inside with that chance, however few there are.
    low, median, high = np.quantile(known, (0.05, 0.5, 0.95), method="weibull").tolist()
    return Range(median=median, low=low, high=high)


class Miss(Stored):
    """A fitted figure, and its value in the parameter set that comes nearest to all of them."""

    figure: ReportedFigure
    nearest: float | None


class FittedRates(Stored):
    """The parameter sets that a search kept."""

    rates: Rates  # one central parameter set
    kept: list[Rates]  # those that fit, and then the nearest if they are too few
    fitting: int  # how many of them do fit
    tried: int
    misses: list[Miss]  # if too few fit: the figures that stand most in the way
    thinned: list[Rates] = []  # those that fit with arcs thinned at random, in place of criteria

    def range_of(self, key: str) -> Range | None:
        return range_of([rates[key] for rates in self.kept])


class Check(Stored):
    """A published figure beside ours."""

    figure: ReportedFigure
    heading: str
    readings: list[Range | None]  # ours, in each reading of the source

    @property
    def ours(self) -> Range | None:
        return self.readings[0]

    @property
    def kind(self) -> Literal["fitted", "follows", "second-hand", "seen", "unseen"]:
        if self.figure.fit:
            return "fitted"
        if self.figure.follows:
            return "follows"
        if self.figure.second_hand:
            return "second-hand"
        return "seen" if self.figure.seen else "unseen"

    @property
    def verdict(self) -> Literal["met", "missed", "undecided"]:
        """A test is met if our range holds it in every reading. A fit has its own tolerance."""
        if self.figure.fit:
            low, high = self.figure.accepted
            return "met" if self.ours and low <= self.ours.median <= high else "missed"
        value = self.figure.value
        held = [bool(ours and ours.low <= value <= ours.high) for ours in self.readings]
        if all(held):
            return "met"
        return "undecided" if any(held) else "missed"


class Validation(Stored):
    """A programme's fit, and each of its figures beside ours."""

    preset: Preset
    setup: Setup  # at the central parameter set
    fit: FittedRates
    checks: list[Check]
    thinned_checks: list[Check] = []  # the same figures, in the sets of `fit.thinned`

    @property
    def thinned(self) -> "Validation | None":
        """The same for the thinned form, if that was fitted beside the form with criteria."""
        if not self.thinned_checks:
            return None
        sets = self.fit.thinned
        fit = self.fit.model_copy(update={"kept": sets, "fitting": len(sets), "thinned": []})
        thinned = {"fit": fit, "checks": self.thinned_checks, "thinned_checks": []}
        return self.model_copy(update=thinned)


class Dose(Stored):
    """A lever's gain at one size, or at one level of its risk."""

    dose: float
    gain: Range
    cost: float | None = None
    could_take_own_donor: float = 0


class Curve(Stored):
    """Gain against dose, and the dose at which the median gain comes to `level`."""

    lever: str
    title: str
    dose_name: str
    is_share: bool
    is_risk: bool  # whether a dose is how often the lever goes wrong, and not its size
    usual: float | None  # the dose at which the lever is ranked
    doses: list[Dose]
    level: float
    break_even: float | None


class LeverResult(Stored):
    """What one lever gives. Gains are net kidneys a year, and effects are changes in columns."""

    id: str
    title: str
    size: str  # in words
    brief: str  # the size in a few words, unless the title gives it
    gain: Range
    by_form: dict[str, Range | None]  # empty if the model was fitted in one form only
    luck: float  # the share of the range's variance that is Monte Carlo error
    runs: int  # in each parameter set
    unit: str  # one of what it brings more of, if that can be counted
    units: str
    amount: float | None  # how many of those a year
    per_unit: Range | None  # the mean gain for each
    among_best_three: float  # the share of the parameter sets
    beats_first: float  # the share in which it gains more than the lever that is ranked first
    altruists_own: float  # kidneys a year, which the gain leaves out
    could_take_own_donor: float  # patients a year, likewise
    cost: float | None
    cost_unit: str
    cost_is_size: bool = False  # whether the cost only restates the size of the change
    effects: dict[str, Range | None]
    like: tuple[str, ...]  # the ids of the bundled levers whose warnings apply to it


class LeftOut(Stored):
    """A lever that was not tried."""

    id: str
    title: str
    reason: str


class Together(Stored):
    """The gain from the best levers at once."""

    levers: list[str]
    gain: Range


class KeyUnknown(Stored):
    """The unknown rate that is most worth measuring."""

    key: str
    clear: bool  # whether its lead over each other unknown stands out from the noise


class Projection(Stored):
    """The next years, under one choice of changes. Each list has a value for each year."""

    name: str
    transplants: list[Range | None]  # to paired patients
    pool: list[Range | None]
    gain: Range | None  # net kidneys in all those years together


class Advice(Stored):
    """All that the trials of levers found for one programme."""

    title: str
    pairs_per_year: float
    transplants_per_year: float  # to paired patients, with no change
    net_kidneys_per_year: float | None = None  # with no change
    settings: int  # the number of parameter sets
    from_today: bool  # whether a gain is the mean of the next years, and not that of the long run
    levers: list[LeverResult]  # the best first
    questions: list[LeverResult]  # as they were asked
    left_out: list[LeftOut]
    together: Together | None
    curves: list[Curve]
    key_unknown: KeyUnknown | None
    outlook: list[Projection] = []  # the first is the programme as it is

    @property
    def ranked(self) -> list[LeverResult]:
        """The levers and the questions, the best first."""
        return sorted([*self.levers, *self.questions], key=lambda each: -each.gain.median)

    def percent(self, gain: float) -> float | None:
        """Return a gain as a percent of today's net kidneys, if there are any."""
        today = self.net_kidneys_per_year
        return 100 * gain / today if today and today > 0 else None
