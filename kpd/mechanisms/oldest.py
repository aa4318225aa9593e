"""The accounting in which an altruist may give again. It explains the paper's published numbers.

In the paper's model, the altruist who starts a chain then leaves the pool. That is our default,
`accounting: donor`.

A co-author's simulator instead removes the k altruists who have waited longest after a round with
k chains, whoever gave. That is `accounting: oldest`. The number of altruists is the same either
way, but not who they are. Suppose that an AB altruist has waited a year, and an O altruist arrives
and starts a chain. The AB altruist then leaves, and the O altruist stays and can give again.

That is physically impossible, so every output that uses this accounting says so. docs/paper.md
compares the results of the two.
"""

from typing import Annotated, Literal

from kpd.mechanisms.base import Mechanism
from kpd.mechanisms.exchange import Exchange
from kpd.people.locks import set_locked
from kpd.schema import AnyCase, Section, key


class AccountingOptions(Section):
    accounting: Annotated[Literal["donor", "oldest"], AnyCase] = key(
        "donor",
        "Which altruist leaves after a chain: the `donor`, or the `oldest`, which is "
        "physically impossible and exists only to explain the published numbers.",
    )


class OldestLeaves(Mechanism):
    """After each chain, the longest-waiting altruist leaves in place of the one who gave."""

    def __init__(self, options: AccountingOptions) -> None:
        """Take no options, since the mechanism is made only if the accounting is `oldest`."""

    def after_surgery(self, exchange: Exchange) -> None:
        pairs = self.run.cohort.pairs
        if exchange.starter < pairs:  # a cycle, or a chain that no altruist started
            return
        # The altruists are numbered after the pairs, in order of arrival.
        altruist_is_present = self.run.offering[pairs:]
        oldest = pairs + int(altruist_is_present.argmax())
        # The simulation removes a chain's `starter`. That is read-only to other mechanisms, so
        # that nobody can give twice, and `set_locked` writes past that protection.
        set_locked(exchange, starter=oldest)
