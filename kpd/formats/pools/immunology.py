"""What an extract says of each person's HLA and antibodies, gathered from its tables."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from kpd.hla.lists import Listed
from kpd.hla.names import Antigen

DEFAULT_MFI_CUTOFF = 2000


@dataclass
class Patient:
    typing: list[Antigen] = field(default_factory=list)
    antibodies: dict[Antigen, None] = field(default_factory=dict)  # a set that keeps its order
    accepted_groups: frozenset[int] = frozenset()  # beyond those that suit their own


@dataclass
class Immunology:
    """People are keyed by id."""

    mfi_cutoff: float | None  # as the user gave it
    donors: dict[str, list[Antigen]] = field(default_factory=dict)
    patients: dict[str, Patient] = field(default_factory=dict)
    has_mfi: bool = False
    used_default_cutoff: bool = False

    def _cutoff(self, stated: float | None) -> float:
        """The user's, or else the file's, or else the usual one."""
        if self.mfi_cutoff is not None:
            return self.mfi_cutoff
        if stated is not None:
            return stated
        self.used_default_cutoff = True
        return DEFAULT_MFI_CUTOFF

    def add_antibodies(
        self, patient: str, listed: Iterable[Listed], cutoff: float | None = None
    ) -> None:
        """Those with no MFI all count. `cutoff` is the one that the file states, if it does."""
        for antibody, mfi in listed:
            self.has_mfi |= mfi is not None
            if mfi is None or mfi >= self._cutoff(cutoff):
                self.patients[patient].antibodies[antibody] = None
