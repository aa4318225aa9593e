"""What each kind of job is told. A spec refers to other jobs by their names."""

from collections.abc import Mapping
from itertools import chain, cycle, islice, zip_longest
from pathlib import Path
from typing import Any, Self

from kpd.config.changes import changed
from kpd.config.policy import PolicySpec
from kpd.config.settings import Settings
from kpd.io.files import Stored, read_record
from kpd.study.records import read_result


class Spec(Stored):
    code: str = ""  # the digest of the stage's code
    files: dict[str, str] = {}  # the digest of each file or function of the user's that it uses

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls.model_validate(read_record(path))

    @property
    def needs(self) -> list[str]:
        """The jobs whose results this one reads."""
        return []

    def case(self, results: Path) -> dict[str, Any]:
        """Return what the job's record says about how it was made."""
        return self.model_dump(mode="json")


class RunSpec(Spec):
    """The spec of a job that simulates."""

    policy: PolicySpec | None = None
    learning_seed: int | None = None
    settings: Settings = Settings()
    unread: tuple[str, ...] = ()  # the sections of the settings that are left at their defaults
    learned: str | None = None  # the job that learned the policy's weights
    fitted: str | None = None  # the job that fitted a preset's rates
    scales: dict[str, float] = {}  # the multiples of those rates that replace the settings' own
    all_fitted_sets: bool = False  # whether each run has another of the fit's parameter sets
    varied: tuple[str, ...] = ()  # the keys that a grid sets, and so no parameter set may
    expressions: dict[str, str] = {}  # the measures that a list of patients has a column for
    lists_all: bool = True  # whether that list has the other columns, which a function may read

    @property
    def needs(self) -> list[str]:
        return [name for name in (self.learned, self.fitted) if name]

    def _scaled(self, rates: Mapping[str, Any]) -> dict[str, Any]:
        return {key: type(rates[key])(rates[key] * by) for key, by in self.scales.items()}

    def resolved(self, results: Path) -> Settings:
        """Return the settings, with the central set of fitted rates in place."""
        rates = read_result(results, self.fitted)["rates"] if self.fitted else {}
        return changed(self.settings, self._scaled(rates))

    def settings_by_run(self, results: Path) -> list[Settings]:
        """Return each run's settings. The parameter sets of the model's two forms take turns."""
        runs = self.settings.evaluation.runs
        if not (self.fitted and self.all_fitted_sets):
            return [self.resolved(results)] * runs
        fit = read_result(results, self.fitted)
        sets = filter(None, chain(*zip_longest(fit["kept"], fit["thinned"])))
        settled = {*fit["rates"], *self.varied}
        by_run = []
        for rates in islice(cycle(sets), runs):
            of_its_form = {key: rate for key, rate in rates.items() if key not in settled}
            by_run.append(changed(self.settings, of_its_form | self._scaled(rates)))
        return by_run

    def case(self, results: Path) -> dict[str, Any]:
        settings = self.resolved(results).model_dump(mode="json", exclude=set(self.unread))
        left_out = {"unread", "scales", "expressions", "lists_all"}
        return self.model_dump(mode="json", exclude=left_out) | {"settings": settings}


class RoundsToCheck(Stored):
    """How many rounds to check, and the simulation jobs of one experiment to draw them from."""

    rounds: int
    jobs: dict[str, RunSpec]


class CheckSpec(Spec):
    samples: dict[str, RoundsToCheck]  # by experiment
    max_cycles: int
    max_nodes: int

    @property
    def needs(self) -> list[str]:
        jobs = (item for sample in self.samples.values() for item in sample.jobs.items())
        return sorted({need for name, job in jobs for need in (name, *job.needs)})

    def case(self, results: Path) -> dict[str, Any]:
        rounds = {experiment: sample.rounds for experiment, sample in self.samples.items()}
        return self.model_dump(mode="json", exclude={"samples"}) | {"rounds": rounds}
