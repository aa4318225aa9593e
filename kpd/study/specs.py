"""What each kind of job is told. Paths are relative to the raw folder."""

from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict

from kpd.config.policy import PolicySpec
from kpd.config.settings import Settings
from kpd.files import read_record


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
    files: dict[str, str] = {}  # the digest of each user's file

    @property
    def needs(self) -> list[str]:
        return [self.learned] if self.learned else []
