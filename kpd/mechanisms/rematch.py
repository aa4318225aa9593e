"""Crossmatching straight after a round, and matching the whole pool again if any fails."""

from typing import Annotated

from pydantic import Field

from kpd.mechanisms.base import Mechanism
from kpd.schema import Count, Section, key


class RematchOptions(Section):
    rematch_rounds: Annotated[Count, Field(le=100)] = key(
        0, "After crossmatches fail, match the whole pool again at once, up to this many times."
    )


class Rematch(Mechanism):
    def __init__(self, options: RematchOptions) -> None:
        self.most = options.rematch_rounds

    def rematch(self, attempts: int) -> bool:
        return attempts < self.most
