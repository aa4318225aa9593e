"""How a policy is named in the config and on the command line."""

import math
import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from kpd.config.expressions import Term
from kpd.config.settings import KpdPoints
from kpd.schema import AnyCase, Count, OrNone, Params, Points, Real, Section, key
from kpd.user_code import python_rule

BUILT_IN = ("myopic", "kpd", "keep-o", "spare-b", "level")
"""The rules that the config and the command line know by name."""
_FORMULA = re.compile(r"(lin|exp)\s*\(([^()]*)\)", re.IGNORECASE)
PointsByTerm = dict[Term, Points]
Emphasis = Annotated[Real, Field(ge=0)]


def formula(rule: str) -> tuple[str, float] | None:
    """Return the family and the parameter of a rule such as "exp(1)", or None for another rule."""
    found = _FORMULA.fullmatch(rule)
    return (found[1].lower(), float(found[2])) if found else None


def normal_rule(text: str) -> str:
    """Return a rule in its usual spelling. Raise ValueError if the text is no rule."""
    rule = text.strip()
    if rule.lower() in (*BUILT_IN, "points", "learned", "tuned", "values"):
        return rule.lower()
    if python_rule(rule):
        return rule
    if rule.lower().endswith(".py"):
        raise ValueError(f"name the function too, as in {rule}:my_policy")
    if rule.lower().endswith((".csv", ".tsv", ".txt", ".xlsx")):
        return rule
    try:
        parts = formula(rule)
    except ValueError:
        parts = None
    if parts is None or not (math.isfinite(parts[1]) and parts[1] > 0):
        raise ValueError(
            f"{text!r} is not {', '.join(BUILT_IN)}, points, lin(a) or exp(a) with a > 0, learned, "
            "tuned, values, a .csv file, or FILE.py:NAME"
        )
    return f"{parts[0]}({parts[1]:.12g})"


def function_in_file(text: str) -> str:
    """Return FILE.py:NAME without spaces around it. Raise ValueError for any other text."""
    if not python_rule(text.strip()):
        raise ValueError(f"{text!r:.60} is not FILE.py:NAME")
    return text.strip()


def check_points(rule: str, points: PointsByTerm) -> None:
    if (rule == "points") != bool(points):
        raise ValueError("the rule points needs a config's table `points`, and no other takes one")


def _update(given: Any) -> Any:
    return given if given is None or callable(given) else function_in_file(str(given))


class Objective(Section):
    """What `tuned` maximises: the sum of each emphasis times the logarithm of its measure."""

    kidneys: Emphasis = key(0.0, "Emphasis on more kidneys, those for the list included.")
    transplants: Emphasis = key(0.0, "Emphasis on more paired transplants alone.")
    wait: Emphasis = key(0.0, "Emphasis on a shorter mean wait of all patients.")
    utilitarian: Emphasis = key(0.0, "Emphasis on utilitarian fairness.")
    nash: Emphasis = key(0.0, "Emphasis on Nash fairness.")
    egalitarian: Emphasis = key(0.0, "Emphasis on egalitarian fairness.")


class ValueParams(Section):
    """The params of the rule `values`."""

    fairness: Annotated[Real, Field(ge=0, le=10)] = key(0.0, "Strength of the bands' prices.")
    discount: Annotated[Real, Field(gt=0, lt=1)] = key(0.9, "Worth of a kidney a round later.")
    iterations: Annotated[Count, Field(le=1000)] = key(12, "Simulations from which it learns.")


class PolicySpec(Section):
    rule: Annotated[str, AfterValidator(normal_rule)] = key(
        ...,
        f"{', '.join(f'`{name}`' for name in BUILT_IN)}, `points`, `lin(a)`, `exp(a)`, "
        "`learned`, `tuned`, `values`, a weights file or `FILE.py:NAME`.",
    )
    points: PointsByTerm = key(
        {}, "For `points`: [the points for each expression](guides/rules.md#points)."
    )
    update: Annotated[Any, AfterValidator(_update)] = key(
        None, "For `learned`: `FILE.py:NAME`, [your own f(x)](workflow.md#your-own-code)."
    )
    altruist_weight: Annotated[Points | None, OrNone] = key(
        None, "W, added once for each chain. Null is 0, or a weights file's own."
    )
    params: Params = key(
        {},
        "Keyword arguments for a Python rule or update, a point system's own `kpd_points`, or "
        "[those of `values`](model.md#learned-values).",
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
        return self.rule in ("learned", "tuned", "values") or formula(self.rule) is not None

    @property
    def own_code(self) -> Any:
        """The user's function that takes the params, or None if the policy has none."""
        return self.rule if python_rule(self.rule) else self.update

    @property
    def from_file(self) -> bool:
        return not self.learned and self.rule not in (*BUILT_IN, "points")

    @property
    def from_weights_file(self) -> bool:
        return self.from_file and not python_rule(self.rule)

    @model_validator(mode="after")
    def _valid(self) -> Self:
        tuned = self.rule == "tuned"
        if tuned != any(self.objective.model_dump().values()):
            raise ValueError("the tuned rule needs an objective, and no other rule takes one")
        if (self.rule == "learned") != (self.update is not None):
            raise ValueError("the learned rule needs an update, and no other rule takes one")
        check_points(self.rule, self.points)
        if self.rule == "values":
            ValueParams(**self.params)
        elif self.params and not self.own_code:
            if self.rule not in BUILT_IN or self.rule == "myopic":
                raise ValueError(
                    "only a Python rule, an update, a point system or values takes params"
                )
            KpdPoints(**self.params)
        if not self.horizons:
            raise ValueError("horizons cannot be empty")
        if not tuned and (self.horizons, self.start) != ((1.0,), "myopic"):
            raise ValueError("only the tuned rule takes horizons or a start")
        if tuned and self.altruist_weight is not None:
            raise ValueError("the tuned rule finds its own altruist weights")
        return self
