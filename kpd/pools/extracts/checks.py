"""The warnings that a user should see before trusting the arcs of a virtual crossmatch."""

import re
from collections import defaultdict

import numpy as np

from kpd.io.cells.input_file import InputFile
from kpd.pools.extracts.virtual import TypedPool, ids_where
from kpd.pools.hla.crossmatch import Antibodies, Reaction, reaction
from kpd.pools.hla.mismatches import MISMATCH_LOCI
from kpd.pools.hla.nomenclature import BW4_AT_A, SECOND_DR
from kpd.pools.hla.typings import Typing
from kpd.pools.registry.immunology import DEFAULT_MFI_CUTOFF, Immunology

# These loci are antigens too, and a warning that may go to a log names no antigen.
_GENES_TO_TYPE = {"Bw": "B"} | dict.fromkeys(SECOND_DR, "DR or DRB3/4/5")
_THREE_DIGITS = re.compile(r"(A|B|Cw?|DR|DQ)[1-9]\d\d")


def warn_of_cutoff(source: InputFile, found: Immunology) -> None:
    if found.used_default_cutoff:
        text = f"antibodies count from an MFI of {DEFAULT_MFI_CUTOFF:,}; see --mfi-cutoff"
        source.note(text)
    if found.mfi_cutoff is not None and not found.has_mfi:
        source.note("no antibody has an MFI, so --mfi-cutoff is not used and all of them count")


def warn_of_typings(source: InputFile, typed: TypedPool) -> None:
    pool = typed.listed
    untyped: dict[str, dict[object, None]] = defaultdict(dict)
    for locus in sorted(typed.needed_loci):
        lacking = ids_where(pool.donors, [locus not in each.loci for each in typed.donors])
        untyped[_GENES_TO_TYPE.get(locus, locus)] |= dict.fromkeys(lacking)
    for genes, donors in untyped.items():
        cause = f"not typed at {genes}, so given no arc to a recipient with antibodies there"
        source.note_people(donors, "donor", cause)
    has_mismatches = any(typing.loci for typing in typed.patients)
    for people, typings in ((pool.donors, typed.donors), (pool.patients, typed.patients)):
        crowded = ids_where(people, [typing.is_crowded for typing in typings])
        cause = "typed with more than two antigens at a locus, which all count; check the columns"
        source.note_people(crowded, people.role, cause)
        partial = ids_where(people, [not typing.loci >= MISMATCH_LOCI for typing in typings])
        cause = "not typed at all of A, B and DR, so with no count of HLA mismatches"
        if has_mismatches:
            source.note_people(partial, people.role, cause)


def _is_against_self(typing: Typing, antibodies: Antibodies) -> bool:
    own = {(antigen.locus, antigen.number): antigen for antigen in typing.antigens}
    return any(
        reaction(antibody, own[antibody.locus, antibody.number]) is Reaction.CERTAIN
        for antibody in antibodies.counted
        if (antibody.locus, antibody.number) in own
    )


def _leaves_bw4_at_a(antibodies: Antibodies) -> bool:
    if not any(each.locus == "Bw" and each.number == 4 for each in antibodies.counted):
        return False
    covered = {split for each in antibodies.counted if each.locus == "A" for split in each.splits}
    return not covered >= BW4_AT_A


def _may_be_mistyped(antibodies: Antibodies) -> bool:
    """Return whether a name such as DR155, which is read as DRB1*01:55, may be DR15 mistyped."""
    antigens = {each.label for each in antibodies.counted if not each.allele}
    alleles = {each.label for each in antibodies.counted} - antigens
    return any(_THREE_DIGITS.fullmatch(label) for label in alleles)


def warn_of_antibodies(source: InputFile, typed: TypedPool) -> None:
    patients = typed.listed.patients
    has_none = np.array([not antibodies.counted for antibodies in typed.antibodies], bool)
    if len(has_none) and has_none.all():
        source.note("no recipient has an unacceptable antigen, so only blood groups limit the arcs")
    is_sensitised = patients.fields.get("cpra", np.zeros(len(has_none))) > 0
    cause = "a cPRA above 0 but no unacceptable antigen, so no donor is ruled out by antibodies"
    source.note_people(ids_where(patients, has_none & is_sensitised), "recipient", cause)
    against_self = list(map(_is_against_self, typed.patients, typed.antibodies))
    cause = "an antigen of their own is listed as unacceptable, and counts so"
    source.note_people(ids_where(patients, against_self), "recipient", cause)
    mistyped = list(map(_may_be_mistyped, typed.antibodies))
    cause = "an antibody of three digits is no antigen, and is read as an allele; check its name"
    source.note_people(ids_where(patients, mistyped), "recipient", cause)
    partly_covered = list(map(_leaves_bw4_at_a, typed.antibodies))
    cause = (
        "an antibody to a group of B antigens rules out none of the A antigens that share its "
        "epitope; list those too if they are unacceptable"
    )
    source.note_people(ids_where(patients, partly_covered), "recipient", cause)
