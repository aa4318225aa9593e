"""Tries each lever in each setting that fits, on the same people as the programme without it."""

from collections.abc import Sequence

import numpy as np

from kpd.advice.levers import LEVERS, Changes, policy_of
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
_COSTS = [column for lever in LEVERS.values() for column in (lever.cost.column, lever.cost.less)]
COLUMNS = tuple(dict.fromkeys(filter(None, (GAIN, ALTRUISTS, OWN_DONOR, *EFFECTS, *_COSTS))))

Variant = tuple[tuple[str, float], ...]
"""Levers, each with its dose. The name of a config key in place of a lever sets that key."""
Differences = dict[str, Floats]
"""By column: the change in each setting."""


def with_levers(settings: Setup, variant: Variant, where: str) -> Setup:
    """Each lever is sized by the programme as it is."""
    changes: Changes = {}
    for name, dose in variant:
        changes |= LEVERS[name].changes(settings, dose) if name in LEVERS else {name: dose}
    return changed(settings, changes | policy_of(name for name, _ in variant), where)


def _open(variant: Variant, settings: Setup) -> Variant:
    """In a setting that does not allow a lever, it changes nothing."""
    closed = {name for name, lever in LEVERS.items() if lever.obstacle(settings)}
    return tuple((name, dose) for name, dose in variant if name not in closed)


class Trials:
    def __init__(self, preset: Preset, settings: Setup, kept: list[Rates], runner: Runner) -> None:
        self.preset = preset
        self.settings = [changed(settings, rates, preset.title) for rates in kept]
        self.runner = runner

    def _jobs(self, variant: Variant) -> list[Job]:
        return [
            Job(
                with_levers(settings, _open(variant, settings), self.preset.title),
                COLUMNS,
                Purpose.EVALUATION,
                number,
                self.preset.lever_runs,
            )
            for number, settings in enumerate(self.settings)
        ]

    def run(self, variants: Sequence[Variant], task: str) -> list[Differences]:
        jobs = [job for variant in ((), *variants) for job in self._jobs(variant)]
        results = self.runner.run(jobs, task)
        table = np.array([[values[column] for column in COLUMNS] for values in results])
        baseline, *others = table.reshape(len(variants) + 1, len(self.settings), len(COLUMNS))
        return [dict(zip(COLUMNS, (other - baseline).T, strict=True)) for other in others]
