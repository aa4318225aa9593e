"""One HLA name, in any usual spelling, and what it may stand for."""

import re
from functools import lru_cache
from typing import NamedTuple

from kpd.hla import nomenclature
from kpd.hla.nomenclature import Allele

LOCUS_SPELLINGS = {
    spelling: locus
    for locus, spellings in {
        "A": "A AW",
        "B": "B BW",
        "C": "C CW",
        "DR": "DR DRW DRB1",
        "DR51": "DRB5",
        "DR52": "DRB3",
        "DR53": "DRB4",
        "DQ": "DQ DQW DQB DQB1",
        "DQA": "DQA DQA1",
        "DP": "DP DPW DPB DPB1",
        "DPA": "DPA DPA1",
    }.items()
    for spelling in spellings.split()
}
_LONGEST_FIRST = "|".join(sorted(LOCUS_SPELLINGS, key=len, reverse=True))
_NAME = re.compile(
    rf"({_LONGEST_FIRST})[-_:]?(\*?)([0-9]{{1,8}})((?::[0-9]{{1,4}})*)(:[A-Z]+|[A-Z])?"
)
_DP_EITHER_WAY = re.compile(r"DPB1[0-9]")  # DPB13 may be DP13 or DPB1*03
_EXPRESSION = ("N", "L", "S", "C", "A", "Q")  # null, low, secreted and the like
_GROUPS = ("G", "P")


class UnknownName(ValueError):
    """Its one argument is the text that is no HLA name."""


class Antigen(NamedTuple):
    """An antigen or an allele, in a typing or as the target of an antibody."""

    label: str  # for messages
    locus: str
    number: int  # the antigen's own, or the first field of an allele
    splits: frozenset[int]  # the narrowest antigens that it may be
    is_molecular: bool = False  # whether `number` is a family of alleles
    allele: Allele | None = None
    is_sure: bool = True  # false if it may not be expressed, or is one of several readings


def unknown_at(spelling: str) -> Antigen:
    """It stands in a typing for an antigen at this locus that has not been found out."""
    return Antigen("?", LOCUS_SPELLINGS[spelling], 0, frozenset(), is_sure=False)


def second_dr(locus: str, label: str) -> Antigen:
    """DR51, DR52 or DR53, whichever allele it is."""
    return Antigen(label, locus, int(locus[2:]), frozenset(nomenclature.FAMILIES[locus]))


def _serological(label: str, spelling: str, number: int) -> Antigen:
    locus = LOCUS_SPELLINGS[spelling]
    if spelling == "BW" and number in (4, 6):
        return Antigen(label, "Bw", number, frozenset({number}))
    if locus == "DR" and number in (51, 52, 53):
        return second_dr(f"DR{number}", label)
    if not nomenclature.is_antigen(locus, number):
        raise UnknownName(label)
    splits = nomenclature.SPLITS.get((locus, number), {number})
    return Antigen(label, locus, number, frozenset(splits))


def _family(label: str, locus: str, number: int) -> Antigen:
    if number not in nomenclature.FAMILIES[locus]:
        raise UnknownName(label)
    splits = nomenclature.FAMILY_ANTIGENS.get((locus, number), {number})
    return Antigen(label, locus, number, frozenset(splits), is_molecular=True)


def _allele(label: str, locus: str, allele: Allele) -> Antigen:
    family = _family(label, locus, allele[0])
    if allele[1] == 0:
        raise UnknownName(label)
    splits = nomenclature.ALLELE_ANTIGENS.get((locus, allele), family.splits)
    return family._replace(splits=frozenset(splits), allele=allele)


def _allele_in(locus: str, digits: str, fields: str, has_star: bool) -> Allele | None:
    """The allele that 02:01, 0201 or 203 spells."""
    if fields:
        return int(digits), int(fields.split(":")[1])
    if locus == "DP" and has_star and len(digits) == 3:
        return None
    if len(digits) == 5 and locus == "DP":
        return int(digits[:3]), int(digits[3:])
    if len(digits) == 5:  # as in B*15102
        return int(digits[:2]), int(digits[2:])
    if len(digits) >= 4:
        return int(digits[:2]), int(digits[2:4])
    return nomenclature.ASSOCIATED.get((locus, int(digits)))


def _label(text: str) -> str:
    return re.sub(r"(?<=[A-Z])W(?=[*0-9])", "w", text, count=1)


@lru_cache(maxsize=65536)
def parse_name(text: str) -> Antigen:
    """`text` is in capitals, with no HLA- before it."""
    if text in ("DRB3", "DRB4", "DRB5"):
        return second_dr(LOCUS_SPELLINGS[text], text)
    found = _NAME.fullmatch(text)
    if not found or text in LOCUS_SPELLINGS or _DP_EITHER_WAY.fullmatch(text):
        raise UnknownName(text)
    spelling, star, digits, fields, suffix = found.groups("")
    locus = LOCUS_SPELLINGS[spelling]
    label = _label(text)
    allele = _allele_in(locus, digits, fields, bool(star))
    if suffix.startswith(":"):  # a code for a list of alleles, such as A*02:XX
        return _family(label, locus, int(digits))
    if allele is None and suffix not in ("", "N"):
        raise UnknownName(text)
    if allele is not None:
        antigen = _allele(label, locus, allele)
    elif star and int(digits) in nomenclature.FAMILIES[locus]:
        antigen = _family(label, locus, int(digits))
    else:
        antigen = _serological(label, spelling, int(digits))
    if suffix in _GROUPS:  # it has other alleles than the one that names it
        return antigen._replace(allele=None)
    if suffix and suffix not in _EXPRESSION:
        raise UnknownName(text)
    return antigen._replace(is_sure=not suffix)


def with_twin(antigen: Antigen) -> list[Antigen]:
    """The antigen, and any other that antibodies cannot tell from it."""
    twin = nomenclature.DP_TWINS.get(antigen.number) if antigen.locus == "DP" else None
    return [antigen] if twin is None else [antigen, _allele(antigen.label, "DP", twin)]
