"""A person's typing, with all that follows from it."""

from collections import Counter
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from kpd.hla import nomenclature
from kpd.hla.names import Antigen, second_dr


class Typing(NamedTuple):
    antigens: tuple[Antigen, ...]  # those that were typed, and then those that go with them
    loci: frozenset[str]  # where it is typed. One antigen at a locus is read as two of a kind
    is_crowded: bool  # whether it has more than two antigens at a locus, as nobody does


@lru_cache(maxsize=65536)
def _bw(antigen: Antigen) -> Antigen:
    """Whether a B antigen carries Bw4 or Bw6, or may carry either."""
    numbers = set()
    if antigen.allele in nomenclature.BW4_ALLELES:
        numbers.add(4)
    if antigen.allele in nomenclature.BW6_ALLELES:
        numbers.add(6)
    if not numbers:
        numbers |= {4 if split in nomenclature.BW4 else 6 for split in antigen.splits}
    return Antigen(antigen.label, "Bw", min(numbers), frozenset(numbers), is_sure=antigen.is_sure)


def implied(antigens: Collection[Antigen]) -> list[Antigen]:
    """Bw4, Bw6, DR51, DR52 and DR53, each under the label of the antigen that brings it."""
    found = [_bw(antigen) for antigen in antigens if antigen.locus == "B"]
    at_dr = [antigen for antigen in antigens if antigen.locus == "DR"]
    for locus, numbers in nomenclature.SECOND_DR.items():
        bringers = [antigen for antigen in at_dr if antigen.splits & numbers]
        if bringers and sum(antigen.locus == locus for antigen in antigens) < len(bringers):
            found += [second_dr(locus, antigen.label) for antigen in bringers]
    return found


def _is_restated(broad: Antigen, others: list[Antigen]) -> bool:
    """Whether it only repeats another of the two at its locus, as A9 does in A2 A9 A24."""
    narrower = [other for other in others if other.splits < broad.splits]
    unrelated = [other for other in others if other.splits.isdisjoint(broad.splits)]
    return bool(narrower) and len({other.splits for other in narrower + unrelated}) >= 2


def typing_of(listed: Collection[Antigen]) -> Typing:
    antigens = [antigen for antigen in listed if antigen.splits]
    unfinished = {antigen.locus for antigen in listed if not antigen.splits}
    for broad in [antigen for antigen in antigens if len(antigen.splits) > 1]:
        others = [other for other in antigens if other.locus == broad.locus and other.is_sure]
        if not broad.is_molecular and _is_restated(broad, others):
            antigens.remove(broad)
    sure = {(each.locus, each.splits) for each in antigens if each.is_sure and each.locus != "DP"}
    counts = Counter(locus for locus, splits in sure if len(splits) == 1)
    return Typing(
        tuple(antigens + implied(antigens)),
        frozenset(antigen.locus for antigen in antigens) - unfinished,
        max(counts.values(), default=0) > 2,
    )
