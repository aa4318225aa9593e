"""What each kind of job is told. Paths are relative to the raw folder."""

from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict

from kpd.config.changes import changed
from kpd.config.policy import PolicySpec
from kpd.config.preset import Preset
from kpd.config.settings import Settings
from kpd.config.setup import Setup
from kpd.io.files import read_record


class Spec(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    code: str = ""  # the digest of the stage's code

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls.model_validate(read_record(path))

    @property
    def needs(self) -> list[str]:
        """The records of other jobs that this one reads."""
        return []


class RunSpec(Spec):
    """For a job that simulates. The sections that it does not read are left at their defaults."""

    settings: Settings = Settings()
    policy: PolicySpec | None = None
    learned: str | None = None
    fitted: str | None = None  # the record of a preset's fit
    scales: dict[str, float] = {}  # the multiples of its rates that replace those in `settings`
    files: dict[str, str] = {}  # the digest of each user's file

    @property
    def needs(self) -> list[str]:
        return [path for path in (self.learned, self.fitted) if path]

    def resolved(self, raw: Path) -> Settings:
        """The settings, with the fitted rates in place."""
        rates = read_record(raw / self.fitted)["rates"] if self.fitted else {}
        scaled = {key: type(rates[key])(rates[key] * by) for key, by in self.scales.items()}
        return changed(self.settings, scaled)


class PresetSpec(RunSpec):
    settings: Setup
    preset: Preset


class RoundsToCheck(BaseModel):
    """So many rounds, from the simulation jobs of one experiment."""

    rounds: int
    jobs: dict[str, RunSpec]


class CheckSpec(Spec):
    samples: dict[str, RoundsToCheck]  # by experiment
    max_cycles: int
    max_nodes: int

    @property
    def needs(self) -> list[str]:
        jobs = (item for sample in self.samples.values() for item in sample.jobs.items())
        return sorted({need for path, job in jobs for need in (path, *job.needs)})
