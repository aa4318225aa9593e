"""The matcher where most arcs fail, against an ordinary run and against an earlier commit."""

import json
import sys
import time
from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

import kpd
from benchmarks.common import ROOT, checkout, print_table, run_with
from kpd.matching.engines import load_engine
from kpd.simulation import rounds

SEEDS = range(10, 14)  # the search was tuned on lower ones
ORDINARY_RUNS = 10  # beside each run with failures, so that both meet the same load
FAILING = {"programme.failure_probability": 0.7, "programme.failure_by_cpra": 0}
MOST = 25  # times an ordinary run


def _seconds_a_run(seed: int, runs: int, changes: dict[str, float]) -> float:
    changes = {"seed": seed, "evaluation.runs": runs, **changes}
    config = kpd.load_config(None, changes, preset="canada")
    start = time.process_time()
    kpd.simulate(kpd.Kpd(), config)
    return (time.process_time() - start) / runs


def _solve_saved(tree: Path, folder: Path) -> np.ndarray:
    """Return the weight, bound and seconds of each saved round, with the matcher of a checkout."""
    script = ROOT / "benchmarks" / "timed.py"
    return np.array(json.loads(run_with(tree, script, folder, "rounds").output)).T


def failures(args: Namespace) -> bool:
    """Canada with 70% of arcs failing, against an ordinary run, and --commit on the same rounds."""
    load_engine(for_hard_pools=True)
    _seconds_a_run(1, 1, {})
    ordinary = failing = 0.0
    with patch.object(rounds, "solve", wraps=rounds.solve) as solve, TemporaryDirectory() as name:
        folder = Path(name)
        for seed in SEEDS:
            ordinary += _seconds_a_run(seed, ORDINARY_RUNS, {})
            solve.reset_mock()
            failing += _seconds_a_run(seed, 1, FAILING)
            for number, call in enumerate(solve.call_args_list):
                graph, max_cycle, max_chain, _, work_limit = call.args
                sizes = graph.pairs, graph.altruists, max_cycle, max_chain, work_limit
                arrays = graph.source, graph.target, graph.weight
                np.savez(folder / f"{seed}-{number:03}.npz", sizes, *arrays)
        then = _solve_saved(checkout(args.commit, folder), folder)
        now = _solve_saved(ROOT, folder)
    print_table(
        [
            {
                "matcher": matcher,
                "seconds": seconds.sum(),
                "weight": int(weight.sum()),
                "heavier rounds": (weight > other[0]).sum(),
                "proven rounds": f"{(weight == bound).sum()} of {len(weight)}",
                "gap, %": 100 * (1 - weight.sum() / bound.sum()),
            }
            for matcher, (weight, bound, seconds), other in (
                ("then", then, now),
                ("now", now, then),
            )
        ]
    )
    ratio = failing / ordinary
    print(f"A run takes {ratio:.0f} times an ordinary one, against a target of {MOST}.")
    bounds_hold = (np.maximum(then[0], now[0]) <= np.minimum(then[1], now[1]) + 1e-6).all()
    if not bounds_hold:
        print("One matcher's matching exceeds the other's bound.", file=sys.stderr)
    return bool(bounds_hold and ratio <= MOST and now[0].sum() >= then[0].sum())
