"""Made-up programmes whose true rates are known here, and are hidden from `kpd advise`."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import kpd
from kpd.advice.bundled import LEVERS
from kpd.advice.figures import Figures
from kpd.advice.programme import programme_of
from kpd.config.changes import changed
from kpd.config.setup import Setup

EXTRACT = Path(__file__).parents[1] / "docs/examples/extract.csv"
INSIDE = ("criteria", "thinned")
OUTSIDE = ("antigens", "another mix", "departures differ")


class UnequalDepartures(kpd.Mechanism):
    """Some pairs are far quicker to leave than others, and the sensitised stay longest."""

    def start(self) -> None:
        cohort = self.run.cohort
        pairs = slice(cohort.pairs)
        patience = np.where(self.by_patient() < 0.5, 0.4, 1.3) * (0.7 + cohort.first_cpra)
        self.run.leaves[pairs] = self.run.enters[pairs] + np.ceil(cohort.stay[pairs] * patience)


class Hidden(NamedTuple):
    kind: str
    known: Figures  # with a guess at its pool and its transplants
    truth: Setup


def _of_kind(kind: str, rng: np.random.Generator) -> dict[str, Any]:
    criteria = {
        "programme.donor_acceptance": rng.uniform(0.3, 0.9),
        "programme.acceptance_spread": 0.3 * 10 ** rng.uniform(0, 1),
    }
    people = {
        "population.hardest_share": rng.uniform(0.1, 0.4),
        "population.blood_group_incompatible_share": rng.uniform(0.35, 0.65),
    }
    if kind == "thinned":
        thinning = {"population.arc_density": 0.15 ** rng.uniform(0, 1)}
        return people | thinning | {"population.cpra_steepness": rng.uniform(1, 1.4)}
    if kind == "antigens":
        return criteria | {
            "population.extract": str(EXTRACT),
            "population.extract_is": "registrants",
        }
    if kind == "another mix":  # the blood groups of a US registry, and cPRA massed at both ends
        top = rng.uniform(0.15, 0.35)
        shares = (0, 0, 0.55 - top), (0.01, 0.94, 0.35), (0.95, 0.98, 0.1), (0.99, 1, top)
        return criteria | {
            "population.patient_groups": {"O": 0.586, "A": 0.238, "B": 0.15, "AB": 0.026},
            "population.donor_groups": {"O": 0.319, "A": 0.444, "B": 0.185, "AB": 0.052},
            "population.cpra_bands": [{"low": a, "high": b, "share": c} for a, b, c in shares],
        }
    if kind == "departures differ":
        return criteria | people | {"mechanisms.unequal.rule": f"{__file__}:UnequalDepartures"}
    return criteria | people


def hidden_programme(number: int) -> Hidden:
    """Every other one is from a model that the fit does not contain."""
    rng = np.random.default_rng((2027, number))
    kinds = OUTSIDE if number % 2 else INSIDE
    kind = kinds[number // 2 % len(kinds)]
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
    rates = {
        "seed": 1000 + number,
        "programme.departure_probability": rng.uniform(0.4, 0.9) / rounds,
        "programme.failure_probability": rng.uniform(0, 0.15),
        "programme.failure_by_cpra": rng.uniform(0, 0.2),
        "programme.surgery_months": rng.uniform(0.5, 4.5),
        "programme.booked_departure": rng.uniform(0, 1),
        "programme.altruist_patience": int(rng.integers(1, rounds + 1)),
        "programme.bridge_reneging": rng.uniform(0, 0.1),
        "programme.chain_falls_whole": rng.uniform(0, 1),
        "programme.other_living_donor_share": round(rng.uniform(0.1, 0.6), 2),
    }
    usual = programme_of(known, "the programme", LEVERS)[1]
    return Hidden(kind, known, changed(usual, rates | _of_kind(kind, rng), "the programme"))
