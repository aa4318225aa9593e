"""The quantities that the paper's claims are about."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from kpd.config.policy import formula
from kpd.measures.columns import RATE, fairness_by_seed, measure, unmatched, unpenalised
from kpd.measures.estimates import Sample, change
from kpd.measures.fairness import RHO
from kpd.measures.results import CaseResult, NotRun, Results
from kpd.study.paper import published as paper

_W_SWEEP = {"myopic": "prices", "kpd": "prices", "exp(1)": "altruist_weights"}


def gain_over(base: CaseResult, outcome: CaseResult, name: str = "transplants") -> Sample:
    """Return a case's change in a measure, in percent of what `base` gives."""
    return change(measure(outcome, name), measure(base, name))


def gain_over_kpd(outcome: CaseResult, name: str = "transplants") -> Sample:
    return gain_over(outcome.kpd, outcome, name)


def penalty_gain_of(outcome: CaseResult, name: str = "transplants") -> Sample:
    """Return a case's change in a measure, in percent of what its rule gives with W = 0."""
    return gain_over(unpenalised(outcome), outcome, name)


def best_penalty(cases: list[CaseResult]) -> CaseResult:
    """Return the case whose penalty gains most, among those that were also run with W = 0."""
    gains = {}
    for outcome in cases:
        with suppress(NotRun):
            if (outcome.weight or 0) < 0:
                gains[outcome] = penalty_gain_of(outcome)[0]
    if not gains:
        raise NotRun
    return max(gains, key=gains.__getitem__)


@dataclass(frozen=True)
class Evidence:
    """The quantities under one accounting.

    A method raises NotRun if the config lacks a case that it needs.
    """

    results: Results
    accounting: str
    experiment: str = "replication"  # the one that has the paper's nine algorithms

    def _select(self, experiment: str, **wanted: object) -> list[CaseResult]:
        found = self.results.select(experiment, None, accounting=self.accounting, **wanted)
        if found:
            return found
        raise NotRun

    def main(self, rule: str = "exp(1)") -> CaseResult:
        """Return the case of a rule with its own W, as in Table 5.1."""
        return self._select(self.experiment, rule=rule, is_own=True)[0]

    def against(self, other: str, name: str, rule: str = "exp(1)") -> Sample:
        """Return a rule's change in a measure from the rule `other`, in percent."""
        return gain_over(self.main(other), self.main(rule), name)

    def weakest(self, other: str, name: str, sign: int = 1, of_best: int | None = None) -> Sample:
        """Return `against` for the learned rule that least supports a claim about all of them.

        `sign` is -1 where less is better. With `of_best`, the claim is about only that many rules.
        """
        rules = dict.fromkeys(o.rule for o in self._select(self.experiment) if formula(o.rule))
        samples = [self.against(other, name, rule) for rule in rules]
        count = of_best or len(samples)
        if not 0 < count <= len(samples):
            raise NotRun

        def support(sample: Sample) -> tuple[bool, float]:
            low, high = self.results.estimate(sign * sample).interval or (0, 0)
            return high >= 0, low

        weakest_first = sorted(samples, key=support)
        return weakest_first[-count]

    def worst_seed(self, other: str, name: str) -> Sample:
        """Return `against` for the worst single set of learned weights, of any rule and seed."""
        learned = [o for o in self._select(self.experiment) if formula(o.rule)]
        found = [measure(seed, name) for o in learned for seed in o.each_seed]
        if not found:
            raise NotRun
        return change(min(found, key=lambda sample: sample[0]), measure(self.main(other), name))

    def scores(self, rule: str) -> list[float]:
        """Return a rule's egalitarian score under each learning seed."""
        outcome = self.main(rule)
        score = fairness_by_seed(outcome, RHO["egalitarian"])
        return [float(score(trial)[0]) for trial in outcome.trials]

    def hard_to_match_against(self, rule: str) -> Sample:
        hard = [band.low >= 0.95 for band in self.main().settings.population.cpra_bands]
        return change(*(self.main(r).pooled(unmatched)[:, hard].sum(1) for r in ("exp(1)", rule)))

    def bound(self, name: str = "hindsight") -> Sample:
        """Return an upper bound on the match rate. It needs each altruist to give once."""
        if self.accounting != "donor":
            raise NotRun
        return measure(self._select("performance", rule="kpd")[0], name)

    def short_of_bound(self) -> Sample:
        return change(measure(self.main(), "match_rate"), self.bound())

    def distance_to_paper(self, learned: bool) -> Sample:
        """Return our match rate less the published one, averaged over learned or fixed rules."""
        gaps = [
            measure(outcome, "match_rate") - values[paper.MEASURES.index("match_rate")]
            for (rule, weight), values in paper.TABLE_5_1.items()
            for outcome in self._select(self.experiment)
            if (outcome.rule, outcome.weight, bool(formula(rule))) == (rule, weight, learned)
        ]
        if not gaps:
            raise NotRun
        return np.asarray(np.mean(gaps, 0))

    def cap_gains(
        self, kind: str, low: int, high: int, name: str = "transplants"
    ) -> dict[str, Sample]:
        """Return each policy's gain in percent as the cap on cycles or chains rises."""
        cases = self._select({"chain": "path_caps", "cycle": "cycle_caps"}[kind])
        key = f"matching.max_{kind}"
        gains = {
            before.name: gain_over(before, after, name)
            for before in cases
            for after in cases
            if (before.name, before.setting(key), after.setting(key)) == (after.name, low, high)
        }
        if not gains:
            raise NotRun
        return gains

    def cap_gain(self, kind: str, low: int, high: int, name: str = "transplants") -> Sample:
        return np.asarray(np.mean([*self.cap_gains(kind, low, high, name).values()], 0))

    def penalised(self, rule: str) -> CaseResult:
        """Return a rule's case with the penalty that the config names, not the best one found."""
        for outcome in self._select(_W_SWEEP[rule], rule=rule):
            if outcome.case.about.named and (outcome.weight or 0) < 0:
                return outcome
        raise NotRun

    def penalty_gain(self, rule: str, name: str = "transplants") -> Sample:
        return penalty_gain_of(self.penalised(rule), name)

    def penalty_less_rewards(self) -> Sample:
        """Return what Exp(1) gains by its penalty, less what its weights gain over Myopic."""
        weights_alone = unpenalised(self.penalised("exp(1)"))
        rewards = gain_over(self.main("myopic"), weights_alone)
        return self.penalty_gain("exp(1)") - rewards

    def short_of_exp1(self, rule: str) -> Sample:
        return gain_over(self.main(), self.penalised(rule))

    def best_short_of_exp1(self, rule: str) -> Sample:
        tried = [o.mean("transplants") for o in self._select(_W_SWEEP[rule], rule=rule)]
        return change(max(tried, key=lambda sample: sample[0]), self.main().mean("transplants"))

    def _rates(self, rule: str = "exp(1)") -> list[CaseResult]:
        return sorted(self._select("altruist_rates", rule=rule), key=lambda o: o.setting(RATE))

    def at_rate(self, multiple: float, name: str, rule: str = "exp(1)") -> Sample:
        """Return a measure at a multiple of the usual rate of altruists."""
        for outcome in self._rates(rule):
            if np.isclose(outcome.setting(RATE), multiple * self.main().setting(RATE)):
                return measure(outcome, name)
        raise NotRun

    def marginal_trend(self) -> Sample:
        """Return the gain from each further altruist at the highest rate, less the first gain."""
        cases = self._rates()
        if len(cases) < 3:
            raise NotRun
        return measure(cases[-1], "per_extra_altruist") - measure(cases[1], "per_extra_altruist")
