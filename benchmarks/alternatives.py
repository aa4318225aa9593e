"""The time that `--why` and `--alternatives` take in a pool of 300."""

import time
from argparse import Namespace
from dataclasses import replace

import numpy as np

import kpd
from benchmarks.common import print_table

TARGET_SECONDS = 10


def _cases() -> dict[str, tuple[kpd.Pool, dict[str, object]]]:
    pool = kpd.generate(300, 10)
    rng = np.random.default_rng(0)
    scored = replace(pool, arc_fields={"score": rng.integers(1, 90, len(pool.arc_donor)) * 1.0})
    fields = {**pool.donors.fields, "age": rng.integers(20, 70, len(pool.owner)) * 1.0}
    aged = replace(scored, donors=replace(pool.donors, fields=fields))
    return {
        "equal": (pool, {}),
        "KPD": (pool, {"policy": kpd.Kpd()}),
        "random": (scored, {}),
        "uk": (aged, {"objective": "uk"}),
    }


def _timed(pool: kpd.Pool, **options: object) -> tuple[kpd.Matching, float]:
    start = time.process_time()
    found = kpd.match(pool, **options)
    return found, time.process_time() - start


def _row(pool: kpd.Pool, options: dict[str, object]) -> dict[str, object]:
    """Time the best matching, and then each question with its own search for that matching."""
    best, seconds = _timed(pool, **options)
    if not best.optimal or seconds > TARGET_SECONDS:
        return {"best, s": seconds, "met": False, "note": "the best alone misses the target"}
    found, for_five = _timed(pool, alternatives=5, **options)
    outweighed = [name for name, reason in best.unmatched.items() if reason == "outweighed"]
    answers = [_timed(pool, why=name, **options) for name in outweighed[:3]]
    for_why = max(taken for _, taken in answers)
    is_proven = len(found.alternatives) == 5 and all(a.why.matching.optimal for a, _ in answers)
    return {
        "best, s": seconds,
        "5 alternatives, s": for_five,
        "slowest of 3 whys, s": for_why,
        "proven": is_proven,
        "met": is_proven and max(for_five, for_why) < TARGET_SECONDS,
    }


def alternatives(args: Namespace) -> bool:
    """Five alternatives, and --why, in a pool of 300; each should take under 10 s."""
    for objective in ("score", ["score"]):  # to compile
        kpd.match(kpd.generate(20, 1), objective=objective, alternatives=1)
    rows = []
    for name, (pool, options) in _cases().items():
        for caps, given in (("default", {}), ("3/3", {"max_cycle": 3, "max_chain": 3})):
            limit = {"time_limit": args.seconds or 60}
            rows.append({"weights": name, "caps": caps} | _row(pool, options | given | limit))
    print_table(rows)
    return all(row["met"] for row in rows)
