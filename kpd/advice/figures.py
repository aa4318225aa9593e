"""The file of annual figures that a programme gives to `kpd advise`.

Figures that are left out are worked out from any `history`. The pool leaves out pairs who await
surgery. The quickest exchanges in the history show how long that wait is, and `not_proceeding`
adds those whose exchange then fell.
"""

from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    BeforeValidator,
    Field,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from kpd.config.changes import flatten
from kpd.config.population import BloodGroups
from kpd.config.preset import Questions
from kpd.config.sources import TABLE_KEYS, AnyHistory, Extract, ExtractFile, ExtractKind
from kpd.io.cells.values import GROUPED
from kpd.matching.levels import ranking
from kpd.schema import Cap, Count, Names, OrNone, Real, Section, key
from kpd.user_code import python_rule

MAX_POOL = 2000
YEARS_OF_A_MEAN = 4
AnyFile = TypeVar("AnyFile", bound=ExtractFile)


def _without_sign(value: Any) -> Any:
    """Strip a percent sign. A comma in a percent is a decimal one, since none has thousands."""
    if not isinstance(value, str):
        return value
    number = value.strip().removesuffix("%").strip()
    has_thousands = "%" not in value and GROUPED.fullmatch(number)
    return number if has_thousands else number.replace(",", ".")


def _percent(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    percent = handler(_without_sign(value))
    if 0 < abs(percent) < 1 and "%" not in str(value):
        raise ValueError(
            f"this is a percent; for {percent:g} of all, write {100 * percent:g}, and for "
            f"{percent:g} in a hundred, write {percent:g}%"
        )
    return percent


def _beside(given: str | None, folder: Path) -> str | None:
    """Return a file's path in `folder`, if it is there and not in the working folder."""
    if given and not Path(given).expanduser().exists() and (folder / given).exists():
        return str(folder / given)
    return given


def files_beside(named: AnyFile, folder: Path) -> AnyFile:
    names = {*TABLE_KEYS, "hla_frequencies", "wmda", "rounds"}
    return named.model_copy(update={n: _beside(file, folder) for n, file in named if n in names})


def _rules_beside(changes: dict[str, Any], folder: Path) -> dict[str, Any]:
    moved = dict(changes)
    for path, value in changes.items():
        place = python_rule(value.strip()) if isinstance(value, str) else None
        if place:
            moved[path] = f"{_beside(place[0], folder)}:{place[1]}"
    return moved


Amount = Annotated[Real, Field(ge=0, le=100_000)]
Percent = Annotated[Real, Field(ge=0, lt=100), WrapValidator(_percent)]


class Figures(Section):
    version: Annotated[Count, Field(ge=1, le=1)] = key(1, "Of this format.")
    name: str = key("Our programme", "Names the programme on the page.")
    rounds_per_year: Annotated[Real, Field(ge=0.5, le=366)] = key(..., "Matching rounds.")
    max_cycle: Cap = key(..., "The most patients in a cycle.")
    max_chain: Cap = key(..., "The most paired patients in a chain; 0 if there are no chains.")
    new_pairs_per_year: Annotated[Amount, Field(ge=1)] = key(..., "Incompatible pairs who join.")
    altruists_per_year: Amount = key(..., "Donors with no patient of their own who join.")
    pool_size: Annotated[Real, Field(ge=2, le=MAX_POOL)] = key(..., "Pairs at a typical round.")
    transplants_per_year: Annotated[Amount, Field(gt=0)] = key(
        ..., "To paired patients. Leave out kidneys that go to the deceased-donor list."
    )
    not_proceeding: Annotated[Percent | None, OrNone] = key(
        None, "The percent of planned transplants that do not go ahead."
    )
    months_to_surgery: Annotated[Annotated[Real, Field(ge=0, le=24)] | None, OrNone] = key(
        None, "From a round to surgery."
    )
    sensitised_percent: Annotated[Percent | None, OrNone] = key(
        None, "The percent of new patients with a cPRA of 95% or more."
    )
    blood_group_incompatible_percent: Annotated[Percent | None, OrNone] = key(
        None, "The percent of new pairs whose donor has the wrong blood group."
    )
    years_running: Annotated[Annotated[Real, Field(ge=1, le=100)] | None, OrNone] = key(
        None, "The programme began empty so long ago, and the figures are of its last year."
    )
    growth_percent: Annotated[Real, Field(ge=-50, le=50), WrapValidator(_percent)] = key(
        0.0, "The growth in new pairs and altruists each year, so far and in the next five."
    )
    other_figures: dict[str, Annotated[Amount, BeforeValidator(_without_sign)]] = key(
        {}, "Any other [columns](config.md#columns) to fit, such as `failed_crossmatches: 12`."
    )
    blood_groups: Annotated[BloodGroups | None, OrNone] = key(
        None, "The shares of `O`, `A`, `B` and `AB` in the general population."
    )
    objective: Annotated[tuple[str, ...], BeforeValidator(ranking)] = key(
        (), "`uk` or other [ranked levels](pools.md#ranked-objectives), in place of points."
    )
    already_has: Names = key((), "The ids of levers that the programme has.")
    cannot_use: Names = key((), "The ids of levers that it cannot use.")
    extract: Extract = key(None, "A [registry's extract](extracts.md) to draw the pairs from.")
    extract_is: ExtractKind = key(None, "A list of `registrants`, or a pool's `snapshot`.")
    history: AnyHistory = key(
        None, "A [registry's history](replay.md#advice-from-a-history), for the figures and pairs."
    )
    assume: dict[str, Any] = key({}, "Dotted [config keys](config.md) whose values you know.")
    questions: Questions = key({}, "Your own [questions](advice.md#ask-your-own-questions).")
    life_years_per_kidney: Annotated[Annotated[Real, Field(ge=0, le=100)] | None, OrNone] = key(
        None, "The years of life that a transplant adds; null is a published 7.0."
    )
    saving_per_kidney: Annotated[Annotated[Real, Field(ge=0, le=1e12)] | None, OrNone] = key(
        None, "The money that a transplant saves; null is a published 146,000 US dollars."
    )
    currency: str = key("", "That of `saving_per_kidney`, such as `EUR`.")
    seed: Count = key(1, "The root of all random numbers.")

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: Any) -> Any:
        """An optional key that is left blank has its default."""
        if not isinstance(given, dict):
            return given
        optional = {name for name, field in cls.model_fields.items() if not field.is_required()}
        blank = {name for name in optional if given.get(name) is None}
        return {name: value for name, value in given.items() if name not in blank}

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.transplants_per_year >= self.new_pairs_per_year:
            raise ValueError(
                f"transplants_per_year ({self.transplants_per_year:g}) must be below "
                f"new_pairs_per_year ({self.new_pairs_per_year:g}), since some who join are never "
                "transplanted; give the means of several years"
            )
        new_in_a_round = self.new_pairs_per_year / self.rounds_per_year
        if self.pool_size < new_in_a_round:
            raise ValueError(
                f"pool_size ({self.pool_size:g}) is below the {new_in_a_round:.3g} pairs who are "
                "new at each round, by new_pairs_per_year and rounds_per_year"
            )
        if self.max_cycle < 2 and not (self.max_chain and self.altruists_per_year):
            raise ValueError(
                "max_cycle allows no cycle, and max_chain or altruists_per_year no chain, so "
                "there could be no transplants_per_year"
            )
        if self.extract and self.history:
            raise ValueError("the pairs come from an extract or from a history; give one")
        if self.uses_history and self.blood_group_incompatible_percent is not None:
            raise ValueError("a history has its own blood_group_incompatible_percent; give one")
        if self.extract and self.blood_group_incompatible_percent is not None:
            raise ValueError("an extract has its own blood_group_incompatible_percent; give one")
        if self.currency and self.saving_per_kidney is None:
            raise ValueError("currency has no effect without saving_per_kidney")
        if self.pool_size * max(1 + self.growth_percent / 100, 1) ** 5 > MAX_POOL:
            raise ValueError(f"growth_percent would take the pool over {MAX_POOL:,} in five years")
        in_both = set(self.already_has) & set(self.cannot_use)
        if in_both:
            raise ValueError(f"{min(in_both)} is in both already_has and cannot_use")
        return self

    @property
    def uses_history(self) -> bool:
        """Whether new pairs are copies of its history's."""
        return bool(self.history and self.history.copies)

    @property
    def is_settled(self) -> bool:
        return self.years_running is None and not self.growth_percent

    @property
    def years(self) -> int:
        """The years of the record that the figures are taken to describe."""
        return YEARS_OF_A_MEAN if self.is_settled else 1

    def beside(self, folder: Path) -> Self:
        """Return a copy that looks in `folder` for any file that is not in the working one."""
        questions = {
            name: asked and _rules_beside(asked, folder) for name, asked in self.questions.items()
        }
        moved: dict[str, Any] = {
            "questions": questions,
            "assume": _rules_beside(flatten(self.assume), folder),
        }
        if self.extract:
            moved["extract"] = files_beside(self.extract, folder)
        return self.model_copy(update=moved)
