"""The cases of a finished study, and their measures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kpd.columns import rho_of
from kpd.model.fairness import RHO, fairness
from kpd.report.estimates import Estimate, Sample, estimate, mean, ratio
from kpd.rules import formula

GROUPS = ("O", "A", "B", "AB")
RATE = "programme.altruist_rate"
_RATIOS = {
    "match_rate": (100, "transplants", "participants"),
    "wait_recipients": (1, "wait_of_recipients", "transplants"),
    "wait_all": (1, "wait_total", "participants"),
    "wait_per_transplant": (1, "wait_total", "transplants"),
    "altruist_usage": (100, "altruists_used", "altruists"),
    "hindsight": (100, "hindsight", "participants"),
    "proven": (100, "rounds_optimal", "rounds"),
}


class NotRun(LookupError):
    """The config has no case of the kind asked for."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """One case of an experiment's summary."""

    case: Mapping[str, Any]

    @property
    def name(self) -> str:
        return str(self.case["name"])

    @property
    def weight(self) -> float | None:
        """W, or None where the policy has one for each blood group."""
        weight, rule = self.case["altruist_weight"], self.case["rule"]
        single = rule in ("myopic", "kpd") or formula(rule) is not None
        return float(weight or 0) if single or weight is not None else None

    def setting(self, path: str) -> Any:
        section, name = path.split(".")
        return self.case["settings"][section][name]

    @property
    def accounting(self) -> str:
        return str(self.setting("programme.accounting"))

    @property
    def band_labels(self) -> list[str]:
        bands = self.setting("population.cpra_bands")
        ends = [(round(100 * band["low"]), round(100 * band["high"])) for band in bands]
        return [f"{low}%" if low == high else f"{low}–{high}%" for low, high in ends]

    @property
    def kpd(self) -> "Outcome":
        """KPD with W = 0, in the same setting."""
        return Outcome({**self.case, "series": self.case["baseline"]})

    def mean(self, name: str) -> Sample:
        return mean(self.case["series"][name])

    @property
    def unmatched(self) -> Sample:
        """By band. The departed count, so that no policy looks fair because its patients left."""
        return self.mean("final_pool") + self.mean("departed")

    def measure(self, name: str) -> Sample:
        if name in _RATIOS:
            scale, above, below = _RATIOS[name]
            return scale * ratio(self.mean(above), self.mean(below))
        if (rho := RHO.get(name, rho_of(name))) is not None:
            shares = [band["share"] for band in self.setting("population.cpra_bands")]
            return ratio(*(fairness(o.unmatched, shares, rho) for o in (self, self.kpd)))
        if name == "departed":
            return 100 * ratio(self.mean("departed").sum(1), self.mean("participants"))
        if name == "wait_vs_kpd":
            return self.measure("wait_all") - self.kpd.measure("wait_all")
        if name == "transplants_vs_kpd":
            return self.mean("transplants") - self.kpd.mean("transplants")
        if name == "hindsight_closed":
            distance = self.mean("hindsight") - self.kpd.mean("transplants")
            return 100 * ratio(self.measure("transplants_vs_kpd"), distance)
        return self.mean(name)

    def by_class(self) -> dict[str, dict[str, Sample]]:
        """The measures of each cPRA band and each blood group, by its label."""
        found = {}
        for classes, labels in (
            ("by_band", [f"cPRA {band}" for band in self.band_labels]),
            ("by_group", [f"Group {group}" for group in GROUPS]),
        ):
            ours, kpd = self._class_measures(classes), self.kpd._class_measures(classes)
            ours |= {f"{m}_vs_kpd": ours[m] - kpd[m] for m in ("match_rate", "wait_all")}
            for index, label in enumerate(labels):
                found[label] = {name: sample[:, index] for name, sample in ours.items()}
        return found

    def _class_measures(self, classes: str) -> dict[str, Sample]:
        """Measures with a last axis for the classes of "by_band" or "by_group"."""
        people = self.mean(f"{classes}.participants")
        return {
            "final_pool": self.mean(f"{classes}.final_pool"),
            "departed": self.mean(f"{classes}.departed"),
            "match_rate": 100 * ratio(self.mean(f"{classes}.transplants"), people),
            "wait_all": ratio(self.mean(f"{classes}.wait_total"), people),
        }

    def like(self, other: "Outcome", but: str | None = None) -> bool:
        """Whether `other` is the same rule in the same setting, apart from the key `but`."""
        paths = (self.case["varied"].keys() | other.case["varied"].keys()) - {but}
        return self.case["rule"] == other.case["rule"] and all(
            self.case["varied"].get(path) == other.case["varied"].get(path) for path in paths
        )


def penalty_gain(outcome: Outcome, others: list[Outcome]) -> Sample:
    """The match rate less that of the same rule with W = 0, in points."""
    for other in others:
        if other.weight == 0 and outcome.like(other):
            return outcome.measure("match_rate") - other.measure("match_rate")
    raise NotRun


def gain_per_altruist(outcome: Outcome, others: list[Outcome], marginal: bool) -> Sample:
    """Extra transplants for each extra altruist, from the next lower rate or from none."""
    lower = [
        other
        for other in others
        if outcome.like(other, but=RATE)
        and (outcome.name, outcome.weight) == (other.name, other.weight)
        and other.setting(RATE) < outcome.setting(RATE)
        and (marginal or other.setting(RATE) == 0)
    ]
    if not lower:
        raise NotRun
    before = max(lower, key=lambda other: other.setting(RATE))
    return ratio(*(outcome.mean(n) - before.mean(n) for n in ("transplants", "altruists")))


class Results:
    """The summaries of some experiments."""

    def __init__(self, summaries: Mapping[str, Any], digits: int, confidence: float) -> None:
        self.summaries, self.digits, self.confidence = summaries, digits, confidence
        self.cases = {e: [Outcome(c) for c in s["cases"]] for e, s in summaries.items()}
        every = (case for cases in self.cases.values() for case in cases)
        self.runs = next((len(o.case["series"]["transplants"]) for o in every), 0)

    def select(
        self, experiment: str, test: Callable[[Outcome], bool] | None = None, **wanted: Any
    ) -> list[Outcome]:
        """The cases that pass `test`, and have the wanted attributes or entries."""
        return [
            outcome
            for outcome in self.cases.get(experiment, [])
            if (test is None or test(outcome))
            and all(getattr(outcome, k, outcome.case.get(k)) == v for k, v in wanted.items())
        ]

    def find(
        self, experiment: str, test: Callable[[Outcome], bool] | None = None, **wanted: Any
    ) -> Outcome:
        for outcome in self.select(experiment, test, **wanted):
            return outcome
        raise NotRun(experiment, wanted)

    def estimate(self, sample: Sample) -> Estimate:
        return estimate(np.asarray(sample), self.runs, self.confidence)
