"""Sets each published figure beside what the kept parameter sets give, on seeds that no fit saw."""

import numpy as np

from kpd.advice.records import Check, FittedRates, Range, Rates, Validation, range_of
from kpd.advice.runner import ProgrammeCase, Runner, case_in
from kpd.advice.stages import Stage
from kpd.arrays import Bools, Floats
from kpd.config.changes import Changes, changed
from kpd.config.preset import Preset, ReportedFigure
from kpd.config.setup import Setup
from kpd.matching.engines import solve
from kpd.matching.graph import Graph
from kpd.measures.columns import lookup
from kpd.mechanisms.base import Mechanism
from kpd.people.pool import Arcs, best_donors

_CAPS = (2, 3, 4)


class OtherCaps(Mechanism):
    """Solves each round's pool again with other caps on cycles, and changes nothing.

    It does so with each round on its own, and in sequence, where those whom a cap has matched
    are missing from its later rounds.
    """

    def start(self) -> None:
        self.matched = {cap: np.zeros(self.run.cohort.pairs, np.bool_) for cap in _CAPS}

    def screen(self, arcs: Arcs) -> Bools:
        patients = np.asarray(arcs.patients.ids)
        vertex = np.zeros(self.run.cohort.pairs, np.int64)
        vertex[patients] = np.arange(len(patients))
        cycles = arcs.part(~arcs.from_altruist)
        source = vertex[self.run.cohort.owner[cycles.donor_id]]
        graph = Graph(len(patients), 0, source, cycles.patient_index, np.ones(len(cycles)))
        graph = best_donors(graph)[0]
        for cap, matched in self.matched.items():
            self.count(f"replayed_at_{cap}", solve(graph, cap, 0).objective)
            rest = graph.part(np.flatnonzero(~matched[patients[graph.target]]))
            chosen = [arc for cycle in solve(rest, cap, 0).exchanges for arc in cycle]
            matched[patients[rest.target[chosen]]] = True
            self.count(f"in_sequence_at_{cap}", len(chosen))
        return np.ones(len(arcs), np.bool_)


def _ways_to_run(reading: ReportedFigure) -> list[Changes]:
    """Return the changes of a figure's run, and of a second run if the figure is a difference."""
    if reading.against:
        return [reading.changes, reading.changes | reading.against]
    return [reading.changes]


def _single_runs(
    changes: Changes,
    columns: list[str],
    preset: Preset,
    setup: Setup,
    kept: list[Rates],
    runner: Runner,
) -> dict[str, Floats]:
    """Make runs as long as the published record, so that they have its sampling error."""
    if any("cycles_of" in column for column in columns):
        changes = changes | {"mechanisms.other_caps.rule": OtherCaps}
    cases: list[ProgrammeCase] = []
    for rates in kept:
        tried = changed(setup, rates | changes, preset.title)
        for _ in range(preset.lever_runs):
            cases.append(case_in(tried, number=len(cases)))
    results = runner.run(cases, columns, Stage.CHECK)
    return {column: np.array([values[column] for values in results]) for column in columns}


def _ours(reading: ReportedFigure, runs: dict[str, dict[str, Floats]]) -> Range | None:
    values, *against = (runs[str(changes)][reading.measure] for changes in _ways_to_run(reading))
    if not against:
        return range_of(values)
    if not reading.in_percent:
        return range_of(values - against[0])
    with np.errstate(divide="ignore", invalid="ignore"):
        return range_of(100 * (values / against[0] - 1))


def _checks(preset: Preset, setup: Setup, kept: list[Rates], runner: Runner) -> list[Check]:
    """Check every figure. Figures that describe the same years come from the same runs."""
    wanted: dict[str, tuple[Changes, list[str]]] = {}
    for reading in (each for figure in preset.figures for each in figure.readings):
        for changes in _ways_to_run(reading):
            wanted.setdefault(str(changes), (changes, []))[1].append(reading.measure)
    runs = {
        name: _single_runs(changes, columns, preset, setup, kept, runner)
        for name, (changes, columns) in wanted.items()
    }
    return [
        Check(
            figure=figure,
            heading=figure.title or lookup(figure.measure).heading,
            readings=[_ours(reading, runs) for reading in figure.readings],
        )
        for figure in preset.figures
    ]


def validate_fit(preset: Preset, setup: Setup, fit: FittedRates, runner: Runner) -> Validation:
    """Check a programme's figures in each form of the model that was fitted."""
    return Validation(
        preset=preset,
        setup=changed(setup, fit.rates, preset.title),
        fit=fit,
        checks=_checks(preset, setup, fit.kept, runner),
        thinned_checks=_checks(preset, setup, fit.thinned, runner) if fit.thinned else [],
    )
