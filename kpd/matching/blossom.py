"""Edmonds' blossom algorithm. As a script, it reads edges and writes a matching, as arrays."""

import io
import sys
from typing import Any

import numpy as np
import rustworkx
from numpy.typing import NDArray


def heaviest(edges: NDArray[Any]) -> NDArray[np.int64]:
    """Return the rows of a maximum-weight matching. A row has an edge's ends and integer weight."""
    graph = rustworkx.PyGraph[None, int]()
    graph.add_nodes_from([None] * (int(edges[:, :2].max(initial=0)) + 1))
    graph.add_edges_from([(u, v, row) for row, (u, v) in enumerate(edges[:, :2].tolist())])
    weights = edges[:, 2].tolist()
    chosen = rustworkx.max_weight_matching(graph, weight_fn=weights.__getitem__)
    return np.array([graph.get_edge_data(u, v) for u, v in chosen], np.int64)


if __name__ == "__main__":
    np.save(sys.stdout.buffer, heaviest(np.load(io.BytesIO(sys.stdin.buffer.read()))))
