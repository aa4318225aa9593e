"""Seeded runs are pinned, so that a changed result is a decision.

After such a decision, `python -m tests.test_baselines` pins them again. Another kind of processor
may round differently, and so break a tie between equally good matchings another way.
"""

import json
from pathlib import Path

import pytest

import kpd
from tests.helpers import EXAMPLE, SMALL

PINNED = Path(__file__).with_name("baselines.json")
KEYS = "participants transplants kidneys wait_total altruists altruists_used altruists_waiting"
KEYS += " final_pool departed failures planned pool_total chain_transplants bound"
OPTIONS = {
    "programme.round_months": 1,
    "programme.warm_up": 3,
    "programme.departure_probability": 0.1,
    "programme.altruist_patience": 2,
    "programme.failure_probability": 0.15,
    "programme.failure_by_cpra": 0.2,
    "programme.bridge_donors": True,
    "programme.absence_probability": 0.2,
    "programme.surgery_months": 6,
    "programme.compatible_rate": 4,
    "population.donor_counts": [0.6, 0.3, 0.1],
    "population.arc_density": 0.3,
}
LEVERS = {
    "programme.abo_incompatible_share": 0.3,
    "programme.rematch_rounds": 2,
    "programme.bridge_reneging": 0.2,
    "programme.booked_departure": 0.5,
    "programme.deceased_chain_rate": 1,
    "programme.partners.north": {"pair_rate": 6, "max_cycle": 2},
}
CASES = {
    "paper": (None, {}),
    "canada": ("canada", {}),
    "uk": ("uk", {}),
    **{name: (name, {}) for name in ("netherlands", "nkr", "canada-0.2", "uk-0.2")},
    **{key: (None, SMALL | {key: value}) for key, value in OPTIONS.items()},
    "recourse": (None, SMALL | {"programme.recourse": True, "programme.failure_probability": 0.3}),
    "oldest": (None, SMALL | {"programme.accounting": "oldest"}),
    "levers": (None, SMALL | OPTIONS | LEVERS),
    "initial pool": (None, SMALL | {"programme.initial_pool": str(EXAMPLE[0])}),
    "all options": (None, SMALL | OPTIONS | {"programme.recourse": True}),
}


def run(name):
    preset, changes = CASES[name]
    config = kpd.load_config(None, changes | {"evaluation.runs": 2}, preset=preset)
    records = kpd.simulate(kpd.Kpd(-150 * (name == "oldest")), config)
    return [[record[key] for key in KEYS.split()] for record in records]


@pytest.mark.filterwarnings("ignore:.*no arcs are given")
@pytest.mark.parametrize("name", CASES)
def test_a_seeded_run_gives_what_it_gave(name):
    assert run(name) == json.loads(PINNED.read_text())[name]


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(run(name))}" for name in CASES]
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
