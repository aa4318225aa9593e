"""A real programme: what is assumed of it, what is unknown, and its published figures."""

from functools import cache
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from kpd.config.changes import Changes, Flat, flatten
from kpd.config.settings import MAX_RUNS
from kpd.config.setup import Setup
from kpd.schema import OrNone, Positive, Real, Section, key

_TOLERANCE = 0.05
_WIDE = 8  # from this ratio of its ends, a range is searched by factors and not by steps
RunCount = Annotated[Positive, Field(le=MAX_RUNS)]
Questions = dict[str, Annotated[Changes | None, OrNone]]
"""By name: values for dotted keys, for levers' ids and for units such as `more_altruists`."""


class SecondReading(Section):
    measure: str = key("", "Another column, if that is how the readings differ.")
    changes: Changes = key({}, "Further dotted keys, if that is how they differ.")


class ReportedFigure(Section):
    measure: str = key(..., "A column, such as `match_rate`.")
    value: Real = key(..., "As published.")
    title: str = key("", "Its name in tables, in place of the column's heading.")
    source: str = key(..., "Where it was published.")
    fit: bool = key(False, "Fit to this figure, or else keep it back as a test.")
    within: Annotated[tuple[Real, Real] | None, OrNone] = key(
        None, "The least and the most that the fit accepts; null is 5% either way."
    )
    seen: bool = key(False, "It has guided the model, so is counted apart from unseen tests.")
    follows: bool = key(False, "It follows from inputs and fitted figures, so is no test.")
    second_hand: bool = key(False, "It is unverified, so is shown as a warning and is no test.")
    changes: Changes = key({}, "Dotted keys that make the run like this figure's years.")
    lever: str = key("", "The id of the lever that it tests. A miss is a warning beside that.")
    against: Changes = key({}, "The figure is the gain over a run with these keys changed too.")
    in_percent: bool = key(False, "That gain is a percent, and not a difference.")
    second_reading: Annotated[SecondReading | None, OrNone] = key(
        None, "Where the source's method is not known: `{measure, changes}` for the other reading."
    )

    @property
    def readings(self) -> list["ReportedFigure"]:
        """The figure under each reading of its source. A fit uses the first."""
        other = self.second_reading
        if other is None:
            return [self]
        differences = {
            "measure": other.measure or self.measure,
            "changes": self.changes | other.changes,
        }
        return [self, self.model_copy(update=differences)]

    @property
    def accepted(self) -> tuple[float, float]:
        return self.within or (self.value * (1 - _TOLERANCE), self.value * (1 + _TOLERANCE))

    @model_validator(mode="after")
    def _valid(self) -> Self:
        low, high = self.accepted
        if (self.fit or self.within) and (not low <= self.value <= high or low == high):
            raise ValueError("`within` must be a range around the value, and 0 needs one")
        if self.fit + self.seen + self.follows + self.second_hand > 1:
            raise ValueError("a figure is at most one of fit, seen, follows and second_hand")
        if self.against and self.fit:
            raise ValueError("a figure with `against` can test the model, but cannot be fitted")
        if self.in_percent and not self.against:
            raise ValueError("in_percent has no effect without `against`")
        return self


@cache
def _types(path: str) -> set[str]:
    """Return the types that a dotted key takes, as JSON Schema names them."""
    section, _, name = path.partition(".")
    model = getattr(Setup(), section, None)
    if not isinstance(model, Section):
        return set()
    schema = model.model_json_schema()["properties"].get(name, {})
    return {choice.get("type") for choice in schema.get("anyOf", [schema])}


class Preset(Section):
    title: str = key(..., "Names the programme in tables.")
    base: str = key("", "A bundled preset or a config file, whose settings it starts from.")
    assume: Changes = key({}, "Values for dotted config keys. These are then not fitted.")
    fit: Annotated[dict[str, tuple[Real, Real]], Flat] = key(
        {}, "The unknown rates, each with its least and most."
    )
    figures: tuple[ReportedFigure, ...] = key((), "The programme's published figures.")
    notes: tuple[str, ...] = key((), "What a reader should know of how it is modelled.")
    has: tuple[str, ...] = key((), "Levers that the programme has already, which are not ranked.")
    cannot_use: tuple[str, ...] = key((), "Levers that it cannot use.")
    questions: Questions = key({}, "Your own [questions](advice.md), ranked beside the levers.")
    settings: Annotated[Positive, Field(le=1000)] = key(
        30, "Settings to keep that fit the figures."
    )
    steps: Annotated[int, Field(ge=0, le=100)] = key(7, "The most waves of the search for them.")
    runs: RunCount = key(2, "Simulations at each point that the search tries.")
    lever_runs: RunCount = key(
        2, "Simulations of each lever in each setting; a leading one gets up to three times this."
    )

    def rates_at(self, point: Any) -> dict[str, float]:
        """Return the unknown rates at a point, which has a number from 0 to 1 for each."""
        rates: dict[str, float] = {}
        for (path, (low, high)), share in zip(self.fit.items(), point, strict=True):
            if "integer" in _types(path):
                rates[path] = min(int(low + share * (high - low + 1)), int(high))
                continue
            by_factors = low > 0 and high >= _WIDE * low
            rate = low * (high / low) ** share if by_factors else low + share * (high - low)
            rates[path] = min(max(float(f"{rate:.3g}"), low), high)
        return rates

    @model_validator(mode="before")
    @classmethod
    def _assumed_is_not_fitted(cls, given: Any) -> Any:
        """Take each assumed rate out of `fit`, since an overlay has no other way to do that."""
        if not isinstance(given, dict):
            return given
        fit = flatten(given.get("fit"))
        assume = flatten(given.get("assume"))
        if not (isinstance(fit, dict) and isinstance(assume, dict)):
            return given
        return given | {"fit": {path: ends for path, ends in fit.items() if path not in assume}}

    @model_validator(mode="after")
    def _valid(self) -> Self:
        for path, (low, high) in self.fit.items():
            if not _types(path) & {"number", "integer"}:
                raise ValueError(f"fit: {path!r} is not a dotted key whose value is a rate")
            if low >= high:
                raise ValueError("in `fit`, a rate's least comes before its most")
        return self
