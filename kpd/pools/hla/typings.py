"""A person's typing, with all that follows from it.

A typing at B counts as one for Bw4 and Bw6. A typing at DR counts as one for DR51, DR52 and DR53,
unless the file says that the gene is not typed, as `DRB4*UUUU` and `pending` do.

At those three, `NA` and `NP` mean that the gene is not present.
"""

from collections import Counter
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from kpd.pools.hla import alleles, nomenclature
from kpd.pools.hla.antigens import Antigen, of_allele, second_dr
from kpd.pools.hla.nomenclature import TYPED_WITH

_RARE = alleles.OTHER_ANTIGENS_OF_RARE


class Typing(NamedTuple):
    typed: tuple[Antigen, ...]
    inferred: tuple[Antigen, ...]  # those that go with them
    loci: frozenset[str]  # where it is typed. One antigen at a locus is read as two of a kind
    is_crowded: bool  # whether it has more than two antigens at a locus, as nobody does

    @property
    def antigens(self) -> tuple[Antigen, ...]:
        return self.typed + self.inferred


@lru_cache(maxsize=65536)
def _bw(antigen: Antigen) -> Antigen:
    """Return the Bw4 or Bw6 that a B antigen carries, or both if it may carry either."""
    allele = antigen.allele or antigen.protein
    exceptions = {4: alleles.BW4_ALLELES, 6: alleles.BW6_ALLELES}
    numbers = {number for number, listed in exceptions.items() if allele in listed}
    if _is_family(antigen) and antigen.number in alleles.FAMILIES_WITH_EITHER_BW:
        numbers = {4, 6}
    if not numbers:
        # The split that WMDA gives a rare allele says too little of this, so it is not used.
        splits = of_allele("", "B", allele).splits if allele else antigen.splits
        numbers = {4 if split in nomenclature.BW4 else 6 for split in splits}
    return Antigen(antigen.label, "Bw", min(numbers), frozenset(numbers), is_sure=antigen.is_sure)


def implied(antigens: Collection[Antigen]) -> list[Antigen]:
    """Return the implied Bw4, Bw6, DR51, DR52 and DR53, each labelled as the antigen behind it."""
    found = [_bw(antigen) for antigen in antigens if antigen.locus == "B"]
    at_dr = [each for each in antigens if each.locus == "DR" and not each.is_serotype]
    for locus, numbers in nomenclature.SECOND_DR.items():
        bringers = [each for each in at_dr if each.splits & numbers or each.number in numbers]
        if not bringers:
            continue
        if sum(each.locus == locus and each.is_sure for each in antigens) < len(bringers):
            found += [second_dr(locus, antigen.label) for antigen in bringers]
    return found


def _is_family(antigen: Antigen) -> bool:
    return antigen.is_molecular and not antigen.protein and not antigen.serotypes


@lru_cache(maxsize=65536)
def _widened(antigen: Antigen) -> Antigen:
    """Widen a family to all its common alleles' antigens, and an unknown DP allele to any."""
    if not _is_family(antigen):
        return antigen
    if antigen.locus == "DP" and antigen.number not in alleles.KNOWN_AT_DP and antigen.is_sure:
        return antigen._replace(allele=None, others=alleles.KNOWN_AT_DP)
    hidden: set[int] = set()
    for table in (alleles.ANTIGENS, alleles.OTHER_ANTIGENS):
        for (locus, allele), numbers in table.items():
            is_common = table is alleles.OTHER_ANTIGENS or (locus, allele) not in _RARE
            if (locus, allele[0]) == (antigen.locus, antigen.number) and is_common:
                hidden |= numbers
    # That a source calls one allele of A*68 only A28 does not make the family A69.
    wider = [nomenclature.splits_of(antigen.locus, [number]) for number in hidden]
    return antigen._replace(others=frozenset().union(*filter(antigen.splits.isdisjoint, wider)))


def _is_restated(broad: Antigen, others: list[Antigen]) -> bool:
    """Return whether a broad only repeats another antigen at its locus, as A9 does in A2 A9 A24."""
    narrower = [other for other in others if other.splits < broad.splits]
    unrelated = [other for other in others if other.splits.isdisjoint(broad.splits)]
    return bool(narrower) and len({other.splits for other in narrower + unrelated}) >= 2


def typing_of(listed: Collection[Antigen]) -> Typing:
    antigens = [_widened(antigen) for antigen in listed if antigen.splits]
    unfinished = {antigen.locus for antigen in listed if not antigen.splits}
    for broad in [antigen for antigen in antigens if len(antigen.splits) > 1]:
        others = [other for other in antigens if other.locus == broad.locus and other.is_sure]
        if not broad.is_molecular and not broad.serotypes and _is_restated(broad, others):
            antigens.remove(broad)
    loci = {antigen.locus for antigen in antigens} - unfinished - TYPED_WITH.keys()
    loci |= {locus for locus, telling in TYPED_WITH.items() if telling in loci} - unfinished
    sure = {(each.locus, each.splits) for each in antigens if each.is_sure and each.locus != "DP"}
    counts = Counter(locus for locus, splits in sure if len(splits) == 1)
    return Typing(
        tuple(antigens),
        tuple(implied(antigens)),
        frozenset(loci),
        max(counts.values(), default=0) > 2,
    )
