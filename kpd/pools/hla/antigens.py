"""An antigen or an allele, with all that the built-in facts say it may be."""

from typing import NamedTuple

from kpd.pools.hla import alleles
from kpd.pools.hla.alleles import Allele
from kpd.pools.hla.nomenclature import FAMILIES, splits_of, splits_of_family


class Antigen(NamedTuple):
    """One reading of a name, in a typing or as the target of an antibody."""

    label: str  # for messages
    locus: str
    number: int  # the antigen's own, or the first field of an allele
    splits: frozenset[int]  # the narrowest antigens that it is one of
    others: frozenset[int] = frozenset()  # those that it may count as too
    serotypes: frozenset[int] = frozenset()  # its associated antigens; empty if it may be any
    is_molecular: bool = False  # whether `number` is a family of alleles
    allele: Allele | None = None
    protein: Allele | None = None  # the allele that names its P group
    is_sure: bool = True  # false if it may not be expressed, or is one of several readings

    @property
    def counts_as(self) -> frozenset[int]:
        return self.splits | self.others

    @property
    def is_serotype(self) -> bool:
        return bool(self.serotypes) and not self.allele


def second_dr(locus: str, label: str) -> Antigen:
    """Return DR51, DR52 or DR53 as an antigen that may be any of its alleles."""
    return Antigen(label, locus, int(locus[2:]), frozenset(FAMILIES[locus]))


def of_allele(label: str, locus: str, allele: Allele) -> Antigen:
    """Return an allele, with its own antigens and those of the allele that names its P group."""
    group = alleles.P_GROUPS.get((locus, allele), [allele])
    keys = [(locus, allele), (locus, group[0])]

    def listed(table: dict[tuple[str, Allele], frozenset[int]]) -> frozenset[int]:
        return frozenset(number for key in keys for number in table.get(key, ()))

    others = listed(alleles.OTHER_ANTIGENS) | listed(alleles.OTHER_ANTIGENS_OF_RARE)
    others |= {family for family, _ in group if family != allele[0]}
    is_known = locus != "DP" or allele[0] in alleles.KNOWN_AT_DP
    return Antigen(
        label,
        locus,
        allele[0],
        splits=listed(alleles.ANTIGENS) or splits_of_family(locus, allele[0]),
        others=splits_of(locus, others),
        serotypes=listed(alleles.SEROTYPES),
        is_molecular=True,
        allele=allele,
        protein=group[0] if is_known else None,
    )


def as_group(antigen: Antigen) -> Antigen:
    """Return the G or P group that an allele names, which holds other alleles too."""
    return antigen._replace(allele=None, serotypes=frozenset())


def of_family(label: str, locus: str, family: int) -> Antigen:
    if locus == "DP" and family not in (2, 4):  # it has only one protein
        return as_group(of_allele(label, locus, (family, 1)))
    return Antigen(label, locus, family, splits_of_family(locus, family), is_molecular=True)


def of_serotype(label: str, locus: str, number: int) -> list[Antigen]:
    """Return an associated antigen such as B4402, or an antigen of DP, if there is one."""
    if locus == "DR" and number // 100 in (51, 52):
        locus = f"DR{number // 100}"
    members = [
        key[1] for key, held in alleles.SEROTYPES.items() if key[0] == locus and number in held
    ]
    if not members:
        return []
    if locus == "DP":
        antigen = Antigen(label, locus, members[0][0], frozenset(family for family, _ in members))
    elif locus in ("DR51", "DR52"):
        antigen = second_dr(locus, label)
    else:
        antigen = as_group(of_allele(label, locus, divmod(number, 100)))
    return [antigen._replace(serotypes=frozenset({number}), protein=None)]
