"""What an extract says of each person's HLA and antibodies, gathered from its tables."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from kpd.pools.hla.antigens import Antigen
from kpd.pools.hla.lists import NO_EXACT_MFI, Listed

DEFAULT_MFI_CUTOFF = 2000


@dataclass
class PatientHla:
    typing: list[Antigen] = field(default_factory=list)
    antibodies: dict[Antigen, float | None] = field(default_factory=dict)  # with the highest MFI
    negative_beads: dict[Antigen, float] = field(default_factory=dict)
    accepted_groups: frozenset[int] = frozenset()  # beyond those that suit their own


@dataclass
class Immunology:
    """The typings and antibodies of an extract's people, keyed by id."""

    mfi_cutoff: float | None  # as the user gave it
    donors: dict[str, list[Antigen]] = field(default_factory=dict)
    patients: dict[str, PatientHla] = field(default_factory=dict)
    has_mfi: bool = False
    used_default_cutoff: bool = False

    def is_negative(self, mfi: float, stated: float | None) -> bool:
        """Return whether an MFI is under the user's cutoff, or else the file's, or the default."""
        if mfi == NO_EXACT_MFI:
            return False
        self.has_mfi = True
        cutoff = stated if self.mfi_cutoff is None else self.mfi_cutoff
        self.used_default_cutoff |= cutoff is None
        return mfi < (DEFAULT_MFI_CUTOFF if cutoff is None else cutoff)

    def add_antibodies(
        self, name: str, listed: Iterable[Listed], cutoff: float | None = None
    ) -> None:
        """Record a patient's antibodies. One with no MFI counts. `cutoff` is the file's own."""
        patient = self.patients[name]
        for antibody, mfi in listed:
            if mfi is None:
                patient.antibodies.setdefault(antibody, None)
            elif self.is_negative(mfi, cutoff):
                patient.negative_beads[antibody] = mfi
            else:
                patient.antibodies[antibody] = max(mfi, patient.antibodies.get(antibody) or 0)
