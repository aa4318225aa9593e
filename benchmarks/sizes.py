"""Generated pools of 1,000 to 10,000 pairs, under several caps and kinds of weight."""

import json
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import kpd
from benchmarks.common import print_table, run

SEEDS = (1, 2, 3)
POLICIES = {"Myopic": kpd.Myopic(), "KPD": kpd.Kpd()}
MOST_TIMES = 15  # for three times the pairs
MOST_GAP = 0.5  # percent
MOST_MB = 8000


def _pool(pairs: int, altruists: int, seed: int = 1, density: float = 1) -> kpd.Pool:
    config = kpd.load_config(None, {"seed": seed, "population.arc_density": density})
    return kpd.generate(pairs, altruists, config)


def _gap(objective: float, bound: float) -> float:
    return 100 * (1 - objective / bound)


def _timed(pool: kpd.Pool, policy: Any, caps: tuple[int, int], **options: Any) -> dict[str, Any]:
    start = time.process_time()
    found = kpd.match(pool, policy, max_cycle=caps[0], max_chain=caps[1], **options)
    seconds = time.process_time() - start
    return {"proven": found.optimal, "gap, %": _gap(found.objective, found.bound), "s": seconds}


def _warm_up() -> None:
    """Load the kernels, so that no timed pool pays for that."""
    for pairs in (700, 1300):
        kpd.match(_pool(pairs, 0))


def sizes(args: Namespace) -> bool:
    """Pools of 3,000 pairs beside pools of 1,000, at caps 3/3 and 5/5."""
    _warm_up()
    rows = []
    for seed, share in product(SEEDS, (0, 0.05)):
        pools = [_pool(pairs, int(share * pairs), seed) for pairs in (1000, 3000)]
        for name, cap in product(POLICIES, (3, 5)):
            small, large = (
                _timed(pool, POLICIES[name], (cap, cap), time_limit=args.seconds or 300)
                for pool in pools
            )
            rows.append(
                {
                    "seed": seed,
                    "altruists, %": 100 * share,
                    "policy": name,
                    "caps": f"{cap}/{cap}",
                    "1,000, s": small["s"],
                    "3,000, s": large["s"],
                    "ratio": large["s"] / small["s"],
                    "proven": small["proven"] and large["proven"],
                }
            )
    print_table(rows)
    return all(row["proven"] and row["ratio"] <= MOST_TIMES for row in rows)


def _write(pool: kpd.Pool, folder: Path) -> list[Path]:
    """Write a pool in kidney_solver's format, with KPD's points as the scores."""
    pairs = len(pool.patients.ids)
    giver = pool.donor_vertices[pool.arc_donor]
    points = np.asarray(kpd.Kpd()(pool.arcs), np.int64)
    arcs = pd.DataFrame({"giver": giver % pairs, "patient": pool.arc_patient, "points": points})
    blocks = {
        folder / "pool.input": (pairs, arcs[giver < pairs]),
        folder / "pool.ndds": (int((pool.owner < 0).sum()), arcs[giver >= pairs]),
    }
    for path, (size, block) in blocks.items():
        with path.open("w") as file:
            print(size, len(block), file=file)
            block.to_csv(file, sep=" ", header=False, index=False)
            print(-1, -1, -1, file=file)
    return list(blocks)


def largest(args: Namespace) -> bool:
    """`kpd match` on a file of 9,500 pairs and 500 altruists, with a limit of five minutes."""
    _warm_up()
    rows = []
    with TemporaryDirectory() as folder:
        files = _write(_pool(9500, 500), Path(folder))
        for (name, objective), cap in product(
            [("Myopic", "transplants"), ("KPD", "score")], (3, 5)
        ):
            flags = f"--objective={objective}", f"--max-cycle={cap}", f"--max-chain={cap}"
            limit = f"--time-limit={args.seconds or 300}"
            done = run(sys.executable, "-m", "kpd", "match", *files, *flags, limit, "--json")
            found = json.loads(done.output)
            rows.append(
                {
                    "policy": name,
                    "caps": f"{cap}/{cap}",
                    "proven": found["optimal"],
                    "gap, %": _gap(found["objective"], found["bound"]),
                    "s": done.cpu_seconds,
                    "peak MB": done.peak_mb,
                }
            )
    print_table(rows)
    return all(row["gap, %"] <= MOST_GAP and row["peak MB"] < MOST_MB for row in rows)


def _variants() -> Iterator[tuple[str, kpd.Pool, Any, tuple[int, int]]]:
    pool = _pool(3000, 150)
    rng = np.random.default_rng(1)
    by_patient = (1 + rng.random(3000))[pool.arc_patient]
    by_arc = rng.integers(1, 91, len(pool.arc_patient))
    for caps in ((2, 0), (2, 2), (3, 0), (3, 20), (10, 10), (100, 100)):
        yield "KPD", pool, kpd.Kpd(), caps
    yield "a weight for each patient", pool, lambda _: by_patient, (3, 3)
    yield "a penalty on altruists", pool, kpd.Myopic(-1.5), (3, 3)
    yield "a score on each arc", pool, lambda _: by_arc, (3, 3)
    for density, cap in product((0.25, 0.1), (3, 5)):
        yield f"KPD, {density:.0%} of the arcs", _pool(3000, 150, 1, density), kpd.Kpd(), (cap, cap)


def cliffs(args: Namespace) -> bool:
    """Pools of 3,000 pairs under other caps, weights and densities, for --seconds each."""
    _warm_up()
    rows = [
        {"weights": name, "caps": f"{caps[0]}/{caps[1]}"}
        | _timed(pool, policy, caps, time_limit=args.seconds or 30)
        for name, pool, policy, caps in _variants()
    ]
    print_table(rows)
    return all(row["gap, %"] < 100 for row in rows)  # each has a matching to show
