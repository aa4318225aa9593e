"""The summary of each case's runs, from which all measures are worked out."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from kpd.config.policy import PolicySpec
from kpd.config.preset import Preset
from kpd.config.settings import Settings
from kpd.config.study import Experiment
from kpd.io.files import Stored
from kpd.simulation.records import LearningHistory

Series = dict[str, list[Any]]


class Trial(Stored):
    """The evaluation runs of one set of weights."""

    series: Series
    record: str = ""  # names the job, which several tables may share
    steps: list[float] = []  # how far each update of learning moved the weights, in percent
    autocorrelation: float | None = None  # of the weights from one update to the next
    oscillating: float | None = None  # percent of arriving pairs whose type's weight oscillates


class CaseDescription(Stored):
    """What distinguishes a case from the other rows of its table."""

    name: str
    policy: PolicySpec | None  # None for a function given in Python
    settings: Settings
    label: str = ""
    is_own: bool = True  # whether the altruist weight is the named policy's own
    named: bool = True  # whether some named policy is this very one
    varied: dict[str, Any] = {}
    learning_seeds: tuple[int, ...] = ()  # one for each trial of a learned policy in the study
    preset: Preset | None = None
    reference: int | None = None  # the case of its table from which differences are taken


class CaseSummary(Stored):
    about: CaseDescription
    trials: list[Trial]  # one for each learning seed
    baseline: Trial  # KPD with W = 0, in the same setting
    course: LearningHistory | None = None  # of the first learning seed
    bounds: Series = {}
    pool: list[list[float]] = []  # mean counts, by period and band
    spells: list[list[list[int]]] = []  # counts by band, outcome and periods met
    fitted: dict[str, float] = {}  # the values that a preset's fit found


class CheckedRound(Stored):
    """A round of the study, solved again by CBC."""

    experiment: str
    record: str
    run: int
    number: int
    objective: float
    bound: float
    proven: bool
    cbc: float
    cbc_proven: bool

    @property
    def excess(self) -> int:
        """1 if CBC found a heavier matching than ours, −1 if a lighter one, and otherwise 0."""
        if math.isclose(self.cbc, self.objective, rel_tol=1e-9):
            return 0
        return 1 if self.cbc > self.objective else -1

    @property
    def refuted(self) -> bool:
        return self.cbc > self.bound and not math.isclose(self.cbc, self.bound, rel_tol=1e-9)


class CheckedRounds(Stored):
    rounds: list[CheckedRound]


class Summary(Stored):
    experiment: Experiment
    cases: list[CaseSummary]


def series(runs: Sequence[Mapping[str, Any]]) -> Series:
    """Return each total of the records, as a list by run. A measure is a ratio of such totals."""
    flat = []
    for run in runs:
        totals = {"wait_of_recipients": (run["wait_recipients"] or 0) * run["transplants"]}
        for name, value in run.items():
            if isinstance(value, dict):
                totals |= {f"{name}.{part}": values for part, values in value.items()}
            elif name not in ("wait_recipients", "wait_all", "pool_by_period", "spells"):
                totals[name] = value
        flat.append(totals)
    names = dict.fromkeys(name for totals in flat for name in totals)
    by_run = {name: [totals.get(name, 0) for totals in flat] for name in names}  # 0 if not counted
    for name in by_run.keys() & {"cycle_transplants", "chain_transplants"}:
        longest = max(map(len, by_run[name]))  # a mechanism may lift a cap in some runs
        by_run[name] = [counts + [0] * (longest - len(counts)) for counts in by_run[name]]
    return by_run
