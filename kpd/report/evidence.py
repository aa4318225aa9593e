"""The quantities that the paper's claims are about."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kpd.report.estimates import Sample, change
from kpd.report.results import RATE, NotRun, Outcome, Results, gain_per_altruist

_W_SWEEP = {"myopic": "prices", "kpd": "prices", "exp(1)": "altruist_weights"}


@dataclass(frozen=True)
class Evidence:
    """Under one accounting. A method raises NotRun if the config lacks a case that it needs."""

    results: Results
    accounting: str

    def _find(self, experiment: str, rule: str = "exp(1)", **wanted: Any) -> Outcome:
        return self.results.find(experiment, rule=rule, accounting=self.accounting, **wanted)

    def _main(self, rule: str = "exp(1)") -> Outcome:
        return self._find("replication", rule, own=True)

    def exp1_against(self, rule: str, measure: str) -> Sample:
        return change(self._main().measure(measure), self._main(rule).measure(measure))

    def hard_to_match_against(self, rule: str) -> Sample:
        bands = self._main().setting("population.cpra_bands")
        hard = [band["low"] >= 0.95 for band in bands]
        return change(*(self._main(r).unmatched[:, hard].sum(1) for r in ("exp(1)", rule)))

    def hindsight(self) -> Sample:
        outcome = self._find("performance", "kpd")
        if self.accounting != "donor" or "hindsight" not in outcome.case["series"]:
            raise NotRun
        return outcome.measure("hindsight")

    def cap_gain(self, kind: str, low: int, high: int, measure: str = "transplants") -> Sample:
        experiment, key = (
            {"chain": "path_caps", "cycle": "cycle_caps"}[kind],
            f"matching.max_{kind}",
        )
        cases = self.results.select(experiment, accounting=self.accounting)
        gains = [
            change(after.measure(measure), before.measure(measure))
            for before in cases
            for after in cases
            if (before.name, before.setting(key), after.setting(key)) == (after.name, low, high)
        ]
        if not gains:
            raise NotRun
        return np.asarray(np.mean(gains, 0))

    def penalised(self, rule: str) -> Outcome:
        """The named policy with a penalty: its W is set in the config, not chosen from the runs."""
        return self.results.find(
            _W_SWEEP[rule],
            lambda o: (o.weight or 0) < 0,
            rule=rule,
            named=True,
            accounting=self.accounting,
        )

    def penalty_gain(self, rule: str) -> Sample:
        cases = self.penalised(rule), self._find(_W_SWEEP[rule], rule, weight=0)
        return change(*(outcome.mean("transplants") for outcome in cases))

    def short_of_exp1(self, rule: str) -> Sample:
        return change(self.penalised(rule).mean("transplants"), self._main().mean("transplants"))

    def best_short_of_exp1(self, rule: str) -> Sample:
        cases = self.results.select(_W_SWEEP[rule], rule=rule, accounting=self.accounting)
        if not cases:
            raise NotRun
        best = max((outcome.mean("transplants") for outcome in cases), key=lambda s: s[0])
        return change(best, self._main().mean("transplants"))

    def _rates(self) -> list[Outcome]:
        cases = self.results.select("altruist_rates", rule="exp(1)", accounting=self.accounting)
        return sorted(cases, key=lambda outcome: outcome.setting(RATE))

    def at_rate(self, multiple: float) -> Outcome:
        for outcome in self._rates():
            if np.isclose(outcome.setting(RATE), multiple * self._main().setting(RATE)):
                return outcome
        raise NotRun

    def lives_per_altruist(self) -> Sample:
        return gain_per_altruist(self.at_rate(1), self._rates(), marginal=False)

    def lives_with_chain_ends(self) -> Sample:
        return self.lives_per_altruist() + self.at_rate(1).measure("altruist_usage") / 100

    def marginal_trend(self) -> Sample:
        if len(cases := self._rates()) < 3:
            raise NotRun
        last, first = (gain_per_altruist(cases[i], cases, marginal=True) for i in (-1, 1))
        return last - first
