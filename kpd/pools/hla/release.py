"""What a release of IPD-IMGT/HLA says of every allele, added to the built-in facts."""

from collections import defaultdict
from collections.abc import Mapping

from kpd.pools.hla import alleles
from kpd.pools.hla.alleles import Allele
from kpd.pools.hla.antigens import Antigen, of_allele
from kpd.pools.hla.nomenclature import SPLITS, is_antigen, splits_of

AlleleAt = tuple[str, Allele]  # a locus, and an allele there
_SEROLOGICAL = ("A", "B", "C", "DR", "DQ")
_AT_DP = frozenset().union(*(held for key, held in alleles.SEROTYPES.items() if key[0] == "DP"))


class Release:
    def __init__(
        self, antigens: Mapping[AlleleAt, set[int]], proteins: Mapping[AlleleAt, Allele]
    ) -> None:
        """`antigens` has all that WMDA gives each allele, and `proteins` names its P group."""
        # A group may keep the name of an allele that was withdrawn.
        self._antigens: dict[AlleleAt, set[int]] = {
            (key[0], name): set() for key, name in proteins.items()
        }
        self._antigens |= antigens
        self._proteins = proteins
        self._families: dict[AlleleAt, set[int]] = defaultdict(set)
        for (locus, allele), protein in proteins.items():
            self._families[locus, protein].add(allele[0])
        self._known: dict[Antigen, Antigen] = {}

    def refined(self, antigen: Antigen) -> Antigen:
        """Add to an allele or a group what this release says of it, if it says anything."""
        if antigen not in self._known:
            allele = antigen.allele or antigen.protein
            if antigen.locus == "DP" and antigen.is_molecular and antigen.number not in (2, 4):
                allele = antigen.number, 1
            is_listed = allele and (antigen.locus, allele) in self._antigens
            self._known[antigen] = self._with(antigen, allele) if allele and is_listed else antigen
        return self._known[antigen]

    def _with(self, antigen: Antigen, allele: Allele) -> Antigen:
        locus = antigen.locus
        protein = self._proteins.get((locus, allele), allele)
        namesake = of_allele("", locus, protein)
        numbers = self._antigens[locus, allele] | self._antigens[locus, protein]
        serotypes = (antigen.serotypes | namesake.serotypes) if antigen.allele else frozenset()
        if antigen.allele and serotypes:  # WMDA's alone may be only some of them
            serotypes |= {number for number in numbers if number > 100 or locus == "DP"}
        others = antigen.others | namesake.others
        splits = antigen.splits
        if locus in _SEROLOGICAL:
            given = _splits_given(locus, numbers)
            others |= given
            if (locus, allele) not in alleles.ANTIGENS:
                splits = splits & given or splits
        else:
            others |= self._families[locus, protein]
        if locus == "DP" and not namesake.serotypes and antigen.is_sure:
            serotypes = frozenset(numbers) or _AT_DP
        return antigen._replace(splits=splits, others=others, serotypes=serotypes, protein=protein)


def _splits_given(locus: str, numbers: set[int]) -> frozenset[int]:
    """Return the splits that WMDA's numbers stand for. A broad with no split given is them all."""
    antigens = {number for number in numbers if is_antigen(locus, number)}
    for serotype in numbers - antigens:
        if serotype > 100:
            antigens |= of_allele("", locus, divmod(serotype, 100)).counts_as
    unsettled = [each for each in antigens if antigens.isdisjoint(SPLITS.get((locus, each), ()))]
    return splits_of(locus, unsettled)
