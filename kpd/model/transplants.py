"""A matching, in a pool's own ids."""

from dataclasses import dataclass
from typing import Any, NamedTuple


class Transplant(NamedTuple):
    donor: str
    recipient: str
    weight: float


@dataclass(frozen=True)
class Matching:
    """The chosen exchanges, each in order of giving. A chain's first donor is its altruist."""

    cycles: list[list[Transplant]]
    chains: list[list[Transplant]]
    objective: float
    bound: float
    """No matching weighs more."""
    optimal: bool
    seconds: float
    """Spent on solving alone."""

    @property
    def transplants(self) -> int:
        return sum(map(len, self.cycles + self.chains))

    def as_dict(self) -> dict[str, Any]:
        """What `kpd match --json` prints."""
        return {
            "objective": self.objective,
            "bound": self.bound,
            "optimal": self.optimal,
            "transplants": self.transplants,
            "seconds": self.seconds,
            "cycles": [[t.recipient for t in cycle] for cycle in self.cycles],
            "chains": [
                {"altruist": chain[0].donor, "recipients": [t.recipient for t in chain]}
                for chain in self.chains
            ],
            "donations": [t._asdict() for steps in self.cycles + self.chains for t in steps],
        }
