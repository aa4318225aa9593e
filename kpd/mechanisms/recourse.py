"""Matching again among the members of an exchange that has failed.

A broken chain is repaired only if that gives no fewer transplants than stopping at the break.
"""

from itertools import compress

from kpd.arrays import Bools
from kpd.mechanisms.base import Mechanism
from kpd.mechanisms.exchange import Exchange
from kpd.schema import Section, key


class RecourseOptions(Section):
    recourse: bool = key(False, "After a failure, match again among that exchange's members.")


class Recourse(Mechanism):
    def __init__(self, options: RecourseOptions) -> None:
        """Take no options, since the mechanism is made only if `recourse` is true."""

    def recourse(self, exchange: Exchange, departed: Bools) -> list[int]:
        members = list(compress(exchange.patients, ~departed))
        if exchange.chain:
            members.append(exchange.starter)
        return members
