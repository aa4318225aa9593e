"""Sets each published figure beside what the kept settings give, on seeds that no fit saw."""

import numpy as np

from kpd.advice.fitting import by_changes
from kpd.advice.records import Check, FittedRates, Validation, range_of
from kpd.advice.runner import Job, Runner
from kpd.analysis.measures import lookup
from kpd.arrays import Bools
from kpd.config.layers import changed
from kpd.config.preset import Preset, ReportedFigure
from kpd.config.setup import Setup
from kpd.matching.engines import solve
from kpd.matching.graph import Graph
from kpd.mechanisms.base import Mechanism
from kpd.people.pool import Arcs, best_donors
from kpd.people.seeds import Purpose


class Replay(Mechanism):
    """Solves each round's pool again with other caps on cycles, and changes nothing."""

    def screen(self, arcs: Arcs) -> Bools:
        patients = np.asarray(arcs.patients.ids)
        vertex = np.zeros(self.run.cohort.pairs, np.int64)
        vertex[patients] = np.arange(len(patients))
        cycles = arcs.part(~arcs.from_altruist)
        source = vertex[self.run.cohort.owner[cycles.donor_id]]
        graph = Graph(len(patients), 0, source, cycles.patient_index, np.ones(len(cycles)))
        graph = best_donors(graph)[0]
        for cap in (2, 3, 4):
            self.count(f"replayed_at_{cap}", solve(graph, cap, 0).objective)
        return np.ones(len(arcs), np.bool_)


def _checks(
    group: list[ReportedFigure], preset: Preset, setup: Setup, fit: FittedRates, runner: Runner
) -> list[Check]:
    """Each run is as long as the published record, so the range holds that record's own luck."""
    columns = tuple(figure.measure for figure in group)
    changes = dict(group[0].changes)
    if any("replay" in column for column in columns):
        changes["mechanisms.replay.rule"] = Replay
    jobs: list[Job] = []
    for rates in fit.kept:
        tried = changed(setup, rates | changes, preset.title)
        for _ in range(preset.lever_runs):
            jobs.append(Job(tried, columns, Purpose.EVALUATION, len(jobs), runs=1))
    results = runner.run(jobs, "step 2 of 5, checking the fit")
    return [
        Check(
            figure=figure,
            heading=lookup(figure.measure).heading,
            ours=range_of([values[figure.measure] for values in results]),
        )
        for figure in group
    ]


def validate_fit(preset: Preset, setup: Setup, fit: FittedRates, runner: Runner) -> Validation:
    groups = by_changes(list(preset.figures))
    checks = [check for group in groups for check in _checks(group, preset, setup, fit, runner)]
    checks.sort(key=lambda check: preset.figures.index(check.figure))
    central = changed(setup, fit.rates, preset.title)
    return Validation(preset=preset, setup=central, fit=fit, checks=checks)
