"""Seeded random mechanisms, against an audit that knows nothing of the simulator's own ledger."""

from collections import Counter, namedtuple

import numpy as np
import pytest

import kpd
from kpd.simulation import hooks
from kpd.simulation.records import summarise
from tests.helpers import history, small
from tests.mechanisms.test_levers import LEVERS
from tests.simulation.test_programmes import EVERYTHING, UK

SETTINGS = [
    {},
    {"programme__departure_probability": 0.1, "programme__altruist_patience": 2},
    {"programme__surgery_months": 9, "programme__failure_probability": 0.3},
    EVERYTHING | LEVERS,
    EVERYTHING | LEVERS | UK,
]

Glance = namedtuple("Glance", "here booked given ended")


class Random(kpd.Mechanism):
    """Writes at random, at every hook. A reckless one does not look at whom it writes to."""

    reckless = False
    seen = None  # a list, for the audit

    def some(self, among, chance):
        return among & (self.random().random(len(among)) < chance)

    def write(self):
        run, rng = self.run, self.random()
        present = run.waiting | run.offering
        was_waiting = run.waiting.copy()
        was_free = run.offering & ~run.waiting & ~run.given
        anyone = np.ones_like(present) if self.reckless and rng.random() < 0.01 else None
        match rng.integers(7):
            case 0 | 1:
                in_need = run.waiting.copy()
                in_need[: run.cohort.pairs] &= ~run.cohort.compatible
                run.offering |= self.some(in_need if anyone is None else anyone, 0.1)
            case 2:
                run.offering = run.offering & ~self.some(run.offering, 0.02)
            case 3 if anyone is not None:
                run.waiting |= self.some(anyone, 0.02)
            case 3:
                run.waiting &= ~self.some(run.waiting, 0.01)
            case 4:
                run.leaves[self.some(present, 0.02)] = run.time + rng.uniform(-3, 3)
            case 5:
                cpra = run.cohort.patients.fields["cpra"]
                cpra[self.some(cpra >= 0, 0.05)] *= 0.5
            case 6:
                run.caps.chain[self.some(present, 0.05)] = rng.integers(1, 4)
        ended = (was_waiting & ~run.waiting) | (was_free & ~run.offering)
        here = run.waiting | (run.offering & ~was_waiting)
        ended &= run.cohort.counted
        self.seen.append(Glance(here, run.booked.copy(), run.given.copy(), ended))

    def before_round(self):
        self.run.absent |= self.some(self.run.waiting, 0.1)
        self.write()

    def screen(self, arcs):
        self.write()
        return self.random().random(len(arcs)) < 0.9

    def after_booking(self, exchange):
        exchange.months[-1] += self.random().random()
        self.write()

    def after_round(self):
        self.write()

    def fails(self, donors, patients):
        self.write()
        return self.by_arc(donors, patients) < 0.15

    def recourse(self, exchange, departed):
        self.write()
        anyone = np.flatnonzero(self.some(np.ones_like(self.run.waiting), 0.3))
        return [exchange.starter, *exchange.patients, *anyone] * (self.random().random() < 0.8)

    def after_surgery(self, exchange):
        rng = self.random()
        endings = ["list", "bridge", "lost", "repayment"]
        gave_early = self.run.given[exchange.patients[-1]]
        if exchange.chain and (not gave_early or (self.reckless and rng.random() < 0.1)):
            exchange.ending = endings[rng.integers(4)]
        self.seen.append(exchange)
        self.write()


def audit(past, record, notes):
    cohort = past.cohort
    own = cohort.counted
    givers = Counter(cohort.owner[d] for each in past.exchanges for d in each.donors)
    takers = Counter(patient for each in past.exchanges for patient in each.patients)
    ends = [end for end in past.run.chain_ends if end.ending not in ("given", "debt")]
    debts = {end.member for end in past.run.chain_ends if end.ending == "debt"}
    givers.update(end.member for end in ends if end.member not in debts)
    assert max(givers.values()) == max(takers.values()) == 1

    # Whoever was once seen to have left is in no later surgery, and never comes back.
    was_here, has_left, left_with_kidney = np.zeros((3, len(own)), bool)
    for note in notes:
        if isinstance(note, Glance):
            assert not (note.here & has_left).any()
            leaving = (note.ended | (was_here & ~note.here & ~note.booked)) & ~has_left
            left_with_kidney |= leaving & ~note.given
            has_left |= leaving
            was_here |= note.here
        else:
            assert not has_left[note.patients].any()
            assert not left_with_kidney[cohort.owner[note.donors]].any()
    for each in past.exchanges:
        assert (cohort.enters[[each.starter, *each.patients]] <= each.period).all()
        assert cohort.owner[each.donors].tolist() == [each.starter, *each.patients[:-1]]
        assert each.chain or each.starter == each.patients[-1]
        assert (cohort.owner[each.donors] != each.patients).all()
        arcs = zip(each.donors, each.patients, strict=True)
        assert not any(past.tested[each.period, *arc] for arc in arcs)

    # Every altruist's kidney, and that of every transplanted pair's donor, is somewhere.
    owes = {*takers, *range(cohort.pairs, len(own))}
    assert owes - set(givers) == set(np.flatnonzero(past.run.offering & ~past.run.waiting))
    assert record["transplants"] == own[[*takers]].sum()
    assert (
        sum(record["final_pool"])
        == (past.run.waiting & own).sum() + (own & (cohort.arrival == record["periods"])).sum()
    )
    assert record["participants"] == own[: cohort.pairs].sum()
    left = sum(record["departed"]) + sum(record["final_pool"])
    assert record["participants"] == record["transplants"] + left
    assert min(record["altruists_waiting"], np.min(record["pool_by_period"])) >= 0
    if own.all():  # each kidney that counts was given by someone
        uncounted = sum(end.ending in ("lost", "repayment") for end in ends)
        assert record["kidneys"] == len(givers) - uncounted


def run_random(number, reckless):
    kind = type("Chaos", (Random,), {"seen": [], "reckless": reckless})
    changes = SETTINGS[number % len(SETTINGS)] | {"programme__warm_up": 0}
    config = small(mechanisms={"chaos": {"rule": kind}}, **changes)
    past = history(config, run=number)
    audit(past, summarise(past, config), kind.seen)
    return past


@pytest.mark.parametrize("number", range(25))
def test_any_allowed_writes_keep_the_books(number):
    past = run_random(number, reckless=False)
    assert any(each.chain and each.starter < past.cohort.pairs for each in past.exchanges)


@pytest.mark.slow
def test_reckless_writes_keep_the_books_or_stop_the_run():
    stopped = 0
    for number in range(30):
        try:
            run_random(number, reckless=True)
        except kpd.InputError as error:
            assert str(error).startswith("mechanisms.chaos (Chaos.")
            stopped += 1
    assert 5 < stopped < 30


@pytest.mark.parametrize("changes", [EVERYTHING | LEVERS, {"programme__accounting": "oldest"}])
def test_the_bundled_mechanisms_pass_the_checks_that_they_are_spared(monkeypatch, changes):
    config = small(evaluation__runs=2, **changes)
    unchecked = kpd.simulate("kpd", config)
    monkeypatch.setattr(hooks, "BUNDLED", {})
    assert kpd.simulate("kpd", config) == unchecked
