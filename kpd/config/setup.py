"""A programme together with the policy by which it matches."""

from typing import Annotated

from kpd.config.policy import BUILT_IN
from kpd.config.settings import Settings
from kpd.schema import AnyCase, Points, Section, key, one_of


class OwnPolicy(Section):
    rule: Annotated[str, AnyCase, one_of(BUILT_IN)] = key("kpd", "A built-in rule.")
    altruist_weight: Points = key(0.0, "W, added once for each chain.")


class Setup(Settings):
    """All that a lever, a fit or an assumption can set. The policy's points are `kpd_points`."""

    policy: OwnPolicy = OwnPolicy()

    @classmethod
    def of(cls, settings: Settings) -> "Setup":
        """These settings under the usual policy."""
        return cls(**{name: getattr(settings, name) for name in Settings.model_fields})
