"""Facts of the WHO's nomenclature: which antigens exist, and how they belong together.

An antigen is a number at a locus. DR51, DR52 and DR53 are genes of their own, so each is a locus
here, whose numbers are its families of alleles. Bw4 and Bw6 are the numbers of the locus "Bw".
"""

from collections.abc import Collection, Iterable

from kpd.pools.hla.alleles import Allele

GENES = {"A": "A", "B": "B", "C": "C", "DR": "DRB1", "DR51": "DRB5", "DR52": "DRB3"}
GENES |= {"DR53": "DRB4", "DQ": "DQB1", "DQA": "DQA1", "DP": "DPB1", "DPA": "DPA1"}

FAMILIES: dict[str, Collection[int]] = {
    "A": {1, 2, 3, 11, *range(23, 27), *range(29, 35), 36, 43, 66, 68, 69, 74, 80},
    "B": {7, 8, 13, 14, 15, 18, 27, 35, *range(37, 43), *range(44, 60), 67, 73, 78, 81, 82, 83},
    "C": {*range(1, 9), 12, *range(14, 19)},
    "DR": {1, 3, 4, *range(7, 17)},
    "DR51": {1, 2},
    "DR52": {1, 2, 3},
    "DR53": {1, 2, 3},
    "DQ": range(2, 7),
    "DQA": range(1, 7),
    "DP": range(1, 2000),
    "DPA": range(1, 5),
    "Bw": (),
}
"""The numbers that an allele's name may start with."""

SPLITS: dict[tuple[str, int], set[int]] = {
    ("A", 9): {23, 24},
    ("A", 10): {25, 26, 34, 66, 43},  # A43 is no split, but OPTN's antibody to A10 rules it out
    ("A", 19): {29, 30, 31, 32, 33, 74},
    ("A", 28): {68, 69},
    ("B", 5): {51, 52},
    ("B", 12): {44, 45},
    ("B", 14): {64, 65},
    ("B", 15): {62, 63, 75, 76, 77},
    ("B", 16): {38, 39},
    ("B", 17): {57, 58},
    ("B", 21): {49, 50},
    ("B", 22): {54, 55, 56},
    ("B", 40): {60, 61},
    ("B", 70): {71, 72},
    ("C", 3): {9, 10},
    ("DR", 2): {15, 16},
    ("DR", 3): {17, 18},
    ("DR", 5): {11, 12},
    ("DR", 6): {13, 14},
    ("DQ", 1): {5, 6},
    ("DQ", 3): {7, 8, 9},
}
"""Each broad antigen's splits."""

BW4 = {13, 27, 37, 38, 44, 47, 49, 51, 52, 53, 57, 58, 59, 63, 77}
"""The B antigens that carry Bw4. All others carry Bw6."""
BW4_AT_A = {23, 24, 25, 32}

SECOND_DR = {"DR51": {15, 16}, "DR52": {11, 12, 13, 14, 17, 18}, "DR53": {4, 7, 9}}
"""The DR antigens that each of these goes with."""

TYPED_WITH = {"Bw": "B", "DR51": "DR", "DR52": "DR", "DR53": "DR"}
"""The locus whose typing tells whether a person has one of these."""


def is_antigen(locus: str, number: int) -> bool:
    if number in FAMILIES[locus] or (locus, number) in SPLITS:
        return True
    return any(number in splits for (at, _), splits in SPLITS.items() if at == locus)


def is_allele(locus: str, allele: Allele) -> bool:
    """Return whether an allele could have this name, now or in the years to come."""
    family, second = allele
    if locus == "DP":  # each new protein there starts a family
        most = 2 if family in (2, 4) else 1
    else:
        most = 1999 if (locus, family) in (("A", 2), ("C", 7)) else 999
    return family in FAMILIES[locus] and 1 <= second <= most


def splits_of(locus: str, numbers: Iterable[int]) -> frozenset[int]:
    """Return the narrowest antigens that these may be."""
    return frozenset(split for number in numbers for split in SPLITS.get((locus, number), {number}))


def splits_of_family(locus: str, family: int) -> frozenset[int]:
    """Return the narrowest antigens of a family of alleles. B*15 also holds those of B70."""
    return splits_of(locus, (15, 70) if (locus, family) == ("B", 15) else (family,))
