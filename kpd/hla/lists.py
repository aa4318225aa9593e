"""A cell's list of HLA names: a typing, or a patient's antibodies."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from kpd.hla.names import LOCUS_SPELLINGS, Antigen, UnknownName, parse_name, with_twin
from kpd.hla.nomenclature import ASSOCIATED, SECOND_DR

_SEPARATORS = r"\s,;+^|~&"
_PIECE = re.compile(rf"\([^()]*\)|[^{_SEPARATORS}()]+|[()]")
_NOISE = re.compile(r"\b(ANTI|HLA)[-_ ]?|\bAND\b|\.0\b(?!\d)|\.(?!\S)")
_TWO_CHAINS = re.compile(r"\b(D[PQ])\[([\d:]+), ?([\d:]+)\]")  # alpha and beta, as DQ[05:01,02:01]
_HYPHEN = re.compile(r"(?<=\d)-(?=[A-Z])")
_WITH_NO_LOCUS = re.compile(r"[*W]?\d")
_LOCUS = re.compile(r"D[RQP][AB][1345](?=[*:]|\d\d)|[A-Z]+")
_CONTINUES = re.compile(r"\*?\d\d?|\*?\d+:.*|\*.*")
_STRENGTH = re.compile(r"(?:MFI[ :=]*)?(\d{1,2},\d{3}|\d{3,6})(?: ?MFI)?")
_AS_GENE = {"DR": "DRB1", "DQ": "DQB1", "DQB": "DQB1", "DP": "DPB1", "DPB": "DPB1", "CW": "C"}
_AS_GENE |= {"DQA": "DQA1", "DPA": "DPA1"}
_AS_ANTIGEN = {"DRB1": "DR", "DQB": "DQ", "DQB1": "DQ", "DPB": "DP", "DPB1": "DP"}
_AS_ANTIGEN |= {"DQA": "DQA-", "DQA1": "DQA-", "DPA": "DPA-", "DPA1": "DPA-"}
_GAPS = {"", "-", "–", "—", "X", "BLANK", "NP", "NA", "N/A", "NNNN", "DRBX*NNNN"}


class Listed(NamedTuple):
    antigen: Antigen
    mfi: float | None = None


def _locus_of(name: str) -> str:
    """The locus as the name spells it."""
    found = _LOCUS.match(name)
    return found[0] if found else ""


def _named(locus: str, number: str) -> str:
    """A name from its two parts. DPB and 13 must not run together into DPB1 and 3."""
    is_allele = ":" in number or number.startswith("*")
    if not is_allele:
        return _AS_ANTIGEN.get(locus, locus) + number
    return f"{_AS_GENE.get(locus, locus)}*{number.lstrip('*')}"


def _readings(name: str) -> list[Antigen]:
    """Each of the names that slashes part, as in A2/24 or A*02:01/05."""
    first, *others = name.split("/")
    antigens = [parse_name(first)]
    locus = _locus_of(first)
    for other in others:
        last = antigens[-1]
        if other in _GAPS:
            continue
        if not _WITH_NO_LOCUS.match(other):
            locus = _locus_of(other)
        elif last.allele and last.locus != "DP" and re.fullmatch(r"\d{2,3}[A-Z]?", other):
            other = f"{locus}*{last.number:02}:{other}"
        else:
            other = _named(locus, f"*{other}" if "*" in first else other)
        antigens.append(parse_name(other))
    return antigens


@lru_cache(maxsize=65536)
def _antigens(name: str) -> tuple[Antigen, ...]:
    """All that a name may stand for. Hyphens join loci, as in A1-B8; a range is not read."""
    parts = _HYPHEN.split(name)
    if len({_locus_of(part) for part in parts}) < len(parts):
        raise UnknownName(name)
    antigens = []
    for part in parts:
        readings = _readings(part)
        kinds = {reading.splits for reading in readings if reading.locus == readings[0].locus}
        is_second_dr = len(readings) > 1 and readings[0].locus in SECOND_DR
        if (len(kinds) > 1 or is_second_dr) and "*" in part:
            readings = [reading._replace(is_sure=False) for reading in readings]
        antigens += [twin for reading in readings for twin in with_twin(reading)]
    return tuple(antigens)


def _is_within(narrow: Antigen, broad: Antigen) -> bool:
    return narrow.locus == broad.locus and narrow.splits <= broad.splits and not broad.allele


def _spells_allele(text: str, antigen: Antigen) -> bool:
    """Whether digits may name one of the antigen's alleles, as in B13(1302) or A2(203)."""
    if not text.isdecimal() or antigen.allele:
        return False
    if len(text) == 4:
        return int(text[:2]) == antigen.number and not text.endswith("00")
    return ASSOCIATED.get((antigen.locus, int(text)), (0, 0))[0] == antigen.number


def _with_brackets(outer: list[Listed], text: str, is_typing: bool) -> list[Listed]:
    """Brackets hold a broad, as in A24(9), or splits, as in A9(24), or an antibody's MFI."""
    named = outer[-1].antigen
    strength = _STRENGTH.fullmatch(text.strip())
    if strength and not is_typing and not _spells_allele(text.strip(), named):
        return [Listed(each.antigen, float(strength[1].replace(",", ""))) for each in outer]
    inner = parse_list(text, _locus_of(named.label.upper()), is_typing)
    inner = [each for each in inner if not _is_within(named, each.antigen) or named == each.antigen]
    if is_typing and inner and all(_is_within(each.antigen, named) for each in inner):
        return outer[:-1] + inner
    return outer + inner


def _pieces(text: str, locus: str) -> Iterator[str]:
    """Names, each with its locus, and brackets. A bare number goes on from the name before it."""
    pieces = _PIECE.findall(text)
    is_stated = bool(locus)
    for piece, following in zip(pieces, [*pieces[1:], ""], strict=False):
        if piece in _GAPS or (piece == "0" and is_stated):
            continue
        if piece.rstrip(":*-=") in LOCUS_SPELLINGS and _WITH_NO_LOCUS.match(following):
            locus = piece.rstrip(":*-=")
            is_stated = True
        elif _WITH_NO_LOCUS.match(piece) and (is_stated or _CONTINUES.fullmatch(piece)):
            yield _named(locus, piece) if locus else piece
        else:
            if not piece.startswith("("):
                locus = _locus_of(piece)
                is_stated = False
            yield piece


def parse_list(text: str, locus: str = "", is_typing: bool = False) -> list[Listed]:
    """The names in a cell. Bare numbers are of `locus`, which is spelt as in a name."""
    text = _NOISE.sub("", unicodedata.normalize("NFKC", text).upper())
    text = _TWO_CHAINS.sub(r"\1A1*\2 \1B1*\3", text)
    names: list[list[Listed]] = []
    for piece in _pieces(text, locus):
        if names and piece.startswith("(") and piece.endswith(")"):
            names[-1] = _with_brackets(names[-1], piece[1:-1], is_typing)
        else:
            names.append([Listed(antigen) for antigen in _antigens(piece)])
    return [each for name in names for each in name]
