"""Tries levers in each setting that fits, on the same people as the programme without them."""

from collections.abc import Sequence

import numpy as np

from kpd.advice.levers import Lever, Levers, with_levers
from kpd.advice.records import Rates
from kpd.advice.runner import Job, Runner
from kpd.arrays import Floats
from kpd.config.layers import changed
from kpd.config.preset import Preset
from kpd.config.setup import Setup
from kpd.people.seeds import Purpose

GAIN = "yearly(net_kidneys)"
ALTRUISTS = "yearly(altruists)"
OWN_DONOR = "yearly(total(could_take_own_donor))"
EFFECTS = {
    "matched_at(95-100)": "Patients with a cPRA of 95% or more",
    "matched_at(0-94)": "Patients with a lower cPRA",
    "group_o_rate": "Patients of group O",
    "other_groups_rate": "Patients of other groups",
    "wait_all": "Mean wait, in months",
}
Differences = dict[str, Floats]
"""By column: the change in each setting."""


class Trials:
    def __init__(
        self, preset: Preset, setup: Setup, kept: list[Rates], runner: Runner, levers: Levers
    ) -> None:
        self.preset = preset
        self.setups = [changed(setup, rates, preset.title) for rates in kept]
        self.runner = runner
        self.levers = levers
        costs = [
            column for each in levers.values() for column in (each.cost.column, each.cost.less)
        ]
        columns = GAIN, ALTRUISTS, OWN_DONOR, *EFFECTS, *filter(None, costs)
        self.columns = tuple(dict.fromkeys(columns))

    def run(self, variants: Sequence[Sequence[Lever]], task: str) -> list[Differences]:
        """A variant is some levers that are tried together."""
        jobs = []
        for levers in ((), *variants):
            for number, setup in enumerate(self.setups):
                tried = with_levers(setup, levers, self.preset.title)
                runs = self.preset.lever_runs
                jobs.append(Job(tried, self.columns, Purpose.EVALUATION, number, runs))
        results = self.runner.run(jobs, task)
        table = np.array([[values[column] for column in self.columns] for values in results])
        baseline, *others = table.reshape(len(variants) + 1, len(self.setups), -1)
        return [dict(zip(self.columns, (other - baseline).T, strict=True)) for other in others]
