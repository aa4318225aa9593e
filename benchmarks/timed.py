"""Timed simulations, as a script that runs with any version of kpd.

Usage: `timed.py TREE serve` or `timed.py TREE large SECONDS`, to use the settings of TREE, or
`timed.py FOLDER rounds`. Only the last needs more than the public API.
"""

import hashlib
import json
import os
import sys
import threading
import time
from pathlib import Path

import numpy as np

import kpd

RUNS = 2  # at a time
LARGE_ROUNDS = 8


def _config(tree: Path, preset: str | None, changes: dict[str, float]):
    file = preset and str(tree / "workflow" / "presets" / f"{preset}.yaml")
    return kpd.load_config(tree / "config.yaml", changes, preset=file)


def serve(tree: Path) -> None:
    """Answer each line of input, which is a preset, a policy and a seed, with timed runs."""
    policies = {
        "KPD": kpd.Kpd(),
        "Myopic": kpd.Myopic(),
        "Exp(1)": kpd.read_weights(tree / "results" / "weights" / "exp-1.csv"),
    }
    for line in sys.stdin:
        preset, policy, seed = json.loads(line)
        config = _config(tree, preset, {"evaluation.runs": RUNS, "seed": seed})
        start = time.process_time()
        records = kpd.simulate(policies[policy], config)
        seconds = time.process_time() - start
        results = json.dumps([{**record, "seconds": 0} for record in records])
        answer = {
            "seconds": seconds,
            "rounds": sum(record["rounds"] for record in records),
            "proven": sum(record["rounds_optimal"] for record in records),
            "digest": hashlib.sha256(results.encode()).hexdigest(),
        }
        print(json.dumps(answer), flush=True)


def large(tree: Path, limit: float) -> None:
    """Print a line for each round of the UK's preset at ten times its arrival rates."""
    kpd.simulate(kpd.Kpd(), _config(tree, "uk", {"evaluation.runs": 1}))  # to compile
    usual = _config(tree, "uk", {}).programme
    changes = {
        "programme.pair_rate": 10 * usual.pair_rate,
        "programme.altruist_rate": 10 * usual.altruist_rate,
        "programme.warm_up": 0,
        "programme.periods": LARGE_ROUNDS,
        "evaluation.runs": 1,
    }
    starts: list[float] = []  # of the rounds, each of which asks the policy once
    points = kpd.Kpd()

    def policy(arcs):
        starts.append(time.process_time())
        return points(arcs)

    def report(proven: int | None) -> None:
        ends = [*starts[1:], time.process_time()]
        seconds = [end - start for start, end in zip(starts, ends, strict=True)]
        print(json.dumps({"seconds": seconds, "proven": proven}), flush=True)
        os._exit(0)  # even in the middle of a round

    threading.Timer(limit, report, [None]).start()
    (record,) = kpd.simulate(policy, _config(tree, "uk", changes))
    report(record["rounds_optimal"])


def rounds(folder: Path) -> None:
    """Print the weight, the bound and the seconds of each round that is saved in a folder."""
    from kpd.matching.engines import load_engine, solve
    from kpd.matching.graph import Graph

    load_engine(True)
    results = []
    for path in sorted(folder.glob("*.npz")):
        sizes, *arrays = np.load(path).values()
        pairs, altruists, max_cycle, max_chain, work_limit = sizes.tolist()
        start = time.process_time()
        found = solve(Graph(pairs, altruists, *arrays), max_cycle, max_chain, "colgen", work_limit)
        results.append((found.objective, found.bound, time.process_time() - start))
    print(json.dumps(results))


if __name__ == "__main__":
    if sys.argv[2] == "serve":
        serve(Path(sys.argv[1]))
    elif sys.argv[2] == "rounds":
        rounds(Path(sys.argv[1]))
    else:
        large(Path(sys.argv[1]), float(sys.argv[3]))
