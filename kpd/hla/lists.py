"""A cell's list of HLA names: a typing, or a patient's antibodies."""

import re
import unicodedata
from typing import NamedTuple

from kpd.hla.antigens import Antigen
from kpd.hla.names import LOCUS_SPELLINGS, UnknownName, readings_of
from kpd.hla.nomenclature import GENES, SECOND_DR, splits_of_family
from kpd.hla.typings import implied

_PIECE = re.compile(r"\([^()]*\)|[^\s,;+^|~&()/]+|[()/]")
_NOISE = re.compile(r"\b(ANTI|HLA)[-_ ]?|\bAND\b|\bN/A\b(?![*\d])|\.0\b(?!\d)|\.(?!\S)")
_TWO_CHAINS = re.compile(r"\b(D[PQ])\[([\d:]+), ?([\d:]+)\]")  # alpha and beta, as DQ[05:01,02:01]
_RANGE = re.compile(r"\b([A-Z]+)[*\d:]+-\1[*\d:]+")
_JOINT = re.compile(r"(?<=\d)(-(?=[A-Z])|(?=D[RQP]|[ABC]W?\*))")  # as in A1-B8, or with no hyphen
_GAP = re.compile(r"[-–—]|\*?XX?|BLANK|NP|NA|(DRB[345X]\*)?NNNN|DRBX\*UUUU")
_WITH_NO_LOCUS = re.compile(r"[*W]?\d")
_LOCUS = re.compile(r"D[RQP][AB][1345](?=[-*:]|\d\d)|[A-Z]*")
_CONTINUES = re.compile(r"\d\d?|\d+:.*|\*.*")  # a longer number might be an MFI
_STRENGTH = re.compile(r"(?:MFI[ :=]*)?(\d{1,2},\d{3}|[1-9]\d{2,5})(?: ?MFI)?")


class Listed(NamedTuple):
    antigen: Antigen
    mfi: float | None = None


def _locus_of(name: str) -> str:
    """The locus as the name spells it."""
    found = _LOCUS.match(name)
    return found[0] if found else ""


def _named(locus: str, number: str, is_typing: bool) -> str:
    """A name from its two parts. DPB and 13 must not run together into DPB1 and 3."""
    if number.startswith(("*", "W")):
        return locus + number
    if is_typing:  # DRB1 is a gene, and not an antigen. B*15 is wider than B15
        is_allele = ":" in number or locus[-1:].isdecimal() or locus + number == "B15"
    else:
        is_allele = bool(re.match(r"\d+:(?!\d{3})", number))  # but 2:3500 may give an MFI
    return f"{locus}{'*' if is_allele else '-'}{number}"


def _after(name: str, number: str, is_typing: bool, has_slash: bool) -> list[str]:
    """The names that a bare number may be. After DQB1*03:01, 02 is DQB1*03:02 or DQ2."""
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
    """Whether digits may name an allele that has the antigen, as in B62(1501) or DR52(1301)."""
    loci = {_locus_of(antigen.label.upper()), GENES.get(antigen.locus, "B")}
    named = [each for locus in loci for each in readings_of(f"{locus}*{digits}") if each.allele]
    return any(
        antigen.splits & (each.counts_as | splits_of_family(each.locus, each.number))
        or antigen.serotypes & each.serotypes
        for each in named + implied(named)
        if each.locus == antigen.locus
    )


def _with_brackets(outer: list[Listed], name: str, text: str, is_typing: bool) -> list[Listed]:
    """Brackets hold a broad, as in A24(9), or splits, as in A9(24), or an antibody's MFI."""
    readings = readings_of(name)
    named = readings[0]
    strength = _STRENGTH.fullmatch(text)
    if strength and not is_typing:
        if not named.allele and any(_spells_allele(text, each) for each in readings):
            return outer
        return [Listed(each.antigen, float(strength[1].replace(",", ""))) for each in outer]
    inner = parse_list(text, _locus_of(name), is_typing)
    inner = [each for each in inner if not _is_within(named, each.antigen) or named == each.antigen]
    if is_typing and inner and all(_is_within(each.antigen, named) for each in inner):
        return [each for each in outer if each.antigen not in readings] + inner
    return outer + inner


def _marked(group: list[Listed], is_typing: bool) -> list[Listed]:
    """Where these are alternatives at a locus, none of them is sure."""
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


def _pieces(text: str) -> list[str]:
    text = _NOISE.sub("", unicodedata.normalize("NFKC", text).upper())
    if span := _RANGE.search(text):
        raise UnknownName(span[0])
    text = _TWO_CHAINS.sub(r"\1A1*\2/\1B1*\3", text)
    return [piece for piece in _PIECE.findall(_JOINT.sub("/", text)) if not _GAP.fullmatch(piece)]


def parse_list(text: str, locus: str = "", is_typing: bool = False) -> list[Listed]:
    """Each reading of the names in a cell. Bare numbers are of `locus`, spelt as in a name."""
    pieces = _pieces(text)
    groups: list[list[Listed]] = []  # slashes join names into one, which shares an MFI
    name = ""  # the last one, from which a bare number goes on
    for before, piece, following in zip(["", *pieces], pieces, [*pieces[1:], ""], strict=False):
        has_slash = before == "/" and bool(name)
        if piece == "/" or (piece == "0" and locus):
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
            raise UnknownName(names[-1].replace("-", "", 1) if names != [piece] else piece)
        if not has_slash:
            groups.append([])
        groups[-1] += [Listed(antigen) for each in names for antigen in readings_of(each)]
    return [
        each for group in groups for each in (_marked(group, is_typing) if group[1:] else group)
    ]
