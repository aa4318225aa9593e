"""Tries levers in each parameter set, on the same people as the programme without them."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kpd.advice.levers import Lever, Levers, changes_by, with_levers
from kpd.advice.posterior import Posterior
from kpd.advice.records import FittedRates, Rates
from kpd.advice.runner import ProgrammeCase, Runner, case_in
from kpd.arrays import Floats
from kpd.config.changes import changed, flatten
from kpd.config.preset import Preset
from kpd.config.setup import Setup

GAIN = "yearly(net_kidneys)"
TRANSPLANTS = "yearly(transplants)"
ALTRUISTS = "yearly(altruists)"
OWN_DONOR = "yearly(total(could_take_own_donor))"
EFFECTS = {
    "matched_at(95-100)": "Patients with a cPRA of 95% or more",
    "matched_at(0-94)": "Patients with a lower cPRA",
    "group_o_rate": "Patients of group O",
    "other_groups_rate": "Patients of other groups",
    "wait_all": "Mean wait, in months",
}
FORMS = {"criteria": "With criteria on donors", "thinned": "With arcs thinned at random"}
"""The forms of the model, in the order of their parameter sets."""
SETS_PER_FORM = 15
LEADING_SHARE = 0.04  # of today's transplants, from which a gain or a loss is worth more runs
_ENOUGH_MONTE_CARLO_SHARE = 0.2
_STEPS = 3
Columns = dict[str, Floats]
"""For each column, a table with a row for each parameter set and a value for each run."""


class Tried(NamedTuple):
    """The change that some levers make to each column, and the posterior of their gain."""

    change: Columns
    gain: Posterior


def settings_by_form(fit: FittedRates) -> list[list[Rates]]:
    """Return the parameter sets in which levers are tried. Two forms have half of them each."""
    if not fit.thinned:
        return [fit.kept]
    count = max(math.ceil(len(fit.kept) / 2), SETS_PER_FORM)
    return [fit.kept[:count], fit.thinned[:count]]


def _varied(sets: list[Rates]) -> set[str]:
    return {key for key in sets[0] if len({rates[key] for rates in sets}) > 1}


class Trials:
    """The trials of levers in the parameter sets of one programme.

    With `from_today`, a lever starts when the warm-up ends. Such a run measures only a few years,
    so the mean of `short_runs` of them counts as one. `arrivals` has the true rates of arrival in
    each set, as multiples of the stated ones. A lever is sized by the stated rates.
    """

    def __init__(
        self,
        preset: Preset,
        setup: Setup,
        by_form: list[list[Rates]],
        runner: Runner,
        levers: Levers,
        from_today: bool = False,
        short_runs: int = 1,
        arrivals: Mapping[str, Floats] | None = None,
    ) -> None:
        self.preset = preset
        self.runner = runner
        self.levers = levers
        self.from_today = from_today
        self.short_runs = short_runs
        self.arrivals = arrivals or {}
        kept = [rates for sets in by_form for rates in sets]
        self.setups = [changed(setup, rates, preset.title) for rates in kept]
        self.forms = np.repeat(range(len(by_form)), [len(sets) for sets in by_form])
        self._varied = [_varied(sets) for sets in by_form]
        self.unknowns = sorted(set().union(*self._varied))
        self.rates = np.zeros((len(kept), len(self.unknowns)))
        for place, key in enumerate(self.unknowns):  # where a form lacks one, it has the median
            varies = np.array([key in self._varied[form] for form in self.forms])
            values = np.array([rates.get(key) or 0 for rates in kept], float)
            self.rates[:, place] = np.where(varies, values, np.median(values[varies]))
        costs = [
            column for each in levers.values() for column in (each.cost.column, each.cost.less)
        ]
        columns = GAIN, TRANSPLANTS, ALTRUISTS, OWN_DONOR, *EFFECTS, *filter(None, costs)
        self.columns = tuple(dict.fromkeys(columns))

    def _forms_for(self, lever: Lever) -> set[int]:
        """Return the forms that allow a lever. One form's own rates cannot change in the other."""
        forms = set()
        for form, setup in zip(self.forms.tolist(), self.setups, strict=True):
            of_another_form = set(self.unknowns) - self._varied[form]
            if lever.obstacle(setup):
                continue
            if of_another_form.isdisjoint(flatten(changes_by([lever], setup))):
                forms.add(form)
        return forms

    def as_run(self, place: int, levers: Sequence[Lever] = ()) -> Setup:
        """Return a set's settings with these levers, and with its true rates of arrival.

        The arrivals that a lever adds have no error.
        """
        today = self.setups[place]
        tried = with_levers(today, levers, self.preset.title)
        rates = {}
        for name, factors in self.arrivals.items():
            rate = getattr(tried.programme, name)
            stated = min(rate, getattr(today.programme, name))
            rates[f"programme.{name}"] = rate + stated * (float(factors[place]) - 1)
        return changed(tried, rates, self.preset.title) if rates else tried

    def _cases(self, levers: Sequence[Lever], runs: int) -> dict[tuple[int, int], ProgrammeCase]:
        """Return the cases that try these levers together, by parameter set and run."""
        forms = set(self.forms.tolist()).intersection(*map(self._forms_for, levers))
        cases = {}
        for place, form in enumerate(self.forms):
            if forms and form not in forms:
                continue
            tried = self.as_run(place, levers)
            past = self.as_run(place) if self.from_today else None
            for run in range(runs):
                number = run * len(self.setups) + place
                cases[place, run] = case_in(tried, number=number, runs=self.short_runs, past=past)
        return cases

    def levels(
        self, plans: Sequence[Sequence[Lever]], runs: int, stage: str, columns: Sequence[str] = ()
    ) -> list[Columns]:
        """Return the columns under each plan, which is a list of levers that are tried together.

        A value is NaN in a form of the model to which the plan does not apply.
        """
        columns = columns or self.columns
        planned = [self._cases(levers, runs) for levers in plans]
        all_cases = [case for cases in planned for case in cases.values()]
        results = iter(self.runner.run(all_cases, columns, stage))
        found = []
        for cases in planned:
            table = np.full((len(columns), len(self.setups), runs), np.nan)
            for place, run in cases:
                values = next(results)
                table[:, place, run] = [values[column] for column in columns]
            found.append(dict(zip(columns, table, strict=True)))
        return found

    def run(
        self, plans: Sequence[Sequence[Lever]], runs: int, stage: str, columns: Sequence[str] = ()
    ) -> list[Columns]:
        """Return the change that each plan makes to the columns."""
        if not plans:
            return []
        today, *others = self.levels([(), *plans], runs, stage, columns)
        return [{name: other[name] - today[name] for name in today} for other in others]

    def posterior(self, values: Floats, run_variance: float | None = None) -> Posterior:
        rates = np.column_stack((self.rates, *self.arrivals.values()))
        return Posterior(values, rates, self.forms, run_variance)

    @property
    def first_runs(self) -> int:
        """At least two, which it takes to tell Monte Carlo error from a real difference."""
        return max(self.preset.lever_runs, 2)

    def today(self, column: str, stage: str) -> float:
        """Return a column's mean with no change."""
        (levels,) = self.levels([()], self.first_runs, stage)
        return float(levels[column].mean())

    def try_each(self, plans: Sequence[Sequence[Lever]], stage: str) -> list[Tried]:
        """Try each plan, with more runs while its gain is large and much of it is in doubt.

        A plan's runs depend on its own results alone, so no question moves another's answer.
        """
        large = LEADING_SHARE * self.today(TRANSPLANTS, stage)

        def needs_more_runs(gain: Posterior) -> bool:
            is_noisy = gain.monte_carlo_share > _ENOUGH_MONTE_CARLO_SHARE
            return is_noisy and abs(gain.overall.median) >= large

        found: dict[int, Tried] = {}
        left = list(range(len(plans)))
        for step in range(1, _STEPS + 1):
            runs = max(step * self.preset.lever_runs, self.first_runs)
            changes = self.run([plans[place] for place in left], runs, stage)
            for place, change in zip(left, changes, strict=True):
                found[place] = Tried(change, self.posterior(change[GAIN]))
            left = [place for place in left if needs_more_runs(found[place].gain)]
        return [found[place] for place in range(len(plans))]
