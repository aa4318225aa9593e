"""Facts of the WHO's nomenclature: which antigens exist, and how they belong together.

An antigen is a number at a locus. DR51, DR52 and DR53 are genes of their own, so each is a locus
here, whose numbers are its families of alleles. Bw4 and Bw6 are the numbers of the locus "Bw".
"""

from collections.abc import Collection

Allele = tuple[int, int]
"""The first two fields of an allele's name, which tell its protein."""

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

FAMILY_ANTIGENS = SPLITS | {("B", 15): SPLITS["B", 15] | SPLITS["B", 70]}
"""What an allele of a family may be, where that is not simply the family's own number."""

_ALLELES_BY_ANTIGEN = {
    ("A", 23): "24:05 24:19 24:22",
    ("A", 24): "24:05 24:19 24:22",
    ("B", 7): "07:31",
    ("B", 13): "13:04",
    ("B", 35): "15:22 15:68",
    ("B", 41): "40:39",
    ("B", 42): "07:31",
    ("B", 44): "44:15 44:42",
    ("B", 45): "44:09 44:15 50:02",
    ("B", 47): "44:16",
    ("B", 49): "13:04 40:26 44:42",
    ("B", 50): "13:04 40:05 40:26 44:42",
    ("B", 54): "55:07",
    ("B", 55): "56:10 56:12",
    ("B", 56): "55:08",
    ("B", 60): "40:01 40:07 40:10 40:14",
    ("B", 61): "40:02 40:03 40:04 40:05 40:06 40:09 40:11 40:16 40:20 40:27",
    ("B", 62): "13:04 15:01 15:04 15:05 15:06 15:07 15:15 15:20 15:24 15:25 15:27 15:30 15:35",
    ("B", 63): "15:16 15:17",
    ("B", 64): "14:01",
    ("B", 65): "14:02",
    ("B", 71): "15:09 15:10 15:18 15:37",
    ("B", 72): "15:03 15:09 15:37 15:46",
    ("B", 75): "15:02 15:08 15:11 15:21 15:31",
    ("B", 76): "15:12 15:14 15:19",
    ("B", 77): "15:13",
    ("B", 78): "56:06",
    ("C", 9): "03:03",
    ("C", 10): "03:02 03:04 03:06",
    ("DR", 8): "14:15",
    ("DR", 11): "08:31 11:16",
    ("DR", 13): "11:16 14:53",
    ("DR", 14): "13:54",
    ("DR", 17): "03:01 03:04",
    ("DR", 18): "03:02 03:03",
    ("DQ", 7): "03:01 03:04 03:19",
    ("DQ", 8): "03:02 03:05",
    ("DQ", 9): "03:03",
}


def _alleles(text: str) -> set[Allele]:
    return {(int(name[:2]), int(name[3:])) for name in text.split()}


def _antigens_by_allele() -> dict[tuple[str, Allele], set[int]]:
    antigens: dict[tuple[str, Allele], set[int]] = {}
    for (locus, number), names in _ALLELES_BY_ANTIGEN.items():
        for allele in _alleles(names):
            antigens.setdefault((locus, allele), set()).add(number)
    return antigens


ALLELE_ANTIGENS = _antigens_by_allele()
"""Alleles whose family does not tell their antigen. Some may be one of several."""

ASSOCIATED: dict[tuple[str, int], Allele] = {
    ("A", 203): (2, 3),
    ("A", 210): (2, 10),
    ("B", 703): (7, 3),
    ("DR", 103): (1, 3),
    ("DP", 201): (2, 1),
    ("DP", 202): (2, 2),
    ("DP", 301): (3, 1),
    ("DP", 401): (4, 1),
    ("DP", 402): (4, 2),
}
"""Names of three digits that stand for an allele. Those of four, such as A2403, spell it out."""

DP_TWINS: dict[int, Allele] = {
    104: (3, 1),
    105: (4, 2),
    106: (19, 1),
    107: (13, 1),
    124: (3, 1),
    126: (4, 1),
    131: (17, 1),
    135: (5, 1),
}
"""DPB1 families whose outer domain is that of a common allele, so that antibodies see both."""

BW4 = {13, 27, 37, 38, 44, 47, 49, 51, 52, 53, 57, 58, 59, 63, 77}
"""The B antigens that carry Bw4. All others carry Bw6."""
BW4_AT_A = {23, 24, 25, 32}
BW4_ALLELES = _alleles(
    "07:36 07:38 08:02 08:03 08:04 15:23 15:24 15:36 18:09 40:13 40:19 47:03 56:07"
)
BW6_ALLELES = _alleles("08:04 27:08 27:12 27:18 37:05 47:02 47:03")
"""Alleles that carry the other one than their antigen does, or may do."""

SECOND_DR = {"DR51": {15, 16}, "DR52": {11, 12, 13, 14, 17, 18}, "DR53": {4, 7, 9}}
"""The DR antigens that each of these goes with."""

TYPED_WITH = {"Bw": "B", "DR51": "DR", "DR52": "DR", "DR53": "DR"}
"""The locus whose typing tells whether a person has one of these."""


def is_antigen(locus: str, number: int) -> bool:
    if number in FAMILIES[locus] or (locus, number) in SPLITS:
        return True
    return any(number in splits for (at, _), splits in SPLITS.items() if at == locus)
