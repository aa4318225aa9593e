"""Our simulation beside kep_solver's, on the same people, arcs, departures and failures."""

import json
import time
from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import kpd
from benchmarks.common import peer, print_table
from kpd.config.changes import changed
from kpd.measures.estimates import estimate, mean
from kpd.people.seeds import Purpose, Seed
from kpd.simulation.model import Simulation

# kep_solver sends an unused altruist to the list at once, which is a patience of 1.
PROGRAMME = {"periods": 12, "initial_pairs": 40, "pair_rate": 15, "altruist_rate": 2}
PROGRAMME |= {"departure_probability": 0.15, "failure_probability": 0.3, "recourse": True}
CHANGES = {"programme": PROGRAMME | {"altruist_patience": 1}, "evaluation.runs": 40}
CHANGES |= {"matching": {"max_cycle": 3, "max_chain": 2}, "population.arc_density": 0.5}


def dynamic(args: Namespace) -> bool:
    """Mean transplants with failures and recourse, here and in kep_solver's dynamic simulation."""
    config = kpd.load_config(None, CHANGES)
    runs = config.evaluation.runs
    cohorts = []
    for run in range(runs):
        simulation = Simulation(config, kpd.Myopic(), Seed(Purpose.EVALUATION, run))
        cohort = simulation.state.cohort
        everyone = np.arange(len(cohort.owner)), np.arange(cohort.pairs)
        arcs = cohort.adjacent(*everyone)
        people = {
            "arrival": cohort.arrival,
            "stay": cohort.stay[: cohort.pairs].astype(int),
            "arcs": np.argwhere(arcs),
        }
        people["failing"] = simulation.fails(*arcs.nonzero())
        cohorts.append({name: values.tolist() for name, values in people.items()})
    kpd.simulate(kpd.Myopic(), changed(config, {"evaluation.runs": 1}))  # compile
    start = time.perf_counter()
    ours = [record["transplants"] for record in kpd.simulate(kpd.Myopic(), config)]
    seconds = time.perf_counter() - start
    with TemporaryDirectory() as folder:
        file = Path(folder, "cohorts.json")
        file.write_text(json.dumps(cohorts))
        found = [*map(json.loads, peer("simulate", file, PROGRAMME["periods"]).output.splitlines())]
    theirs = [run["transplants"] for run in found]
    series = {"kpd": ours, "kep_solver": theirs, "difference": np.subtract(ours, theirs)}
    means = {name: estimate(mean(values), runs, 0.95) for name, values in series.items()}
    print_table([{"transplants": name, **value._asdict()} for name, value in means.items()])
    print(f"{sum(run['seconds'] for run in found) / seconds:.0f} times as fast")
    return abs(means["difference"].value) <= means["difference"].margin
