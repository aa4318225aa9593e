"""The headings of the columns that a virtual crossmatch reads."""

import re
from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

from kpd.formats.registry.heading_words import heading_words, meant_headings

NAMES = ("donor_hla", "recipient_hla", "donor_hla_a", "unacceptable", "accepts_other_group", "mfi")
_LOCUS = re.compile(
    r"(bw[46]?|dr5[123]|drb[1345]|d[qp][ab]1?|dr|dq|dp|cw|[abc])(?:[12]|(?<=dr)b2)?|(drb345)[12]?"
)
_ROLE_AND_LOCUS = re.compile(r"([dr])((?:a|b|c|cw|dr|dq|dp)[12]|bw[46]|dr5[123])")  # as in DDR1
_TYPING = {"hla", "typing", "typization", "tissue", "genotype", "phenotype"}
_FILLERS = {"antigen", "antigens", "allele", "alleles", "locus", "class", "i", "ii"}
_FILLERS |= {"first", "second", "list"}
ANTIBODY_WORDS = {
    "unacceptable",
    "unacceptables",
    "antibody",
    "antibodies",
    "ua",
    "uas",
    "uag",
    "abs",
}
ANTIBODY_WORDS |= {"avoid", "avoids", "forbidden", "specificity", "specificities", "anti"}
_ANTIBODY_FILLERS = {"recipient", "hla", "historic", "historical", "peak", "to", "mismatches"}
_ACCEPTS = {"accept", "accepts", "accepted", "acceptable", "willing", "ok", "allowed", "eligible"}
_GROUPS = {"group", "groups", "types", "aboi"}
_GROUP_FILLERS = {"recipient", "donor", "other", "another", "any", "incompatible", "i", "to", "for"}
HLA_WORDS = (
    ANTIBODY_WORDS | _TYPING | {"antigen", "antigens", "allele", "alleles", "dsa", "luminex"}
)
"""They announce HLA names."""
_NUMBERED = re.compile(rf"^({'|'.join(HLA_WORDS)}|)\d+$")  # as in Unacceptable 3 or UA3
_MFI_FILLERS = {"value", "normalised", "normalized", "baseline", "raw", "peak", "max", "mean"}


class Holds(Enum):
    DONOR_TYPING = auto()
    RECIPIENT_TYPING = auto()
    ANTIBODIES = auto()
    ACCEPTED_GROUPS = auto()


class Meaning(NamedTuple):
    holds: Holds
    locus: str = ""  # as a name spells it, if the column is for one locus


class HlaColumn(NamedTuple):
    place: int
    heading: str
    holds: Holds
    locus: str


def _with_role_apart(said: frozenset[str]) -> frozenset[str]:
    found = _ROLE_AND_LOCUS.fullmatch(" ".join(said))
    if not found or _LOCUS.fullmatch(found[0]):
        return said
    return frozenset({"donor" if found[1] == "d" else "recipient", found[2]})


def locus_in(heading: str) -> str:
    """The one locus that a heading names, as a name spells it. Any number may follow it."""
    said = {re.sub(r"(?<=^[abc])\d$|(?<=^d[rqp])\d$", "", word) for word in heading_words(heading)}
    loci = [found for found in map(_LOCUS.fullmatch, said) if found]
    return (loci[0][1] or "").upper() if len(loci) == 1 else ""


def meaning_of(heading: str) -> Meaning | None:
    said = _with_role_apart(heading_words(heading.replace("3/4/5", "345")))
    said = frozenset(_NUMBERED.sub(r"\1", word) for word in said) - {""}
    if said & _ACCEPTS and said & _GROUPS and said <= _ACCEPTS | _GROUPS | _GROUP_FILLERS:
        return Meaning(Holds.ACCEPTED_GROUPS)
    if "luminex" in said and said.isdisjoint({"date", "donor"}):
        return Meaning(Holds.ANTIBODIES)
    loci = [found for found in map(_LOCUS.fullmatch, said) if found]
    rest = said - _FILLERS - {found[0] for found in loci}
    locus = (loci[0][1] or "").upper() if len(loci) == 1 else ""
    if rest & ANTIBODY_WORDS and rest <= ANTIBODY_WORDS | _ANTIBODY_FILLERS:
        return Meaning(Holds.ANTIBODIES, locus)
    if not loci and said.isdisjoint(_TYPING | {"antigens"}):
        return None
    if "hla" in said or "tissue" in said:
        rest -= {"group"}  # as "HLA type" is read
    if rest - _TYPING == {"donor"}:
        return Meaning(Holds.DONOR_TYPING, locus)
    if rest - _TYPING == {"recipient"}:
        return Meaning(Holds.RECIPIENT_TYPING, locus)
    return None


def hla_columns(header: list[str], given: Mapping[str, str]) -> list[HlaColumn]:
    """In a table of donors. `given` is the user's own map from headings to columns."""
    meanings = map(meaning_of, meant_headings(header, given))
    return [
        HlaColumn(place, header[place] or f"column {place + 1}", meaning.holds, meaning.locus)
        for place, meaning in enumerate(meanings)
        if meaning
    ]


def antibody_table_column(heading: str) -> str | None:
    """What a heading stands for in a table with a row for each antibody, beside the patient."""
    said = heading_words(heading)
    meaning = meaning_of(heading)
    if "mfi" in said and said <= _MFI_FILLERS | {"mfi", "antibody"}:
        return "mfi"
    if said in ({"normal", "value"}, {"normalvalue"}):  # as HLA Fusion heads it
        return "normal value"
    if said - {"mfi"} in ({"cutoff"}, {"cut", "off"}, {"threshold"}):
        return "cutoff"
    if said - {"hla"} == {"locus"}:
        return "locus"
    if meaning and meaning.holds is Holds.ANTIBODIES:
        return "antibody"
    if said and said <= {"hla", "antigen", "antigens", "allele"}:
        return "antibody"
    return None
