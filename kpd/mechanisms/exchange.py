"""A cycle or a chain, as mechanisms read and change it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from kpd.errors import InputError
from kpd.people.locks import LockedList


@dataclass(init=False)
class Exchange:
    """A cycle or a chain. `donors[i]` gives to `patients[i]`."""

    period: float
    """The time of the round that chose it."""
    chain: bool
    starter: int
    """The member whose donor gives first. When a chain goes ahead, this one's offer ends."""
    donors: LockedList[int]
    patients: LockedList[int]
    months: LockedList[float]
    """The months from that round to each patient's surgery."""
    ending: Literal["list", "repayment", "bridge", "lost", "given"] = "list"
    """What becomes of a chain's last donor. Only a gift to the `list` counts as a kidney."""
    possible_endings: tuple[str, ...] = ()
    """The values that `ending` may be given. It is empty outside `after_surgery`."""

    def __init__(
        self,
        period: float,
        chain: bool,
        starter: int,
        donors: Iterable[int],
        patients: Iterable[int],
        months: Iterable[float],
    ) -> None:
        fields = vars(self)
        fields["period"] = period
        fields["chain"] = chain
        fields["starter"] = starter
        fields["donors"] = LockedList(donors)
        fields["patients"] = LockedList(patients)
        fields["months"] = LockedList(months)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "months" and self.months.is_open:
            self.months[:] = value
        elif name != "ending" or not self.possible_endings:
            raise AttributeError(f"exchange.{name} is read-only here, or does not exist")
        elif value in self.possible_endings:
            vars(self)["ending"] = value
        else:
            gave_early = "given" in self.possible_endings
            chain = "a chain whose last donor gave early" if gave_early else "a chain"
            endings = " or ".join(self.possible_endings)
            raise InputError(f"the ending of {chain} is {endings}, and not {value!r}")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"exchange.{name} is read-only, and cannot be deleted")

    def up_to(self, place: int) -> "Exchange":
        """Return the first `place` transplants of a chain, as a chain of their own."""
        steps = self.donors[:place], self.patients[:place], self.months[:place]
        return Exchange(self.period, self.chain, self.starter, *steps)
