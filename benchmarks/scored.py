"""Pools with a score on each arc, and ranked objectives, beside other solvers."""

import csv
import json
import math
import time
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

import kpd
from benchmarks.common import peer, print_table
from benchmarks.conformance import ranked
from kpd.api.exchanges import pool_graph
from kpd.matching import highs
from kpd.matching.graph import Graph
from kpd.matching.picef import cycles_of
from kpd.people.pool import best_donors


def picef_in_highs(graph: Graph, max_cycle: int, max_chain: int, seconds: float) -> dict:
    """The plain formulation: every cycle, and every arc at every place of a chain."""
    start, size = time.perf_counter(), graph.size
    columns = [
        (graph.weight[[*cycle]].sum(), dict.fromkeys(graph.target[[*cycle]].tolist(), 1))
        for cycle in cycles_of(graph, max_cycle)
    ]
    reached = np.arange(graph.pairs, size)
    for place in range(max_chain):
        arcs = np.flatnonzero(np.isin(graph.source, reached))
        for u, v, weight in zip(
            graph.source[arcs], graph.target[arcs], graph.weight[arcs], strict=True
        ):
            columns.append((weight, {v: 1, u + size * place: 1, v + size * (place + 1): -1}))
        reached = graph.target[arcs]
    rows, entries = np.full((2, len(columns), max(max_cycle, 3)), -1)
    for index, (_, column) in enumerate(columns):
        rows[index, : len(column)], entries[index, : len(column)] = [*column], [*column.values()]
    upper = 1.0 * (np.arange(size * (max_chain + 1)) < size)
    cost = np.array([weight for weight, _ in columns])
    program = highs.Program(cost, rows, entries, np.full(len(upper), -np.inf), upper)
    answer = highs.solve_whole(program, 0.99, None, time_limit=seconds)
    value = 0 if answer.chosen is None else cost[answer.chosen].sum()
    return {"value": value, "proven": answer.proven, "seconds": time.perf_counter() - start}


def _rows(path: Path) -> list[dict[str, str]]:
    return [*csv.DictReader(path.read_text().splitlines())]


def _drawn(seed: int) -> kpd.Pool:
    pool = kpd.generate(500, 25, kpd.load_config(None, {"seed": seed}, preset="uk"))
    scores = np.random.default_rng(seed).integers(1, 91, len(pool.arc_donor)).astype(float)
    return replace(pool, arc_fields={"score": scores})


def scores(args: Namespace) -> bool:
    """A folder's scores.csv and drawn UK pools of 500 at caps 3/6, beside PICEF in HiGHS."""
    cases = [(f"drawn-{seed}", _drawn(seed), 3, 6, math.nan) for seed in (1, 2, 3)]
    for row in _rows(args.folder / "scores.csv") if args.folder else ():
        pool = kpd.read_pool(args.folder / f"{row['instance']}.json.xz")
        caps = int(row["max_cycle"]), int(row["max_chain"])
        cases.append((row["instance"], pool, *caps, float(row["best"])))
    rows, met = [], True
    for name, pool, cycle, chain, known in cases:
        early = ours = kpd.match(pool, max_cycle=cycle, max_chain=chain, time_limit=10)
        if not ours.optimal:
            ours = kpd.match(pool, max_cycle=cycle, max_chain=chain, time_limit=args.seconds / 5)
        row = {"pool": name, "caps": f"{cycle}/{chain}", "known": known, "at 10 s": early.objective}
        row |= {"ours": ours.objective, "bound": ours.bound, "s": ours.seconds}
        met &= early.objective >= 0.998 * np.nanmax([known, ours.objective])
        if ours.optimal:  # otherwise there is no time to compare
            graph = best_donors(pool_graph(pool, None))[0]
            theirs = picef_in_highs(graph, cycle, chain, float(args.seconds))
            row |= {f"HiGHS {key}": value for key, value in theirs.items()}
            row["ratio"] = theirs["seconds"] / ours.seconds
            same = theirs["value"] == ours.objective
            met &= (
                row["ratio"] >= 5
                and theirs["value"] <= ours.objective
                and (same or not theirs["proven"])
            )
        met &= ours.optimal or (cycle, chain) != (3, 6)
        print_table([row])
        rows.append(row)
    print_table(rows)
    return bool(met)


def levels(args: Namespace) -> bool:
    """A folder's levels.csv under the UK's ranking, beside kep_solver."""
    files = [
        args.folder / f"{row['instance']}.json.xz" for row in _rows(args.folder / "levels.csv")
    ]
    rows = []
    answers = map(json.loads, peer("rank", *files).output.splitlines())
    for file, theirs in zip(files, answers, strict=True):
        ours = kpd.match(kpd.read_pool(file), objective="uk")
        right = ours.optimal and ours.transplants == theirs["transplants"]
        rows.append(
            {
                "pool": file.name,
                "right": right,
                "s": ours.seconds,
                "kep_solver, s": theirs["seconds"],
            }
        )
    print_table(rows)
    ratio = sum(row["kep_solver, s"] for row in rows) / sum(row["s"] for row in rows)
    print(f"{ratio:.0f} times as fast in total")
    return ranked(args) and ratio >= 10 and all(row["right"] for row in rows)
