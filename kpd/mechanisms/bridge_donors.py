"""A chain's last donor stays, and may start a later chain, unless they withdraw.

A bridge donor starts a chain at the altruist weight, but does not count as an altruist.
"""

from kpd.mechanisms.base import Mechanism
from kpd.mechanisms.exchange import Exchange
from kpd.schema import Section, Share, key


class BridgeOptions(Section):
    bridge_donors: bool = key(False, "A chain's last donor stays and may start a later chain.")
    bridge_reneging: Share = key(
        0.0, "Chance that a bridge donor withdraws before giving. That kidney is lost."
    )


class BridgeDonors(Mechanism):
    def __init__(self, options: BridgeOptions) -> None:
        self.options = options

    def start(self) -> None:
        self.reneges = self.by_member() < self.options.bridge_reneging

    def after_surgery(self, exchange: Exchange) -> None:
        if not (self.options.bridge_donors and exchange.chain and exchange.ending == "list"):
            return
        reneges = self.reneges[exchange.patients[-1]]
        exchange.ending = "lost" if reneges else "bridge"
        self.count("bridge_donors")
        self.count("bridge_donors_lost", reneges)
