"""Tests the method of `kpd advise` on simulated programmes, whose rates it is not told."""

from argparse import Namespace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.common import print_table
from kpd.advice.bundled import LEVERS
from kpd.advice.fitting import fit_settings
from kpd.advice.programme import programme_of
from kpd.advice.ranking import each_lever, ranked
from kpd.advice.runner import Job, Runner
from kpd.advice.trials import GAIN, Trials
from kpd.config.figures import Figures
from kpd.config.layers import changed
from kpd.config.setup import Setup
from kpd.parallel import all_cores
from kpd.people.seeds import Purpose
from kpd.study.digests import code_digest

PROGRAMMES = 20
TRUE_RUNS = 10
LEAST_HELD = 0.8
LEAST_SHARE_OF_BEST = 0.85
COLUMNS = ("pool_size", "yearly(transplants)", "not_proceeding")


class Outcome(NamedTuple):
    programme: int
    pool: float
    levers: int
    held: int  # the levers whose range holds the true gain
    advised: str
    best: str
    share_of_best: float


def hidden_programme(number: int) -> tuple[Figures, Setup]:
    """What a programme knows of itself, with a guess at its pool, and all that is true of it."""
    rng = np.random.default_rng((2026, number))
    rounds = int(rng.choice((3, 4, 4, 6)))
    pairs = int(rng.integers(50, 150))
    known = Figures(
        rounds_per_year=rounds,
        max_cycle=int(rng.choice((2, 3, 3, 4))),
        max_chain=int(rng.choice((2, 3, 4))),
        new_pairs_per_year=pairs,
        altruists_per_year=round(pairs * rng.uniform(0.03, 0.15)),
        pool_size=1.2 * pairs,
        transplants_per_year=0.45 * pairs,
    )
    hidden = {
        "seed": 1000 + number,
        "programme.departure_probability": rng.uniform(0.4, 0.9) / rounds,
        "programme.failure_probability": rng.uniform(0, 0.15),
        "programme.failure_by_cpra": rng.uniform(0, 0.2),
        "programme.surgery_months": rng.uniform(0.5, 4.5),
        "programme.booked_departure": rng.uniform(0, 1),
        "programme.altruist_patience": int(rng.integers(1, rounds + 1)),
        "programme.bridge_reneging": rng.uniform(0, 0.1),
        "population.arc_density": 0.15 ** rng.uniform(0, 1),
        "population.hardest_share": rng.uniform(0.1, 0.4),
        "population.cpra_steepness": rng.uniform(1, 1.4),
    }
    return known, changed(programme_of(known, "the programme", LEVERS)[1], hidden, "the programme")


def test_one(number: int, runner: Runner) -> Outcome:
    """Every other programme gives only the seven figures that are required."""
    known, truth = hidden_programme(number)
    (seen,) = runner.run([Job(truth, COLUMNS, Purpose.TUNING, 0, 4)], "")
    told = {"pool_size": round(seen["pool_size"])}
    told["transplants_per_year"] = round(seen["yearly(transplants)"])
    if number % 2:
        told["not_proceeding"] = round(seen["not_proceeding"])
        told["months_to_surgery"] = round(2 * truth.programme.surgery_months) / 2
    preset, setup = programme_of(Figures(**dict(known) | told), "the figures", LEVERS)
    fit = fit_settings(preset, setup, runner)
    advised = ranked(LEVERS, each_lever(Trials(preset, setup, fit.kept, runner, LEVERS)))
    tried = {lever.id: LEVERS[lever.id] for lever in advised}
    changes = each_lever(Trials(preset, truth, [{}] * TRUE_RUNS, runner, tried))
    true_gains = {name: float(change[GAIN].mean()) for name, change in changes.items()}
    best = max(true_gains, key=true_gains.__getitem__)
    held = sum(each.gain.low <= true_gains[each.id] <= each.gain.high for each in advised)
    share = true_gains[advised[0].id] / true_gains[best]
    outcome = Outcome(number, told["pool_size"], len(advised), held, advised[0].id, best, share)
    print(outcome, f"{fit.fitting} settings fit", flush=True)
    return outcome


def advice(args: Namespace) -> bool:
    """How often the ranges of kpd advise hold the truth. It resumes from files in FOLDER."""
    outcomes = []
    for number in range(PROGRAMMES):
        name = f"advice-{code_digest('levers')}-{number}.checkpoint"
        checkpoint = Path(args.folder, name) if args.folder else None
        outcomes.append(test_one(number, Runner(None, all_cores(), checkpoint)))
    print_table([outcome._asdict() for outcome in outcomes])
    held = sum(o.held for o in outcomes) / sum(o.levers for o in outcomes)
    share = float(np.mean([outcome.share_of_best for outcome in outcomes]))
    print(f"The 90% ranges hold the true gain in {held:.1%} of cases.")
    print(f"The first lever advised gives {share:.1%} of the best one's gain, on average.")
    return held >= LEAST_HELD and share >= LEAST_SHARE_OF_BEST
