"""How a policy is named in the config and on the command line."""

import math
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from kpd.config.settings import AnyCase, OrNone, Points, Real, Section, key
from kpd.policies.builtin import BUILT_IN

_FORMULA = re.compile(r"(lin|exp)\s*\(([^()]*)\)", re.IGNORECASE)
Emphasis = Annotated[Real, Field(ge=0)]


def formula(rule: str) -> tuple[str, float] | None:
    """The family and parameter of a rule such as "exp(1)"."""
    found = _FORMULA.fullmatch(rule)
    return (found[1].lower(), float(found[2])) if found else None


def _normal_rule(text: str) -> str:
    rule = text.strip()
    if rule.lower() in (*BUILT_IN, "tuned"):
        return rule.lower()
    if rule.lower().endswith((".csv", ".tsv", ".txt", ".xlsx")):
        return rule
    try:
        parts = formula(rule)
    except ValueError:
        parts = None
    if parts is None or not (math.isfinite(parts[1]) and parts[1] > 0):
        raise ValueError(
            f"{text!r} is not {', '.join(BUILT_IN)}, lin(a) or exp(a) with a > 0, tuned, "
            "or a .csv file"
        )
    return f"{parts[0]}({parts[1]:.12g})"


class Objective(Section):
    """What `tuned` maximises: the sum of each emphasis times the logarithm of its measure."""

    kidneys: Emphasis = key(0.0, "Emphasis on more kidneys, those for the list included.")
    transplants: Emphasis = key(0.0, "Emphasis on more paired transplants alone.")
    wait: Emphasis = key(0.0, "Emphasis on a shorter mean wait of all patients.")
    utilitarian: Emphasis = key(0.0, "Emphasis on utilitarian fairness.")
    nash: Emphasis = key(0.0, "Emphasis on Nash fairness.")
    egalitarian: Emphasis = key(0.0, "Emphasis on egalitarian fairness.")


class PolicySpec(Section):
    rule: Annotated[str, AfterValidator(_normal_rule)] = key(
        ...,
        "`myopic`, `kpd`, `keep-o`, `lin(a)`, `exp(a)`, `tuned`, or the path of a weights file.",
    )
    altruist_weight: Annotated[Points | None, OrNone] = key(
        None, "W, added once for each chain. Null is 0, or a weights file's own."
    )
    objective: Objective = Objective()
    horizons: tuple[Annotated[Real, Field(gt=0, le=10)], ...] = key(
        (1.0,), "For `tuned`: the objective is averaged over these multiples of the run's length."
    )
    start: Annotated[Literal["myopic", "keep-o"], AnyCase] = key(
        "myopic", "For `tuned`: the policy near which the search starts."
    )

    @property
    def learned(self) -> bool:
        return self.rule == "tuned" or formula(self.rule) is not None

    @property
    def from_file(self) -> bool:
        return not self.learned and self.rule not in BUILT_IN

    @model_validator(mode="after")
    def _valid(self) -> Self:
        tuned = self.rule == "tuned"
        if tuned != any(self.objective.model_dump().values()):
            raise ValueError("the tuned rule needs an objective, and no other rule takes one")
        if not self.horizons:
            raise ValueError("horizons cannot be empty")
        if not tuned and (self.horizons, self.start) != ((1.0,), "myopic"):
            raise ValueError("only the tuned rule takes horizons or a start")
        if tuned and self.altruist_weight is not None:
            raise ValueError("the tuned rule finds its own altruist weights")
        return self
