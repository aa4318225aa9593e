"""Single rounds under both engines and kep_solver, each solver in a process of its own."""

import json
import math
import sys
from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import kpd
from benchmarks.common import Process, instances, peer, print_table, run
from kpd.matching.engines import solve
from kpd.matching.graph import Graph
from kpd.pools.problem import pool_graph
from kpd.simulation import rounds


def own_rounds() -> dict[str, Graph]:
    """Every tenth round of one paper-scale run under each of three policies."""
    config = kpd.load_config(None, {"evaluation.runs": 1})
    graphs = {}
    policies = {"myopic": kpd.Myopic(), "kpd": kpd.Kpd(), "exp1": kpd.learn("exp(1)", -1.5)}
    for name, policy in policies.items():
        with patch.object(rounds, "solve", wraps=solve) as spy:
            kpd.simulate(policy, config)
        graphs |= {f"{name}-{i + 1:02}": spy.call_args_list[i].args[0] for i in range(5, 50, 10)}
    return graphs


def save(graph: Graph, path: Path) -> Path:
    """In the JSON that both programs read."""
    donors: dict[int, dict[str, Any]] = {
        v: {"sources": [v], "matches": []} if v < graph.pairs else {"matches": []}
        for v in range(graph.size)
    }
    for u, v, weight in zip(
        graph.source.tolist(), graph.target.tolist(), graph.weight, strict=True
    ):
        donors[u]["matches"].append({"recipient": v, "score": weight})
    path.write_text(json.dumps({"data": donors}))
    return path


def _print_totals(found: dict[str, dict], done: dict[str, Process]) -> None:
    totals = []
    for solver, results in found.items():
        theirs = sum(result["seconds"] for result in results.values())
        ours = sum(found["colgen"][name]["seconds"] for name in results)
        about = {"solver": solver, "rounds": len(results), "seconds": theirs}
        totals.append(about | {"÷ colgen": theirs / ours, "peak MB": done[solver].peak_mb})
    print_table(totals)


def compare(args: Namespace) -> bool:
    """colgen, picef and kep_solver on the same rounds: its own, or a folder's."""
    graphs = (
        {n: pool_graph(kpd.read_pool(*f), None) for n, f in instances(args.folder).items()}
        if args.folder
        else own_rounds()
    )
    unit = [name for name, graph in graphs.items() if (graph.weight == 1).all()]
    caps = args.max_cycle, args.max_chain
    kpd.match(kpd.generate(2))  # compile here, so that it counts towards no peak
    with TemporaryDirectory() as folder:
        files = {name: save(graph, Path(folder, f"{name}.json")) for name, graph in graphs.items()}
        done: dict[str, Process] = {
            engine: run(sys.executable, "-m", "benchmarks.rounds", engine, *caps, *files.values())
            for engine in ("colgen", "picef")
        }
        if unit:
            done["kep_solver"] = peer("solve", *caps, *(files[name] for name in unit))
    found = {
        solver: dict(
            zip(
                unit if solver == "kep_solver" else graphs,
                map(json.loads, process.output.splitlines()),
                strict=True,
            )
        )
        for solver, process in done.items()
    }
    rows = []
    for name, ours in found["colgen"].items():
        answers = {solver: results[name] for solver, results in found.items() if name in results}
        agree = all(
            answer["optimal"] and math.isclose(answer["objective"], ours["objective"])
            for answer in answers.values()
        )
        times = {f"{solver}, s": answer["seconds"] for solver, answer in answers.items()}
        rows.append({"round": name, "objective": ours["objective"], "agree": agree, **times})
    print_table(rows)
    _print_totals(found, done)
    return bool(rows) and all(row["agree"] for row in rows)


if __name__ == "__main__":
    engine, cycle, chain, *paths = sys.argv[1:]
    for pool in map(kpd.read_pool, paths):
        result = kpd.match(pool, max_cycle=int(cycle), max_chain=int(chain), engine=engine)
        print(json.dumps(result.as_dict()))
