"""Runs a programme, round after round."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Ints
from kpd.config.settings import MAX_PAIRS, Settings
from kpd.errors import InputError
from kpd.matching.engines import solve
from kpd.matching.graph import Graph
from kpd.model.people import Arcs, Policy, Pool, best_donors, weigh
from kpd.model.population import Cohort, Seed, draw_cohort


class Performed(NamedTuple):
    """A cycle or chain that went ahead, as indices into the cohort."""

    period: int
    chain: bool
    donors: list[int]
    patients: list[int]


@dataclass
class History:
    """All that happened in one run."""

    cohort: Cohort
    left: Ints  # by pair: the period at whose end they left, or -1
    transplanted: Bools
    exchanges: list[Performed] = field(default_factory=list)
    objectives: list[float] = field(default_factory=list)
    bounds: list[float] = field(default_factory=list)
    failed: list[tuple[int, int]] = field(default_factory=list)  # donor and patient
    listed: list[int] = field(default_factory=list)  # the period of each gift to the list


class Simulation:
    """One run. A vertex is `waiting` for a kidney, `offering` to start a chain, or neither."""

    def __init__(
        self, settings: Settings, policy: Policy, seed: Seed, initial: Pool | None = None
    ) -> None:
        self.settings, self.policy = settings, policy
        self.cohort = cohort = draw_cohort(settings, seed, initial)
        self.shuffle = seed.generator(settings.seed, "shuffle")
        self.history = History(cohort, np.full(cohort.pairs, -1), np.zeros(cohort.pairs, np.bool_))
        self.waiting = np.zeros(len(cohort.arrival), np.bool_)
        self.offering = np.zeros(len(cohort.arrival), np.bool_)
        self.since = cohort.arrival.copy()  # for a bridge donor, the first round as one

    def run(self) -> History:
        pairs, arrival = self.cohort.pairs, self.cohort.arrival
        for period in range(self.settings.programme.periods):
            self.waiting[:pairs] |= arrival[:pairs] == period
            self.offering[pairs:] |= arrival[pairs:] == period
            self._match(period)
            self._depart(period)
        return self.history

    def offer(self) -> tuple[Graph, Ints, Ints]:
        """This round's graph, and the donor and the patient of each of its arcs."""
        cohort = self.cohort
        # The matcher breaks ties by vertex order, which must not be the order of arrival.
        patients = self.shuffle.permutation(np.flatnonzero(self.waiting))
        starters = self.shuffle.permutation(np.flatnonzero(self.offering))
        if len(patients) + len(starters) > MAX_PAIRS:
            raise InputError(f"programme: the pool outgrew the limit of {MAX_PAIRS:,} members")
        vertex = np.full(len(self.waiting), -1)
        vertex[np.concatenate((patients, starters))] = np.arange(len(patients) + len(starters))
        donors = np.flatnonzero(vertex[cohort.owner] >= 0)
        donors = donors[np.argsort(vertex[cohort.owner[donors]], kind="stable")]
        adjacent = cohort.adjacent(donors, patients)
        if self.history.failed:
            giver, taker = np.array(self.history.failed).T
            row = np.full(len(cohort.owner), -1)
            row[donors] = np.arange(len(donors))
            both = (row[giver] >= 0) & self.waiting[taker]
            adjacent[row[giver[both]], vertex[taker[both]]] = False
        found = np.flatnonzero(adjacent)
        rows = found // max(len(patients), 1)
        target = found - rows * len(patients)
        source = vertex[cohort.owner[donors]].take(rows)
        donor, patient = donors.take(rows), patients.take(target)
        arcs = Arcs(cohort.patients, cohort.donors, patient, donor, source >= len(patients))
        graph = Graph(len(patients), len(starters), source, target, weigh(self.policy, arcs))
        if len(cohort.owner) > len(cohort.arrival) or cohort.given.size:
            graph, kept = best_donors(graph)
            donor, patient = donor[kept], patient[kept]
        return graph, donor, patient

    def _match(self, period: int) -> None:
        graph, donor, patient = self.offer()
        options = self.settings.matching
        solution = solve(
            graph, options.max_cycle, options.max_chain, options.engine, options.work_limit
        )
        self.history.objectives.append(solution.objective)
        self.history.bounds.append(solution.bound)
        for exchange in solution.exchanges:
            arcs, chain = list(exchange), graph.is_chain(exchange)
            if self.cohort.failure_probability:
                arcs = arcs[: self._survivors(donor[arcs], patient[arcs], chain)]
            if arcs:
                self._perform(
                    Performed(period, chain, donor[arcs].tolist(), patient[arcs].tolist())
                )

    def _survivors(self, donors: Ints, patients: Ints, chain: bool) -> int:
        """How many of an exchange's transplants go ahead. All its arcs are tested at once."""
        failing = np.flatnonzero(self.cohort.failing(donors, patients).diagonal())
        self.history.failed += zip(
            donors[failing].tolist(), patients[failing].tolist(), strict=True
        )
        if not len(failing):
            return len(donors)
        return int(failing[0]) if chain else 0

    def _perform(self, exchange: Performed) -> None:
        history, programme, pairs = self.history, self.settings.programme, self.cohort.pairs
        history.exchanges.append(exchange)
        for patient in exchange.patients:
            history.left[patient], history.transplanted[patient] = exchange.period, True
            self.waiting[patient] = False
        if not exchange.chain:
            return
        starter = int(self.cohort.owner[exchange.donors[0]])
        if programme.accounting == "oldest" and starter >= pairs:
            starter = pairs + int(self.offering[pairs:].argmax())  # numbered by arrival
        self.offering[starter] = False
        if programme.bridge_donors:
            last = exchange.patients[-1]
            self.offering[last], self.since[last] = True, exchange.period + 1
        else:
            history.listed.append(exchange.period)

    def _depart(self, period: int) -> None:
        pairs, patience = self.cohort.pairs, self.settings.programme.altruist_patience
        rounds_met = period + 1 - self.since
        leaving = np.flatnonzero(self.waiting[:pairs] & (rounds_met[:pairs] >= self.cohort.stay))
        self.waiting[leaving], self.history.left[leaving] = False, period
        if patience is not None:
            expired = self.offering & (rounds_met >= patience)
            self.history.listed += [period] * int(expired.sum())
            self.offering &= ~expired
