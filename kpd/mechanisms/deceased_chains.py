"""Chains that a deceased donor's kidney starts, and whose last donor repays the list.

The first patient has surgery at once, and the last donor is never a bridge. The totals
`list_gave_O` and `list_got_O`, and so on, have the blood groups.

The kidney is on offer for one round, and the chain's last donor repays the list. Neither counts as
a gain.
"""

from kpd.mechanisms.base import Arrivals, Mechanism
from kpd.mechanisms.exchange import Exchange
from kpd.mechanisms.partners import in_any_programme
from kpd.people.groups import Group
from kpd.schema import Rate, Section, key


class DeceasedOptions(Section):
    deceased_chain_rate: Rate = key(
        0.0, "Deceased-donor kidneys in a period that may start a chain at once."
    )


class DeceasedChains(Mechanism):
    """The list ends with as many kidneys as it had, so none of them counts as a gain."""

    def __init__(self, options: DeceasedOptions) -> None:
        self.rate = options.deceased_chain_rate

    def populate(self) -> list[Arrivals]:
        return [Arrivals(self.name, donor_rate=self.rate)]

    def start(self) -> None:
        self.deceased = in_any_programme(self.run.cohort, self.name)
        self.ours = self.run.cohort.came_as(self.name)

    def after_booking(self, exchange: Exchange) -> None:
        if self.deceased[exchange.starter]:
            exchange.months[0] = 0.0

    def after_round(self) -> None:
        """Withdraw the unused kidneys, which cannot wait for another round and go to the list."""
        self.run.offering &= ~self.deceased

    def after_surgery(self, exchange: Exchange) -> None:
        if not self.deceased[exchange.starter]:
            return
        repays = exchange.ending != "given"  # or else the list is owed a kidney
        exchange.ending = "repayment"
        if not self.ours[exchange.starter]:
            return
        cohort = self.run.cohort
        taken = cohort.donor_group[exchange.donors[0]]
        repaid = cohort.patients.fields["paired_group"][exchange.patients[-1]]
        self.count("deceased_chains")
        for group in Group:
            self.count(f"list_gave_{group.name}", taken == group)
            self.count(f"list_got_{group.name}", repays and repaid == group)
