"""Tries levers in each setting that fits, on the same people as the programme without them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kpd.advice.levers import Lever, Levers, changes_by, with_levers
from kpd.advice.luck import Smoothed
from kpd.advice.records import FittedRates, Rates
from kpd.advice.runner import Job, Runner
from kpd.arrays import Floats
from kpd.config.changes import changed, flatten
from kpd.config.preset import Preset
from kpd.config.setup import Setup
from kpd.people.seeds import Purpose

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
"""The forms of the model, in the order of their settings."""
SETS_PER_FORM = 15
Columns = dict[str, Floats]
"""By column: a row for each setting, with a value for each run."""


class Variant(NamedTuple):
    """Some levers that are tried together, and the runs in each setting."""

    levers: Sequence[Lever]
    runs: int


def settings_by_form(fit: FittedRates) -> list[list[Rates]]:
    """Two forms share the work, and count equally."""
    if not fit.thinned:
        return [fit.kept]
    count = max(math.ceil(len(fit.kept) / 2), SETS_PER_FORM)
    return [fit.kept[:count], fit.thinned[:count]]


def _varied(settings: list[Rates]) -> set[str]:
    return {key for key in settings[0] if len({rates[key] for rates in settings}) > 1}


class Trials:
    """With `from_today`, a lever starts when the warm-up ends.

    Such a run measures only a few years, so the mean of `short_runs` of them counts as one.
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
    ) -> None:
        self.preset = preset
        self.runner = runner
        self.levers = levers
        self.from_today = from_today
        self.short_runs = short_runs
        kept = [rates for settings in by_form for rates in settings]
        self.setups = [changed(setup, rates, preset.title) for rates in kept]
        self.forms = np.repeat(range(len(by_form)), [len(settings) for settings in by_form])
        self._varied = [_varied(settings) for settings in by_form]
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
        """Those that allow it. A rate that only one form has can be changed only in that form."""
        forms = set()
        for form, setup in zip(self.forms.tolist(), self.setups, strict=True):
            of_another_form = set(self.unknowns) - self._varied[form]
            if not lever.obstacle(setup):
                keys = flatten(changes_by([lever], setup))
                forms |= {form} if of_another_form.isdisjoint(keys) else set()
        return forms

    def _jobs(self, variant: Variant, columns: tuple[str, ...]) -> dict[tuple[int, int], Job]:
        forms = set(self.forms.tolist()).intersection(*map(self._forms_for, variant.levers))
        jobs = {}
        for place, today in enumerate(self.setups):
            if forms and self.forms[place] not in forms:
                continue
            tried = with_levers(today, variant.levers, self.preset.title)
            for run in range(variant.runs):
                job = Job(tried, columns, Purpose.EVALUATION, run * len(self.setups) + place, 1)
                if self.from_today:
                    job = job._replace(runs=self.short_runs, past=today)
                jobs[place, run] = job
        return jobs

    def levels(
        self, variants: Sequence[Variant], task: str, columns: tuple[str, ...] = ()
    ) -> list[Columns]:
        """A value is NaN in a form of the model to which the variant does not apply."""
        columns = columns or self.columns
        planned = [self._jobs(variant, columns) for variant in variants]
        results = iter(self.runner.run([job for jobs in planned for job in jobs.values()], task))
        found = []
        for variant, jobs in zip(variants, planned, strict=True):
            table = np.full((len(columns), len(self.setups), variant.runs), np.nan)
            for place, run in jobs:
                values = next(results)
                table[:, place, run] = [values[column] for column in columns]
            found.append(dict(zip(columns, table, strict=True)))
        return found

    def run(
        self, variants: Sequence[Variant], task: str, columns: tuple[str, ...] = ()
    ) -> list[Columns]:
        """The change that each variant makes."""
        today = Variant((), max((variant.runs for variant in variants), default=0))
        baseline, *others = self.levels([today, *variants], task, columns)
        return [
            {name: values - baseline[name][:, : variant.runs] for name, values in other.items()}
            for variant, other in zip(variants, others, strict=True)
        ]

    def smoothed(self, values: Floats, run_luck: float | None = None) -> Smoothed:
        return Smoothed(values, self.rates, self.forms, run_luck)
