"""The headings of the columns that a virtual crossmatch reads."""

import re
from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

from kpd.io.cells.tables import words
from kpd.pools.registry.heading_words import heading_words, meant_headings

NAMES = ("donor_hla", "recipient_hla", "donor_hla_a", "unacceptable", "accepts_other_group")
NAMES_FOR_BEADS = ("mfi", "cutoff", "result")
_LOCUS = re.compile(
    r"(drb345|bw[46]?|dr5[123]|drb[1345]|d[qp][ab]1?|dr|dq|dp|cw|[abc])(?:[12]|(?<=dr)b2)?"
)
_COUNTED_LOCUS = re.compile(r"^(?!dr5[123])([abc]|cw|d[rqp])\d+$")  # as in Unacceptable A3
_SECOND_DRS = re.compile(r"(?i)drb[345]([\W_]*(drb)?[345])+|dr5[123]([\W_]*(dr)?5[123])+")
_BOTH_BWS = re.compile(r"(?i)bw4[\W_]*(bw)?6")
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
"""The words in a heading that announce HLA names."""
_NUMBERED = re.compile(rf"^({'|'.join(HLA_WORDS)}|)\d+$")  # as in Unacceptable 3 or UA3
_MFI_FILLERS = {"value", "normalised", "normalized", "baseline", "raw", "peak", "max", "mean"}
_MFI_FILLERS |= {"mfi", "antibody", "bead", *"123456789"}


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

    @property
    def meaning(self) -> str:
        content = self.holds.name.lower().replace("_", " ")
        return f"{content} at {self.locus}" if self.locus else content


def _with_role_apart(said: frozenset[str]) -> frozenset[str]:
    found = _ROLE_AND_LOCUS.fullmatch(" ".join(said))
    if not found or _LOCUS.fullmatch(found[0]):
        return said
    return frozenset({"donor" if found[1] == "d" else "recipient", found[2]})


def _words(heading: str) -> frozenset[str]:
    """Return a heading's words, with one word for a group of genes such as DRB3/4/5."""
    return heading_words(_BOTH_BWS.sub(" Bw", _SECOND_DRS.sub(" DRB345", heading)))


def locus_in(heading: str) -> str:
    """Return the one locus that a heading names, spelt as in an HLA name, or else a blank."""
    said = _with_role_apart(_words(heading))
    found = [_LOCUS.fullmatch(_COUNTED_LOCUS.sub(r"\1", word)) for word in said]
    loci = {each[1] for each in found if each}
    return loci.pop().upper() if len(loci) == 1 else ""


def meaning_of(heading: str) -> Meaning | None:
    said = _with_role_apart(_words(heading))
    said = frozenset(_NUMBERED.sub(r"\1", word) for word in said) - {""}
    if said & _ACCEPTS and said & _GROUPS and said <= _ACCEPTS | _GROUPS | _GROUP_FILLERS:
        return Meaning(Holds.ACCEPTED_GROUPS)
    if "luminex" in said and said.isdisjoint({"date", "donor"}):
        return Meaning(Holds.ANTIBODIES)
    if said & ANTIBODY_WORDS:
        said = frozenset(_COUNTED_LOCUS.sub(r"\1", word) for word in said)
    loci = set(filter(_LOCUS.fullmatch, said))
    rest = said - _FILLERS - loci
    locus = locus_in(heading)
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
    """Return the HLA columns of a table of donors. `given` is the user's own mapping."""
    meanings = map(meaning_of, meant_headings(header, given))
    return [
        HlaColumn(place, header[place] or f"column {place + 1}", meaning.holds, meaning.locus)
        for place, meaning in enumerate(meanings)
        if meaning
    ]


def antibody_table_column(heading: str) -> str | None:
    """Return what a heading stands for in a table of antibodies, other than the patient's id."""
    said = heading_words(heading)
    meaning = meaning_of(heading)
    is_of_fusion = said in ({"normal", "value"}, {"normalvalue"})  # as HLA Fusion heads it
    if is_of_fusion or ("mfi" in said and said <= _MFI_FILLERS):
        return "mfi"
    if said - _MFI_FILLERS in ({"cutoff"}, {"cut", "off"}, {"threshold"}):
        return "cutoff"
    if words(heading) in (["result"], ["assignment"], ["interpretation"]):
        return "result"
    if said - {"hla"} == {"locus"}:
        return "locus"
    if meaning and meaning.holds is Holds.ANTIBODIES:
        return "antibody"
    if said and said <= {"hla", "antigen", "antigens", "allele"}:
        return "antibody"
    return None
