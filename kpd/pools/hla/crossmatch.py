"""The virtual crossmatch.

A donor is ruled out if a patient's antibody is, or may be, against one of their antigens.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Ints
from kpd.pools.hla.antigens import Antigen
from kpd.pools.hla.nomenclature import SECOND_DR
from kpd.pools.hla.typings import Typing


class Antibodies(NamedTuple):
    """A patient's antibodies, each with its MFI. One that has an MFI is a bead of a panel."""

    counted: Mapping[Antigen, float | None] = {}
    negative: Mapping[Antigen, float] = {}  # the beads under the cutoff

    def loci(self) -> set[str]:
        """Return the loci at which a donor must be typed to be cleared of these antibodies."""
        return {antibody.locus for antibody in self.counted}

    def cleared(self) -> set[object]:
        """Return the alleles that have a negative bead of their own, each with its locus."""
        return {(bead.locus, bead.allele) for bead in self.negative if bead.allele and bead.is_sure}


class Reaction(IntEnum):
    """How an antibody meets an antigen. The donor's own negative bead clears the SAME_ kinds."""

    NONE = 0
    SAME_ANTIGEN = 1  # another allele of the antigen. That counts only if it is a positive bead
    SAME_PROTEIN = 2  # another allele of the P group
    POSSIBLE = 3
    CERTAIN = 4


def reaction(antibody: Antigen, antigen: Antigen) -> Reaction:
    """Return how surely an antibody is against one of a donor's antigens."""
    if antibody.locus != antigen.locus:
        return Reaction.NONE
    found = Reaction.CERTAIN if antigen.is_sure else Reaction.POSSIBLE
    shares_antigen = not antibody.counts_as.isdisjoint(antigen.counts_as)
    shares_serotype = not antibody.serotypes.isdisjoint(antigen.serotypes)
    if antibody.allele and antigen.allele:
        if antibody.allele == antigen.allele:
            return found
        if antibody.protein and antibody.protein == antigen.protein:
            return Reaction.SAME_PROTEIN
        is_akin = shares_antigen or shares_serotype or antigen.locus in SECOND_DR
        return Reaction.SAME_ANTIGEN if is_akin else Reaction.NONE
    if antibody.serotypes and antigen.serotypes:
        return Reaction.POSSIBLE if shares_serotype else Reaction.NONE
    if not antibody.allele and not antibody.serotypes and antigen.splits <= antibody.splits:
        return found
    # B*15:03 is B72, but whoever lists B15 may mean all of B*15.
    has_number = antibody.number == antigen.number
    is_namesake = has_number and (antigen.is_molecular or antibody.is_molecular)
    has_unknown_group = antibody.allele and antibody.is_sure and not antibody.protein  # at DP
    is_possible = shares_antigen or is_namesake or has_unknown_group
    return Reaction.POSSIBLE if is_possible else Reaction.NONE


def _least(mfi: float | None) -> Reaction:
    """Return the weakest reaction that rules out an allele with no negative bead."""
    return Reaction.SAME_PROTEIN if mfi is None else Reaction.SAME_ANTIGEN


def _ruled_out(antigens: list[Antigen], patients: Sequence[Antibodies]) -> Bools:
    """Return which antigens each patient's antibodies rule out, with a row for each antigen."""
    at_locus = defaultdict(list)
    of_allele: dict[object, list[int]] = defaultdict(list)
    for place, antigen in enumerate(antigens):
        at_locus[antigen.locus].append(place)
        of_allele[antigen.locus, antigen.allele].append(place)
    reactions: dict[Antigen, Ints] = {}
    for antibody in {antibody for each in patients for antibody in each.counted}:
        places = at_locus[antibody.locus]
        reactions[antibody] = np.zeros(len(antigens), np.int8)
        reactions[antibody][places] = [reaction(antibody, antigens[place]) for place in places]
    ruled_out = np.zeros((len(patients), len(antigens)), bool)
    for row, antibodies in zip(ruled_out, patients, strict=True):
        is_cleared = np.zeros(len(antigens), bool)
        is_cleared[[place for key in antibodies.cleared() for place in of_allele[key]]] = True
        for least in set(map(_least, antibodies.counted.values())):
            kind = [each for each, mfi in antibodies.counted.items() if _least(mfi) is least]
            strongest = np.max([reactions[antibody] for antibody in kind], axis=0)
            row |= strongest >= np.where(is_cleared, Reaction.POSSIBLE.value, least.value)
    return np.ascontiguousarray(ruled_out.T)


def crossmatch(donors: Sequence[Typing], patients: Sequence[Antibodies]) -> Bools:
    """Return whether each donor is clear of each patient's antibodies, by donor and patient."""
    places: dict[Antigen, int] = {}
    carried = [[places.setdefault(each, len(places)) for each in one.antigens] for one in donors]
    ruled_out = _ruled_out(list(places), patients)
    needed = [each.loci() for each in patients]
    is_typed_for = {
        loci: np.array([each <= loci for each in needed], bool)
        for loci in {typing.loci for typing in donors}
    }
    is_clear = np.zeros((len(donors), len(patients)), bool)
    for place, typing in enumerate(donors):
        is_clear[place] = is_typed_for[typing.loci] & ~ruled_out[carried[place]].any(axis=0)
    return is_clear


_CLAUSES = {
    Reaction.SAME_ANTIGEN: "has no negative bead, and shares its antigen with the positive bead",
    Reaction.SAME_PROTEIN: "is in the same P group as the unacceptable",
    Reaction.POSSIBLE: "may fall under the unacceptable",
    Reaction.CERTAIN: "falls under the unacceptable",
}


def objections(donor: Typing, antibodies: Antibodies) -> list[str]:
    """Return each reason why the antibodies rule the donor out, as a clause."""
    cleared = antibodies.cleared()
    reasons = []
    strongest: dict[tuple[str, str], Reaction] = defaultdict(lambda: Reaction.NONE)
    for antibody, mfi in antibodies.counted.items():
        if antibody.locus not in donor.loci:
            reasons.append(
                f"the donor is not typed at {antibody.locus}, and {antibody.label} is unacceptable"
            )
        for antigen in donor.antigens:
            found = reaction(antibody, antigen)
            is_cleared = (antigen.locus, antigen.allele) in cleared
            if found >= (Reaction.POSSIBLE if is_cleared else _least(mfi)):
                names = antigen.label, antibody.label
                strongest[names] = max(found, strongest[names])
    for (carried, listed), found in strongest.items():
        if found is Reaction.CERTAIN and carried == listed:
            reasons.append(f"the donor's {carried} is unacceptable")
        else:
            reasons.append(f"the donor's {carried} {_CLAUSES[found]} {listed}")
    return list(dict.fromkeys(reasons))
