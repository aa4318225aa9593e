"""A chain's last donor stays, and may start a later chain."""

import math

from kpd.mechanisms.base import Exchange, Mechanism
from kpd.schema import Section, key


class BridgeOptions(Section):
    bridge_donors: bool = key(False, "A chain's last donor stays and may start a later chain.")


class BridgeDonors(Mechanism):
    def __init__(self, options: BridgeOptions) -> None:
        self.options = options

    def after_surgery(self, exchange: Exchange) -> None:
        if not (self.options.bridge_donors and exchange.chain and exchange.ending == "list"):
            return
        exchange.ending = "other"
        last = exchange.patients[-1]
        self.run.offering[last] = True
        self.run.leaves[last] = math.inf
