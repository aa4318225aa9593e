"""A matching, in a pool's own ids."""

from dataclasses import dataclass, field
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
    """The time spent on solving, without reading the files."""
    levels: dict[str, float] = field(default_factory=dict)
    """Each level's value, under a ranking. The objective and bound are then the last level's."""
    unmatched: dict[str, str] = field(default_factory=dict)
    """Why each other recipient gets no kidney."""
    cost: dict[str, float] = field(default_factory=dict)
    """What forcing, forbidding and withdrawing lose, in transplants and in each objective."""
    interrupted: bool = False

    @property
    def transplants(self) -> int:
        return sum(map(len, self.cycles + self.chains))

    def __repr__(self) -> str:
        exchanges = f"{len(self.cycles)} cycles and {len(self.chains)} chains"
        proof = "proven optimal" if self.optimal else f"not proven, bound {self.bound:g}"
        return f"<Matching: {self.transplants} transplants in {exchanges}; {proof}>"

    def as_dict(self) -> dict[str, Any]:
        """Return what `kpd match --json` prints."""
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
            "unmatched": self.unmatched,
            **({"levels": self.levels} if self.levels else {}),
            **({"cost": self.cost} if self.cost else {}),
        }
