"""The files from which a config can take its people, and the module that reads each kind."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from kpd.schema import AnyCase, OrNone, Real, Section

SOURCES = {
    "population.history": "kpd.replay.source",
    "population.extract": "kpd.pools.extracts.source",
    "programme.initial_pool": "kpd.pools.initial_pool",
}
"""For each key that names a file of people, the module whose `read_source` reads that file.

The module is imported by name, so the simulator depends on it only in a run that uses it.
"""

TABLE_KEYS = ("file", "arcs", "antibodies", "donors", "suspensions")
"""The keys that name the files of a pool's or a history's tables."""


def wmda_files(folder: str | Path) -> list[str]:
    """Return the files that kpd reads in IPD-IMGT/HLA's wmda folder: antigens and P groups."""
    return [str(Path(folder, name)) for name in ("rel_dna_ser.txt", "hla_nom_p.txt")]


def _as_text(day: Any) -> Any:
    return day.isoformat() if isinstance(day, date) else day


class PoolFile(Section):
    """A file, with the options of `read_pool`. Given `donors`, the file is that of recipients."""

    file: str
    donors: Annotated[str | None, OrNone] = None
    arcs: Annotated[str | None, OrNone] = None
    cpra_unit: Annotated[Literal["fraction", "percent"] | None, OrNone, AnyCase] = None
    decimal: Annotated[Literal["point", "comma"] | None, OrNone, AnyCase] = None
    encoding: Annotated[str | None, OrNone] = None
    columns: dict[str, str] = {}
    matrix_rows: Annotated[Literal["donors", "recipients"] | None, OrNone, AnyCase] = None
    dates: Annotated[Literal["dmy", "mdy", "ymd"] | None, OrNone, AnyCase] = None
    as_of: Annotated[str | None, BeforeValidator(_as_text), OrNone] = None

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments with which its tables are read."""
        return self.model_dump(exclude=set(TABLE_KEYS))

    @property
    def tables(self) -> list[str]:
        """The files that are read together. Their headings tell which table each one holds."""
        return [file for key in TABLE_KEYS if (file := getattr(self, key, None))]

    @property
    def files(self) -> list[str]:
        return self.tables


class ExtractFile(PoolFile):
    """A registry's extract, with the options of its virtual crossmatch."""

    antibodies: Annotated[str | None, OrNone] = None
    mfi_cutoff: Annotated[Real | None, OrNone] = None
    hla_frequencies: Annotated[str | None, OrNone] = None
    frequency_weights: Annotated[tuple[Real, ...] | None, OrNone] = None
    wmda: Annotated[str | None, OrNone] = None

    @property
    def files(self) -> list[str]:
        frequencies = [self.hla_frequencies] if self.hla_frequencies else []
        return [*self.tables, *frequencies, *(wmda_files(self.wmda) if self.wmda else [])]


NEEDS_ALL_ARCS = (
    "It adds people, and the history lists arcs only between those who were in the pool together."
)
NEEDS_ANTIGENS = "The history lists its arcs, so nobody knows which only a blood group rules out."


class HistoryFile(ExtractFile):
    """A registry's history, with its rounds."""

    suspensions: Annotated[str | None, OrNone] = None
    rounds: Annotated[str | None, OrNone] = None
    every: Annotated[Annotated[Real, Field(ge=0.03, le=120)] | None, OrNone] = None  # months
    virtual_crossmatch: bool = False
    all_arcs: Annotated[bool | None, OrNone] = None  # whether they cover people who never met
    copies: bool = False  # draw arrivals from its people, as from an extract, and replay no dates

    @field_validator("as_of")
    @classmethod
    def _has_no_single_day(cls, day: str | None) -> None:
        if day:
            raise ValueError("a history's dates count as of each round, so it takes no day")

    @property
    def draws_arcs(self) -> bool:
        return self.copies and self.all_arcs is False

    @property
    def files(self) -> list[str]:
        return [*super().files, self.rounds] if self.rounds else super().files


def _as_file(value: Any) -> Any:
    return {"file": str(value)} if isinstance(value, str | Path) else value


AsFile = BeforeValidator(_as_file)
Extract = Annotated[ExtractFile | None, AsFile, OrNone]
AnyHistory = Annotated[HistoryFile | None, AsFile, OrNone]
ExtractKind = Annotated[Literal["registrants", "snapshot"] | None, OrNone, AnyCase]
