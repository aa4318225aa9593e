"""A cell's list of HLA names: a typing, or a patient's antibodies.

Spaces, commas or semicolons part the names.

These are the usual spellings.

- An antigen: `A2`, `HLA-A2`, `Cw7`, `A24(9)`, `B4402`, `DP-03`; `A2,24` for two; a bare `2` in a
  column for one locus.
- An allele: `A*02:01`, `A*02:01:01:02`, `A*0201`.
- Several possible alleles: `A*02`, `A*02:XX`, `A*02:01/02:05`, `A*02:01P`, `A*02:01:01G`.
- A group: `Bw4`, `Bw6`, `DR51`, `DRB3/4/5`.
- In a typing, no second antigen: `-`, `X`, `NNNN`.
- In a typing, not typed: `C*UUUU`, `NA`, `NP`; `pending` or `?` in a column for one locus.
"""

import math
import re
import unicodedata
from typing import NamedTuple

from kpd.pools.hla.alleles import is_usual
from kpd.pools.hla.antigens import Antigen
from kpd.pools.hla.names import LOCUS_SPELLINGS, UnknownName, readings_of, unknown_at
from kpd.pools.hla.nomenclature import GENES, SECOND_DR, TYPED_WITH, splits_of_family
from kpd.pools.hla.typings import implied

_NOT_AVAILABLE = ("NA", "NP")

_PIECE = re.compile(r"\([^()]*\)|[^\s,;+^|~&()/]+|[()/]")
_NOISE = re.compile(r"\b(ANTI|HLA)[-_ ]?|\bAND\b|\.0\b(?!\d)|\.(?!\S)")
_RESPELT = [
    (re.compile(spelling), usual)
    for spelling, usual in (
        (r"\bN/A\b(?![*\d])", "NA"),
        (r"\b(D[PQ])\[([\d:]+), ?([\d:]+)\]", r"\1A1*\2/\1B1*\3"),  # as in DQ[05:01,02:01]
        (r"\[([^][]*)\]", r"(\1)"),
        (r"(?<![\w*:])(?=[345]\*)", "DRB"),  # as in 3*02:02
        (r"\bDRBX\*UUUU", "DRB3*UUUU DRB4*UUUU DRB5*UUUU"),
        (r"(?<=\d)(-(?=[A-Z])|(?=D[RQP]|[ABC]W?\*))", "/"),  # as in A1-B8, or with no hyphen
    )
]
_RANGE = re.compile(r"\b([A-Z]+)[*\d:]+-\1[*\d:]+")
_DR_GENES = re.compile(
    r"\b(?:DRB(?:345?|[34]5|[345](?= ?[/,;&+])(?:[ /,;&+]+[345])+)|DR5[123](?:/[123])+)"
    r"(?![\w*]|:\d)"
)
_AFTER_SIGN = re.compile(r"(?<![\w*:])([\w*:]*\d[GPN]?)( ?= ?|: ?)([1-9]\d{2,5})(?![\w*:.])")
_GAP = re.compile(r"[-–—]|\*?XX?|BLANK|(DRB[345X]\*)?NNNN")
NO_EXACT_MFI = math.inf
"""The MFI of a bead for which it is blank, or only known to be above some value."""
_ALPHA_CHAINS = {"DQ": "DQA", "DP": "DPA"}
_WITH_NO_LOCUS = re.compile(r"[*W]?\d")
_LOCUS = re.compile(r"D[RQP][AB][1345](?=[-*:]|\d\d)|[A-Z]*")
_CONTINUES = re.compile(r"\d\d?|0\d+|\d+:.*|\*.*")  # any other number might be an MFI
_STRENGTH = re.compile(r"(?:MFI[ :=]*)?([>≥] ?)?(\d{1,2},\d{3}|[1-9]\d{2,5})(?: ?MFI)?")


def _genes_apart(name: str, is_typing: bool) -> str:
    """Spell out DRB3/4/5 or DR51/2/3 as genes. Among antibodies, a 4 may also be DR4."""
    stem = name[:3]
    numbers = re.findall(r"\d", name.removeprefix(stem))
    genes = [f"{stem}{number}" for number in numbers]
    antigens = [] if is_typing else [f"DR{number}" for number in numbers[1:]]
    return "/".join(genes + antigens)


def _with_mfi_in_brackets(found: re.Match[str]) -> str:
    """Rewrite A2=5400 as A2 (5400), unless the number may be a part of the name."""
    name, sign, digits = found.groups()
    most_in_a_field = 999 if ":" in name else 1999
    may_be_field = sign == ":" and int(digits) <= most_in_a_field
    lacks_field = ":" in sign and "*" in name and ":" not in name
    if name in LOCUS_SPELLINGS or may_be_field or lacks_field:
        return found[0]
    return f"{name} ({digits})"


def _pieces(text: str, is_typing: bool) -> list[str]:
    """Cut a cell's text into names, slashes and brackets, each in one spelling."""
    text = _NOISE.sub("", unicodedata.normalize("NFKC", text).upper())
    span = _RANGE.search(text)
    if span:
        raise UnknownName(span[0])
    for spelling, usual in _RESPELT:
        text = spelling.sub(usual, text)
    if not is_typing:
        text = _AFTER_SIGN.sub(_with_mfi_in_brackets, text)
    text = _DR_GENES.sub(lambda found: _genes_apart(found[0], is_typing), text)
    return [piece for piece in _PIECE.findall(text) if not _GAP.fullmatch(piece)]


class Listed(NamedTuple):
    antigen: Antigen
    mfi: float | None = None

    def at_least(self, mfi: float) -> "Listed":
        """Return this reading with the higher of its own MFI and the given one."""
        return Listed(self.antigen, max(mfi, self.mfi or 0))


def _locus_of(name: str) -> str:
    """Return a name's locus, as the name spells it."""
    found = _LOCUS.match(name)
    return found[0] if found else ""


def _named(locus: str, number: str, is_typing: bool) -> str:
    """Join a locus and a number into a name, so that DPB and 13 do not read as DPB1 and 3."""
    if number.startswith(("*", "W")):
        return locus + number
    if is_typing:  # DRB1 is a gene, and not an antigen. B*15 is wider than B15
        is_allele = ":" in number or locus[-1:].isdecimal() or locus + number == "B15"
    else:
        is_allele = bool(re.match(r"\d+:(?!\d{3})", number))  # but 2:350 may give an MFI
    return f"{locus}{'*' if is_allele else '-'}{number}"


def _after(name: str, number: str, is_typing: bool, has_slash: bool) -> list[str]:
    """Return the names that a bare number may be. After DQB1*03:01, 02 is DQB1*03:02 or DQ2."""
    before = readings_of(name)[0]
    is_molecular = "*" in name or ":" in name
    star = "*" if has_slash and is_molecular and number[0] != "*" else ""
    whole = _named(_locus_of(name), star + number, is_typing)
    is_field = re.fullmatch(r"\d{2,3}[A-Z]?" if has_slash or ":" in name else r"\d\d", number)
    if not (is_field and before.allele and (is_molecular or has_slash)):
        return [whole]
    allele = f"{GENES[before.locus]}*{before.number:02}:{number}"
    # A slash lists second fields. At DP, where a family has one protein, it lists families too.
    return [allele] if has_slash and is_molecular and before.locus != "DP" else [allele, whole]


def _is_within(narrow: Antigen, broad: Antigen) -> bool:
    is_wide = not broad.allele and not broad.serotypes
    return narrow.locus == broad.locus and narrow.splits <= broad.splits and is_wide


def _spells_allele(digits: str, antigen: Antigen) -> bool:
    """Return whether digits may name an allele of the antigen, as in B62(1501) or DP3(104)."""
    loci = {_locus_of(antigen.label.upper()), GENES.get(antigen.locus, "B")}
    named = [each for locus in loci for each in readings_of(f"{locus}*{digits}") if each.protein]
    return any(
        antigen.splits & (each.counts_as | splits_of_family(each.locus, each.number))
        or antigen.serotypes & each.serotypes
        for each in named + implied(named)
        if each.locus == antigen.locus
    )


def _alpha_chains(text: str, locus: str, outer: list[Listed]) -> list[Listed]:
    """Return the alleles of the alpha chain that a bracket may name, as in DQ2 (05:01)."""
    alpha = _ALPHA_CHAINS.get(locus)
    if alpha is None or any(each.antigen.locus == alpha for each in outer):
        return []
    named = readings_of(f"{GENES[alpha]}*{text}")
    return [Listed(each) for each in named if each.allele and is_usual(alpha, each.allele)]


def _with_brackets(outer: list[Listed], name: str, text: str, is_typing: bool) -> list[Listed]:
    """Apply a bracket to a name. It holds a broad, as in A24(9), splits, an allele or an MFI."""
    readings = readings_of(name)
    named = readings[0]
    may_be_narrowed = not named.allele or named.locus == "DP"  # where a P group spans families
    is_own = any(_spells_allele(text, each) for each in readings)
    chains = [] if is_own else _alpha_chains(text, named.locus, outer)
    strength = _STRENGTH.fullmatch(text)
    if strength and not is_typing:
        if chains or (is_own and may_be_narrowed):
            return outer + chains
        mfi = NO_EXACT_MFI if strength[1] else float(strength[2].replace(",", ""))
        return [each.at_least(mfi) for each in outer]
    try:
        inner = parse_list(text, _locus_of(name), is_typing)
    except UnknownName:
        if chains:
            return outer + chains
        raise UnknownName(f"{name} ({text})") from None
    inner = [each for each in inner if not _is_within(named, each.antigen) or named == each.antigen]
    if is_typing and inner and all(_is_within(each.antigen, named) for each in inner):
        return [each for each in outer if each.antigen not in readings] + inner
    return outer + inner + chains


def _marked(group: list[Listed], is_typing: bool) -> list[Listed]:
    """Mark as unsure the names in a group that are alternatives at one locus."""
    marked = []
    for antigen, mfi in group:
        rivals = [each.antigen for each in group if each.antigen.locus == antigen.locus]
        differ_in_allele = len({each.allele for each in rivals} - {None}) > 1
        if is_typing and antigen.locus not in SECOND_DR:
            # A1/2 is two antigens, and whoever has A*02:01/05 is sure to have A2.
            may_be_two = not any(each.is_molecular for each in rivals)
            is_sure = may_be_two or len({each.splits for each in rivals}) == 1
        else:
            is_sure = not differ_in_allele
        marked.append(Listed(antigen if is_sure else antigen._replace(is_sure=False), mfi))
    return marked


def _half_typed(groups: list[list[Listed]], gaps: list[int]) -> list[Listed]:
    """Return an unknown antigen for each locus that has one antigen beside an NA, at `gaps`."""
    loci = [group[0].antigen.locus for group in groups]
    beside = [locus for gap in gaps for locus in loci[max(gap - 1, 0) : gap + 1]]
    single = [locus for locus in beside if loci.count(locus) == 1 and locus not in TYPED_WITH]
    return [Listed(unknown_at(GENES[locus])) for locus in single]


def parse_list(text: str, locus: str = "", is_typing: bool = False) -> list[Listed]:
    """Return each reading of the names in a cell. Bare numbers are of `locus`."""
    pieces = _pieces(text, is_typing)
    groups: list[list[Listed]] = []  # slashes join names into one, which shares an MFI
    gaps = []
    name = ""  # the last one, from which a bare number goes on
    for before, piece, following in zip(["", *pieces], pieces, [*pieces[1:], ""], strict=False):
        has_slash = before == "/" and bool(name)
        if piece == "/" or (piece == "0" and locus):
            continue
        if piece in _NOT_AVAILABLE:
            gaps.append(len(groups))
            continue
        if piece.rstrip(":*-=") in LOCUS_SPELLINGS and _WITH_NO_LOCUS.match(following):
            locus = piece.rstrip(":*-=")
            name = ""
            continue
        if name and piece.startswith("(") and piece.endswith(")"):
            groups[-1] = _with_brackets(groups[-1], name, piece[1:-1].strip(), is_typing)
            continue
        names = [piece]
        if not _WITH_NO_LOCUS.match(piece):
            locus = ""
        elif name and (locus or has_slash or _CONTINUES.fullmatch(piece)):
            names = _after(name, piece, is_typing, has_slash)
        elif locus:
            names = [_named(locus, piece, is_typing)]
        name = next(filter(readings_of, names), "")
        if not name:
            raise UnknownName(piece)
        if not has_slash:
            groups.append([])
        groups[-1] += [Listed(antigen) for each in names for antigen in readings_of(each)]
    marked = [_marked(group, is_typing) if group[1:] else group for group in groups]
    listed = [each for group in marked for each in group]
    return listed + _half_typed(groups, gaps) if is_typing and gaps else listed
