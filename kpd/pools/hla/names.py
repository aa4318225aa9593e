"""One HLA name, in any usual spelling. Each reading of it that can exist counts.

- `DQB1*03:01,02` is `DQB1*03:01`, `DQB1*03:02` and DQ2.
- `DPB1*04:01/02` is `DPB1*04:01`, `DPB1*04:02` and `DPB1*02`. At other loci a slash lists only
  second fields.
- `B4402` is the allele `B*44:02`, and the antigen B4402, which also holds `B*44:03`.
- `DP-03` and `DP03` are `DPB1*03`, and the antigen that also holds `DPB1*14:01`. `DP3` is only the
  first.
- `101` at DP is `DPB1*101`, and `DPB1*01:01` with its first zero lost.
- A bare `14` under `Donor DRB1`, or `15` under `Donor B`, is any allele of that family, and not
  only the antigen.
- `DRB15` is DR15 and DR5.
- `DQ2 (05:01)` is DQ2, `DQB1*05:01` and `DQA1*05:01`. Digits that name an allele of the antigen
  itself, as in `DQ7 (03:01)`, are only that.
- `A2:350` is `A*02:350`, and A2 at any cutoff.

Older names, such as `A*9201`, are read too. We parse names ourselves, since the library mhcgnomes
3.70 reads `A02` as a supertype, and reads neither `C07` nor ambiguous alleles such as `B*15:01/02`.
"""

import re
from functools import lru_cache

from kpd.pools.hla.alleles import RENAMED, Allele
from kpd.pools.hla.antigens import Antigen, as_group, of_allele, of_family, of_serotype, second_dr
from kpd.pools.hla.nomenclature import FAMILIES, GENES, is_allele, is_antigen, splits_of

LOCUS_SPELLINGS = {gene: locus for locus, gene in GENES.items()}
LOCUS_SPELLINGS |= {"AW": "A", "BW": "B", "CW": "C", "DQA": "DQA", "DPA": "DPA"}
LOCUS_SPELLINGS |= {locus + end: locus for locus in ("DR", "DQ", "DP") for end in ("", "W", "B")}
_NO_FIELDS = ("UUUU", "XXXX", "XX", "NEW")  # as in C*UUUU, which is not typed

# A number, more fields, and then a code for a list of alleles, a group, or a mark of expression.
_AFTER_LOCUS = re.compile(
    r"[-_:]?(\*?)(\d{1,8})(:\d{1,4}(?::\d{1,3})*|)(:[A-Z]+|[GPNLSCAQ]|)", re.ASCII
)
_ANTIGEN_AND_FIELD = re.compile(r"([A-Z]+\d\d)\*\d\d")  # as in DR10*01


class UnknownName(ValueError):
    """The error for text that is no HLA name. Its one argument is that text."""


def unknown_at(spelling: str) -> Antigen:
    """Return the stand-in, in a typing, for an antigen at this locus that is not known."""
    return Antigen("?", LOCUS_SPELLINGS[spelling], 0, frozenset(), is_sure=False)


def _alleles_in(digits: str) -> list[Allele]:
    """Return the alleles that digits such as 0201 or 15102 may be, even with a first zero lost."""
    cuts = [(digits[:-2], digits[-2:])]
    if len(digits) == 5 and digits[2] != "0":
        cuts.append((digits[:2], digits[2:]))
    if len(digits) > 4:
        cuts.append((digits[:2], digits[2:4]))
    if len(digits) in (5, 7):
        cuts.append((digits[:1], digits[1:3]))
    return [(int(first), int(second)) for first, second in cuts if re.match(r"[1-9]|0.$", first)]


def _numbered(label: str, spelling: str, number: int, is_molecular: bool) -> list[Antigen]:
    """Return the family of alleles or the antigen that a number names, if there is one."""
    locus = LOCUS_SPELLINGS[spelling]
    if spelling == "BW" and number in (4, 6):
        return [Antigen(label, "Bw", number, frozenset({number}))]
    if locus == "DR" and number in (51, 52, 53):
        return [second_dr(f"DR{number}", label)]
    if number in FAMILIES[locus] and (is_molecular or locus == "DP"):
        return [of_family(label, locus, number)]
    if is_antigen(locus, number):
        return [Antigen(label, locus, number, splits_of(locus, [number]))]
    return []


def _readings(label: str, spelling: str, rest: str) -> list[Antigen]:
    """Return a name's readings, alleles first. `rest` is what follows the locus's spelling."""
    found = _AFTER_LOCUS.fullmatch(rest)
    if not found:
        return []
    star, digits, fields, suffix = found.groups()
    locus = LOCUS_SPELLINGS[spelling]
    if suffix.startswith(":"):
        return _numbered(label, spelling, int(digits), is_molecular=True)
    second = fields.split(":")[1] if fields else ""
    named = [(int(digits), int(second))] if fields else _alleles_in(digits)
    current = dict.fromkeys(RENAMED.get((locus, allele), allele) for allele in named)
    readings = [of_allele(label, locus, allele) for allele in current if is_allele(locus, allele)]
    may_be_mfi = len(second) > 2 and not star  # as in A2:350
    is_padded = len(digits) > 2 and digits.startswith("0")
    if may_be_mfi or not (fields or is_padded or suffix not in ("", "N")):
        readings += _numbered(label, spelling, int(digits), bool(star))
    if not (star or fields) and len(digits) > 1:
        readings += of_serotype(label, locus, int(digits))
    if suffix in ("G", "P"):
        return [as_group(each) for each in readings]
    return [each._replace(is_sure=not suffix) for each in readings]


def _label(text: str) -> str:
    text = re.sub(r"(?<=[A-Z])-", "", text)
    text = re.sub(r"^D[RQP]A?(?=\*)", lambda locus: GENES.get(locus[0], locus[0]), text)
    return re.sub(r"(?<=[A-Z])W(?=[*0-9])", "w", text, count=1)


@lru_cache(maxsize=65536)
def readings_of(text: str) -> tuple[Antigen, ...]:
    """Return every reading of a name in capitals with no HLA- before it; none if it is no name."""
    if text in ("DRB3", "DRB4", "DRB5"):
        return (second_dr(LOCUS_SPELLINGS[text], text),)
    if text in ("DRB1", "DQB1", "DPB1"):  # but DQA1 and DPA1 are antigens too
        return ()
    gene, _, fields = text.partition("*")
    if gene in LOCUS_SPELLINGS and fields in _NO_FIELDS:
        return (unknown_at(gene),)
    name = _ANTIGEN_AND_FIELD.fullmatch(text)
    name_text = name[1] if name else text
    spellings = sorted(filter(name_text.startswith, LOCUS_SPELLINGS), key=len, reverse=True)
    readings: list[Antigen] = []
    for spelling in spellings:  # DRB15 is DRB1 and 5, or DRB and 15
        rest = name_text.removeprefix(spelling)
        # DRB10301 is no DRB and 10301, since only at DP do names of antigens get that long.
        if not readings or len(rest) in (2, 4) or (spelling == "DPB" and rest.isdecimal()):
            readings += _readings(_label(text), spelling, rest)
    return tuple(dict.fromkeys(readings))
