"""The bookkeeping that explains the published numbers: the wrong altruist leaves."""

from typing import Annotated, Literal

from kpd.mechanisms.base import Mechanism
from kpd.mechanisms.exchange import Exchange
from kpd.people.locks import force
from kpd.schema import AnyCase, Section, key


class AccountingOptions(Section):
    accounting: Annotated[Literal["donor", "oldest"], AnyCase] = key(
        "donor",
        "Which altruist leaves after a chain: the `donor`, or the `oldest`, which is "
        "physically impossible and exists only to explain the published numbers.",
    )


class OldestLeaves(Mechanism):
    """The one mechanism that may break the books: under it an altruist can give many times."""

    def __init__(self, options: AccountingOptions) -> None:
        """There is nothing to set."""

    def after_surgery(self, exchange: Exchange) -> None:
        pairs = self.run.cohort.pairs
        if exchange.starter >= pairs:  # altruists follow the pairs, in order of arrival
            force(exchange, starter=pairs + int(self.run.offering[pairs:].argmax()))
