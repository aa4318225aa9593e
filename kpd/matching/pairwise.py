"""With cycles of two and chains of one, a round is a matching in an undirected graph."""

import io
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np

from kpd.arrays import Ints
from kpd.errors import SolverError
from kpd.matching import blossom
from kpd.matching.graph import ArcIndex, Graph, Monitor, Route
from kpd.parallel import run_child

_WORK_OF_A_NODE = 2e8  # vertices times edges: a few seconds
_BRIEF = 5e6  # so little work is done before anyone could want it stopped


def _in_a_process(edges: Ints, monitor: Monitor) -> Ints | None:
    """Run the blossom algorithm in a child process, since rustworkx cannot be interrupted."""
    command = [sys.executable, "-P", str(Path(blossom.__file__))]
    with TemporaryFile() as given, TemporaryFile() as answer:
        np.save(given, edges)
        given.seek(0)
        streams = {"stdin": given, "stdout": answer, "stderr": subprocess.DEVNULL}
        status = run_child(command, lambda: monitor.stopped, **streams)
        if monitor.stopped:
            return None
        if status:
            raise SolverError("the blossom algorithm stopped without an answer")
        answer.seek(0)
        return np.asarray(np.load(io.BytesIO(answer.read())))


def solve_pairwise(
    graph: Graph, max_chain: int, step: float, nodes: float, monitor: Monitor
) -> list[Route] | None:
    """Return the heaviest matching, with the weights rounded to millionths of `step`.

    Return None if the monitor stops it, or if it would take more work than this many `nodes`.
    """
    source = graph.source.astype(np.int64)
    target = graph.target.astype(np.int64)
    back = ArcIndex(source, target, graph.size).find(target, source)
    may_chain = graph.caps_within(max_chain, chain=True) >= 1
    may_swap = graph.caps_within(2, chain=False) >= 2
    is_chain = (source >= graph.pairs) & may_chain[source] & may_chain[target]
    is_swap = (source < target) & (back >= 0) & may_swap[source] & may_swap[target]
    arcs = np.flatnonzero(is_chain | is_swap)
    back = back[arcs]
    work = graph.size * len(arcs)
    if work > nodes * _WORK_OF_A_NODE:
        return None
    weight = graph.weight[arcs] + np.where(back >= 0, graph.weight[back], 0)
    whole = (1e6 * weight / step).round().clip(0).astype(np.int64)
    edges = np.column_stack((source[arcs], target[arcs], whole))
    chosen = blossom.heaviest(edges) if work < _BRIEF else _in_a_process(edges, monitor)
    if chosen is None:
        return None
    both = zip(arcs[chosen].tolist(), back[chosen].tolist(), strict=True)
    return sorted((arc,) if other < 0 else (arc, other) for arc, other in both)
