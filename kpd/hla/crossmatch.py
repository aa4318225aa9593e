"""The virtual crossmatch: which donors a patient's antibodies rule out. So does doubt."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from enum import IntEnum

import numpy as np

from kpd.arrays import Bools
from kpd.hla.names import Antigen
from kpd.hla.nomenclature import TYPED_WITH
from kpd.hla.typings import Typing

Antibodies = Collection[Antigen]


class Reaction(IntEnum):
    NONE = 0
    POSSIBLE = 1
    CERTAIN = 2


def reaction(antibody: Antigen, antigen: Antigen) -> Reaction:
    """Whether an antibody is against one of a donor's antigens."""
    if antibody.locus != antigen.locus:
        return Reaction.NONE
    found = Reaction.CERTAIN if antigen.is_sure else Reaction.POSSIBLE
    if antibody.allele and antigen.allele:
        return found if antibody.allele == antigen.allele else Reaction.NONE
    if not antibody.allele and antigen.splits <= antibody.splits:
        return found
    # B*15:03 is B72, but whoever lists B15 may mean all of B*15.
    has_number = antibody.number == antigen.number
    is_namesake = has_number and (antigen.is_molecular or antibody.is_molecular)
    if is_namesake or antigen.splits & antibody.splits:
        return Reaction.POSSIBLE
    return Reaction.NONE


def locus_needed(antibody: Antigen) -> str:
    """Where a donor must be typed for this antibody to be cleared."""
    return TYPED_WITH.get(antibody.locus, antibody.locus)


def _targets(antibodies: Collection[Antigen], donors: Sequence[Typing]) -> dict[Antigen, Bools]:
    """The donors whom each antibody is, or may be, against."""
    carriers: dict[Antigen, list[int]] = defaultdict(list)
    for place, typing in enumerate(donors):
        for antigen in typing.antigens:
            carriers[antigen].append(place)
    by_number: dict[tuple[str, int], set[Antigen]] = defaultdict(set)
    for antigen in carriers:
        for number in (antigen.number, *antigen.splits):
            by_number[antigen.locus, number].add(antigen)
    targets = {}
    for antibody in antibodies:
        targets[antibody] = np.zeros(len(donors), bool)
        numbers = (antibody.number, *antibody.splits)
        for antigen in set().union(*(by_number[antibody.locus, number] for number in numbers)):
            if reaction(antibody, antigen):
                targets[antibody][carriers[antigen]] = True
    return targets


def crossmatch(donors: Sequence[Typing], patients: Sequence[Antibodies]) -> Bools:
    """By donor and patient, whether the donor is clear of all that patient's antibodies."""
    distinct = {antibody for antibodies in patients for antibody in antibodies}
    targets = _targets(distinct, donors)
    lacking = {
        locus: np.array([locus not in typing.loci for typing in donors], bool)
        for locus in set(map(locus_needed, distinct))
    }
    ruled_out = np.zeros((len(patients), len(donors)), bool)
    for place, antibodies in enumerate(patients):
        for antibody in antibodies:
            ruled_out[place] |= targets[antibody]
        for locus in set(map(locus_needed, antibodies)):
            ruled_out[place] |= lacking[locus]
    return np.ascontiguousarray(~ruled_out.T)


def objections(donor: Typing, antibodies: Antibodies) -> list[str]:
    """Each reason why the antibodies rule the donor out, as a clause."""
    reasons = []
    for antibody in antibodies:
        locus = locus_needed(antibody)
        if locus not in donor.loci:
            reasons.append(
                f"the donor is not typed at {locus}, and {antibody.label} is unacceptable"
            )
        for antigen in donor.antigens:
            found = reaction(antibody, antigen)
            if found is Reaction.CERTAIN and antigen.label == antibody.label:
                reasons.append(f"the donor's {antigen.label} is unacceptable")
            elif found:
                falls = "falls" if found is Reaction.CERTAIN else "may fall"
                reasons.append(
                    f"the donor's {antigen.label} {falls} under the unacceptable {antibody.label}"
                )
    return list(dict.fromkeys(reasons))
