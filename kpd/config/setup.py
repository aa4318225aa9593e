"""A programme together with the policy by which it matches."""

from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import model_validator

from kpd.config.policy import BUILT_IN, PointsByTerm, PolicySpec, check_points
from kpd.config.settings import Settings
from kpd.schema import AnyCase, Points, Section, key, one_of


class OwnPolicy(Section):
    rule: Annotated[str, AnyCase, one_of((*BUILT_IN, "points"))] = key("kpd", "A built-in rule.")
    points: PointsByTerm = key({}, "For the rule `points`: the points for each expression.")
    altruist_weight: Points = key(0.0, "W, added once for each chain.")

    @property
    def spec(self) -> PolicySpec:
        return PolicySpec(**dict(self))

    @model_validator(mode="after")
    def _valid(self) -> Self:
        check_points(self.rule, self.points)
        return self


class Setup(Settings):
    """All that a lever, a fit or an assumption can set. Canada's points are `kpd_points`."""

    policy: OwnPolicy = OwnPolicy()

    @property
    def expressions(self) -> dict[str, Iterable[str]]:
        return super().expressions | {"policy.points": self.policy.points}

    @classmethod
    def of(cls, settings: Settings) -> "Setup":
        """These settings under the usual policy."""
        return cls(**{name: getattr(settings, name) for name in Settings.model_fields})
