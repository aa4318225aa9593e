"""The results of a finished study, and how to find a case among them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from kpd.config.changes import value_at
from kpd.config.policy import BUILT_IN, formula
from kpd.config.settings import Settings
from kpd.io.tables import Estimate
from kpd.measures.estimates import Sample, estimate, mean, over_seeds
from kpd.measures.summaries import CaseDescription, CaseSummary, Series, Summary, Trial, series


class NotRun(LookupError):
    """The config has no case of the kind asked for."""


class Means(dict[str, Sample]):
    """One trial's mean of each total, worked out when first asked for."""

    def __init__(self, series: Series) -> None:
        self.series = series

    def __missing__(self, name: str) -> Sample:
        if name not in self.series:
            raise NotRun(name)
        self[name] = mean(self.series[name])
        return self[name]


@dataclass(frozen=True, eq=False)
class CaseResult:
    """The results of one policy in one setting."""

    case: CaseSummary
    confidence: float = 0.95
    peers: list["CaseResult"] = field(default_factory=list, repr=False)  # its table's cases

    @property
    def name(self) -> str:
        return self.case.about.name

    @property
    def label(self) -> str:
        return self.case.about.label

    @property
    def rule(self) -> str:
        policy = self.case.about.policy
        if policy is None:
            return self.name
        return str(policy.update) if policy.update else policy.rule

    @property
    def is_own(self) -> bool:
        return self.case.about.is_own

    @property
    def weight(self) -> float | None:
        """W, or None where the policy has no single one."""
        policy = self.case.about.policy
        weight = policy.altruist_weight if policy else None
        is_updated = formula(self.rule) is not None or bool(policy and policy.update)
        single = self.rule in (*BUILT_IN, "points", "values") or is_updated
        return float(weight or 0) if single or weight is not None else None

    @property
    def settings(self) -> Settings:
        return self.case.about.settings

    def setting(self, path: str) -> Any:
        """The value of a dotted key."""
        varied = self.case.about.varied
        if path in varied:
            return varied[path]
        return value_at(self.settings.model_dump(mode="json"), path)

    @property
    def accounting(self) -> str:
        return self.settings.programme.accounting

    @property
    def seeds(self) -> int:
        return len(self.case.trials)

    @property
    def runs(self) -> int:
        return len(self.case.trials[0].series["transplants"])

    @property
    def band_labels(self) -> list[str]:
        bands = self.settings.population.cpra_bands
        ends = [(round(100 * band.low), round(100 * band.high)) for band in bands]
        return [f"{low}%" if low == high else f"{low}–{high}%" for low, high in ends]

    @cached_property
    def kpd(self) -> "CaseResult":
        """KPD with W = 0, in the same setting."""
        return self._of(self.case.baseline)

    @property
    def each_seed(self) -> list["CaseResult"]:
        return [self._of(trial) for trial in self.case.trials]

    def _of(self, trial: Trial) -> "CaseResult":
        return replace(self, case=self.case.model_copy(update={"trials": [trial]}))

    @property
    def reference(self) -> "CaseResult":
        """The row that the table names in `against`, or else KPD."""
        index = self.case.about.reference
        return self.kpd if index is None else self.peers[index]

    @property
    def programme(self) -> str:
        preset = self.case.about.preset
        return preset.title if preset else ""

    @cached_property
    def trials(self) -> list[Means]:
        return [Means(trial.series | self.case.bounds) for trial in self.case.trials]

    def pooled(self, quantity: Callable[[Means], Sample]) -> Sample:
        """Work out a quantity for each learning seed, and only then take the mean."""
        return over_seeds([quantity(trial) for trial in self.trials], self.runs, self.confidence)

    def mean(self, name: str) -> Sample:
        return self.pooled(lambda means: means[name])

    def estimate(self, sample: Sample) -> Estimate:
        return estimate(np.asarray(sample), self.runs, self.confidence)

    def like(self, other: "CaseResult", but: str | None = None) -> bool:
        """Whether `other` is the same rule in the same setting, apart from the key `but`."""
        ours = self.case.about.varied
        theirs = other.case.about.varied
        paths = (ours.keys() | theirs.keys()) - {but}
        same = (self.rule, self.programme) == (other.rule, other.programme)
        return same and all(ours.get(p) == theirs.get(p) for p in paths)


def alone(
    runs: Sequence[Mapping[str, Any]], settings: Settings, confidence: float = 0.95
) -> CaseResult:
    """Return the result of runs that belong to no table, and so are their own baseline."""
    trial = Trial(series=series(runs))
    about = CaseDescription(name="", policy=None, settings=settings)
    return CaseResult(CaseSummary(about=about, trials=[trial], baseline=trial), confidence)


class Results:
    """The summaries of some experiments."""

    def __init__(self, summaries: Mapping[str, Summary], digits: int, confidence: float) -> None:
        self.summaries = summaries
        self.digits = digits
        self.confidence = confidence
        self.cases: dict[str, list[CaseResult]] = {}
        for name, summary in summaries.items():
            peers = self.cases[name] = []
            peers += [CaseResult(case, confidence, peers) for case in summary.cases]
        self.runs = next((o.runs for cases in self.cases.values() for o in cases), 0)

    def select(
        self, experiment: str, test: Callable[[CaseResult], bool] | None = None, **wanted: object
    ) -> list[CaseResult]:
        """Return the cases that pass `test`, and have the wanted attributes."""
        return [
            outcome
            for outcome in self.cases.get(experiment, [])
            if (test is None or test(outcome))
            and all(getattr(outcome, name) == value for name, value in wanted.items())
        ]

    def find(
        self, experiment: str, test: Callable[[CaseResult], bool] | None = None, **wanted: object
    ) -> CaseResult:
        found = self.select(experiment, test, **wanted)
        if not found:
            raise NotRun(experiment, wanted)
        return found[0]

    def estimate(self, sample: Sample) -> Estimate:
        return estimate(np.asarray(sample), self.runs, self.confidence)

    def with_one_seed(self, seed: int) -> "Results":
        """Return the results as if each rule had been learned once, from that seed or its last."""
        summaries = {}
        for name, summary in self.summaries.items():
            trials = [case.trials[: seed + 1][-1:] for case in summary.cases]
            cases = [
                case.model_copy(update={"trials": one})
                for case, one in zip(summary.cases, trials, strict=True)
            ]
            summaries[name] = summary.model_copy(update={"cases": cases})
        return Results(summaries, self.digits, self.confidence)

    def exactness(self) -> dict[str, float]:
        """Say how exactly the evaluation runs were solved. A job in several tables counts once."""
        cases = (case for summary in self.summaries.values() for case in summary.cases)
        unique = {t.record: t.series for case in cases for t in (*case.trials, case.baseline)}
        total = {
            name: sum(value for totals in unique.values() for value in totals[name])
            for name in ("rounds", "rounds_optimal", "gap", "bound")
        }
        return {
            "cases": len(unique),
            "rounds": total["rounds"],
            "share_proven": total["rounds_optimal"] / (total["rounds"] or 1),
            "gap_share_of_bound": total["gap"] / (total["bound"] or 1),
        }
