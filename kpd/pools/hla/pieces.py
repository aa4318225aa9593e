"""Cuts a cell's text into names, slashes and brackets, each in one spelling."""

import re
import unicodedata

from kpd.pools.hla.names import LOCUS_SPELLINGS, UnknownName

NOT_AVAILABLE = ("NA", "NP")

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


def _genes_apart(name: str, is_typing: bool) -> str:
    """DRB3/4/5 and DR51/2/3 are three genes. Among antibodies, a 4 may also be DR4, and so on."""
    stem = name[:3]
    numbers = re.findall(r"\d", name.removeprefix(stem))
    genes = [f"{stem}{number}" for number in numbers]
    antigens = [] if is_typing else [f"DR{number}" for number in numbers[1:]]
    return "/".join(genes + antigens)


def _with_mfi_in_brackets(found: re.Match[str]) -> str:
    """A number after a name and a sign is an MFI, unless it may be a part of the name."""
    name, sign, digits = found.groups()
    most_in_a_field = 999 if ":" in name else 1999
    may_be_field = sign == ":" and int(digits) <= most_in_a_field
    lacks_field = ":" in sign and "*" in name and ":" not in name
    if name in LOCUS_SPELLINGS or may_be_field or lacks_field:
        return found[0]
    return f"{name} ({digits})"


def pieces_of(text: str, is_typing: bool) -> list[str]:
    text = _NOISE.sub("", unicodedata.normalize("NFKC", text).upper())
    if span := _RANGE.search(text):
        raise UnknownName(span[0])
    for spelling, usual in _RESPELT:
        text = spelling.sub(usual, text)
    if not is_typing:
        text = _AFTER_SIGN.sub(_with_mfi_in_brackets, text)
    text = _DR_GENES.sub(lambda found: _genes_apart(found[0], is_typing), text)
    return [piece for piece in _PIECE.findall(text) if not _GAP.fullmatch(piece)]
