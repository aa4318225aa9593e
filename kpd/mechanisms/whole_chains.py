"""Broken chains that are called off whole, as where all of a chain's surgeries are on one day."""

from kpd.mechanisms.base import Mechanism
from kpd.mechanisms.exchange import Exchange
from kpd.schema import Section, Share, key


class WholeChainOptions(Section):
    chain_falls_whole: Share = key(
        0.0, "Chance that a broken chain is called off whole. Otherwise it goes up to its break."
    )


class WholeChains(Mechanism):
    def __init__(self, options: WholeChainOptions) -> None:
        self.chance = options.chain_falls_whole

    def falls_whole(self, exchange: Exchange) -> bool:
        number = self.run.calendar.round_times.index(exchange.period)
        return bool(self.by_member(number=number)[exchange.starter] < self.chance)
