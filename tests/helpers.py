from pathlib import Path

import numpy as np

import kpd
from kpd.people.seeds import Purpose, Seed
from kpd.simulation.model import Simulation

ROOT = Path(__file__).parents[1]
EXAMPLE = [ROOT / "docs" / "examples" / name for name in ("donors.csv", "arcs.csv")]
SMALL = {"programme.periods": 10, "programme.initial_pairs": 30, "programme.pair_rate": 12}


def small(**changes):
    """A small config; `a__b=1` sets `a.b`."""
    return kpd.load_config(None, SMALL | {k.replace("__", "."): v for k, v in changes.items()})


def simulation(config, policy=None, run=0, initial=None):
    return Simulation(config, policy or kpd.Kpd(), Seed(Purpose.EVALUATION, run), initial)


def history(*arguments, **options):
    return simulation(*arguments, **options).run()


def transplanted(past):
    """By pair."""
    recipients = [patient for exchange in past.exchanges for patient in exchange.patients]
    return np.isin(np.arange(past.cohort.pairs), recipients)
