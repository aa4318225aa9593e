"""Pools with a score on each arc, and ranked objectives, beside other solvers."""

import csv
import json
import math
import time
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import kpd
from benchmarks.common import peer, print_table
from benchmarks.conformance import ranked
from kpd.matching import highs
from kpd.matching.engines import load_engine
from kpd.matching.graph import Graph
from kpd.matching.packing.program import Program
from kpd.matching.picef import cycles_of
from kpd.people.pool import best_donors
from kpd.pools.problem import pool_graph


class Case(NamedTuple):
    name: str
    pool: kpd.Pool
    max_cycle: int
    max_chain: int
    known: float = math.nan  # the best score that anyone has found


class Result(NamedTuple):
    value: float
    bound: float
    proven: bool
    seconds: float  # of CPU time


def _picef(graph: Graph, max_cycle: int, max_chain: int) -> Program:
    """The plain formulation: every cycle, and every arc at every place of a chain."""
    size = graph.size
    columns = [
        (graph.weight[[*cycle]].sum(), dict.fromkeys(graph.target[[*cycle]].tolist(), 1))
        for cycle in cycles_of(graph, max_cycle)
    ]
    reached = np.arange(graph.pairs, size)
    for place in range(max_chain):
        part = graph.part(np.flatnonzero(np.isin(graph.source, reached)))
        for u, v, weight in zip(part.source, part.target, part.weight, strict=True):
            columns.append((weight, {v: 1, u + size * place: 1, v + size * (place + 1): -1}))
        reached = part.target
    rows, entries = np.full((2, len(columns), max(max_cycle, 3)), -1)
    for index, (_, column) in enumerate(columns):
        rows[index, : len(column)] = [*column]
        entries[index, : len(column)] = [*column.values()]
    upper = 1.0 * (np.arange(size * (max_chain + 1)) < size)
    cost = np.array([weight for weight, _ in columns])
    return Program(cost, rows, entries, np.full(len(upper), -np.inf), upper)


def _by_highs(case: Case, seconds: float | None) -> Result:
    start = time.process_time()
    graph = best_donors(pool_graph(case.pool, None))[0]
    program = _picef(graph, case.max_cycle, case.max_chain)
    answer = highs.solve_integer(program, 0.99, None, time_limit=float(seconds or math.inf))
    value = 0 if answer.chosen is None else program.cost[answer.chosen].sum()
    bound = value if answer.proven else math.inf
    return Result(value, bound, answer.proven, time.process_time() - start)


def _by_us(case: Case, seconds: float | None) -> Result:
    load_engine(for_hard_pools=True)
    start = time.process_time()
    caps = {"max_cycle": case.max_cycle, "max_chain": case.max_chain}
    found = kpd.match(case.pool, **caps, time_limit=seconds)
    return Result(found.objective, found.bound, found.optimal, time.process_time() - start)


def _rows(path: Path) -> list[dict[str, str]]:
    return [*csv.DictReader(path.read_text().splitlines())]


def _listed(folder: Path) -> list[Case]:
    return [
        Case(
            row["instance"],
            kpd.read_pool(folder / f"{row['instance']}.json.xz"),
            int(row["max_cycle"]),
            int(row["max_chain"]),
            float(row["best"]),
        )
        for row in _rows(folder / "scores.csv")
    ]


def _drawn(seed: int) -> Case:
    pool = kpd.generate(500, 25, kpd.load_config(None, {"seed": seed}, preset="uk"))
    scores = np.random.default_rng(seed).integers(1, 91, len(pool.arc_donor)).astype(float)
    return Case(f"drawn-{seed}", replace(pool, arc_fields={"score": scores}), 3, 6)


def scores(args: Namespace) -> bool:
    """A folder's scores.csv and drawn UK pools of 500 at caps 3/6, for --seconds each."""
    cases = [_drawn(seed) for seed in (1, 2, 3)] + (_listed(args.folder) if args.folder else [])
    rows = []
    for case in cases:
        ours = _by_us(case, args.seconds or 30)
        about = {"pool": case.name, "caps": f"{case.max_cycle}/{case.max_chain}"}
        rows.append(about | {"known": case.known} | ours._asdict())
    print_table(rows)
    return not any(r["bound"] < r["known"] or r["value"] < 0.998 * r["known"] for r in rows)


def against_highs(args: Namespace) -> bool:
    """The pools of 500 in a folder's scores.csv at caps 4/4 and 3/6, beside PICEF in HiGHS."""
    met = []
    for case in _listed(args.folder):
        caps = case.max_cycle, case.max_chain
        if len(case.pool.patients.ids) < 500 or caps not in ((4, 4), (3, 6)):
            continue
        ours = _by_us(case, None)
        theirs = _by_highs(case, args.seconds)
        ratio = theirs.seconds / ours.seconds
        print(f"{case.name} at caps {caps[0]}/{caps[1]}: {ratio:.1f} times as fast")
        print_table([{"solver": "kpd"} | ours._asdict(), {"solver": "HiGHS"} | theirs._asdict()])
        met.append(ours.proven and theirs.value <= ours.value <= theirs.bound and ratio >= 5)
    return bool(met) and all(met)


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
