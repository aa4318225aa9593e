"""A matching, in a pool's own ids.

The JSON has these keys for the answers to questions.

- `why` has the keys of the best matching with that recipient, with `matched`, `exchange`, `now`
  and `altruist_now`; or else a null `objective` and a `reason`.
- `alternatives` has the next best matchings, and `fewer_alternatives` says why they are fewer than
  were asked for. Dropping an exchange or a chain's end makes an alternative, as does adding an
  exchange that weighs 0 or less.
- `kept` has the exchanges that still stand, and `fallen` the others, each with its `reason`.

The first two give the `cost` at each level, the transplants `added` and `removed`, and the
recipients who `gain` and `lose` one.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Transplant(NamedTuple):
    donor: str
    recipient: str
    weight: float


class Fallen(NamedTuple):
    """An exchange of an earlier result that no longer stands."""

    transplants: list[tuple[str, str]]  # each donor and recipient
    reason: str


def _donations(transplants: list[Transplant]) -> list[dict[str, Any]]:
    return [transplant._asdict() for transplant in transplants]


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
    """What forcing, forbidding, withdrawing and keeping lose, in transplants and each objective."""
    interrupted: bool = False
    kept: list[list[Transplant]] | None = None
    """The exchanges of an earlier result that were kept, if one was given."""
    fallen: list[Fallen] = field(default_factory=list)
    why: "Why | None" = None
    alternatives: "list[Alternative] | None" = None
    """The next best matchings, best first, if any were asked for. Each is proven."""
    fewer_alternatives: str | None = None
    """Why there are fewer than were asked for."""
    measures: dict[str, float | None] = field(default_factory=dict)
    """The mean of each of the config's measures over the transplants, or None if none has it."""
    rules: dict[str, Any] = field(default_factory=dict)
    """The caps, the objective, the policy's name and the limits."""
    forbidden: tuple[tuple[str, str], ...] = ()
    """The donors and recipients that were forbidden, here or in a result that was kept."""
    withdrawn: tuple[str, ...] = ()

    @property
    def transplants(self) -> int:
        return sum(map(len, self.cycles + self.chains))

    @property
    def exchanges(self) -> dict[str, list[Transplant]]:
        """The exchanges by their names, such as "cycle 1" and "chain 1"."""
        return {
            f"{kind} {number}": exchange
            for kind, found in (("cycle", self.cycles), ("chain", self.chains))
            for number, exchange in enumerate(found, 1)
        }

    def __repr__(self) -> str:
        exchanges = f"{len(self.cycles)} cycles and {len(self.chains)} chains"
        proof = "proven optimal" if self.optimal else f"not proven, bound {self.bound:g}"
        return f"<Matching: {self.transplants} transplants in {exchanges}; {proof}>"

    def as_dict(self) -> dict[str, Any]:
        """Return what `kpd match --json` prints."""
        content: dict[str, Any] = {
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
            **({"measures": self.measures} if self.measures else {}),
            "rules": self.rules,
        }
        if self.forbidden:
            content["forbidden"] = [{"donor": d, "recipient": r} for d, r in self.forbidden]
        if self.withdrawn:
            content["withdrawn"] = [*self.withdrawn]
        if self.kept is not None:
            content["kept"] = [_donations(exchange) for exchange in self.kept]
            content["fallen"] = [
                {"donations": [{"donor": d, "recipient": r} for d, r in ends], "reason": reason}
                for ends, reason in self.fallen
            ]
        if self.why:
            content["why"] = self.why.as_dict()
        if self.alternatives is not None:
            content["alternatives"] = [each.as_dict() for each in self.alternatives]
        if self.fewer_alternatives:
            content["fewer_alternatives"] = self.fewer_alternatives
        return content


@dataclass(frozen=True, repr=False, kw_only=True)
class Alternative(Matching):
    """Another matching, and how it differs from the best. Its `cost` is what it loses by that."""

    added: list[Transplant]
    removed: list[Transplant]

    @property
    def gain(self) -> list[str]:
        """The recipients who get a transplant only here."""
        return _only_in(self.added, self.removed)

    @property
    def lose(self) -> list[str]:
        """The recipients who get one only in the best matching."""
        return _only_in(self.removed, self.added)

    def as_dict(self) -> dict[str, Any]:
        changes = {"added": _donations(self.added), "removed": _donations(self.removed)}
        return super().as_dict() | changes | {"gain": self.gain, "lose": self.lose}


def _only_in(transplants: list[Transplant], others: list[Transplant]) -> list[str]:
    elsewhere = {other.recipient for other in others}
    return [each.recipient for each in transplants if each.recipient not in elsewhere]


@dataclass(frozen=True)
class Why:
    """What it would take to give one recipient a transplant."""

    recipient: str
    matched: bool = False
    """Whether the best matching has them already."""
    matching: Alternative | None = None
    """The best matching that has them, if there is any."""
    exchange: list[Transplant] = field(default_factory=list)
    """Their exchange in that."""
    now: dict[str, str | None] = field(default_factory=dict)
    """The best matching's exchange, such as "cycle 2", for each other recipient in theirs."""
    altruist_now: str | None = None
    """The same for its altruist, if it is a chain."""
    reason: str | None = None
    """What rules them out, if no matching has them."""

    @property
    def objective(self) -> float | None:
        return self.matching.objective if self.matching else None

    def as_dict(self) -> dict[str, Any]:
        content = {"recipient": self.recipient, "matched": self.matched}
        if not self.matching:
            return content | {"objective": None, "reason": self.reason}
        members = {"now": self.now, "altruist_now": self.altruist_now}
        return content | self.matching.as_dict() | {"exchange": _donations(self.exchange)} | members
