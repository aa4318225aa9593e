"""With cycles of two and chains of one, a round is a matching in an undirected graph."""

import rustworkx

from kpd.matching.graph import Exchange, Graph


def solve_pairwise(graph: Graph, max_chain: int, step: float) -> list[Exchange]:
    """Edmonds' blossom algorithm, on weights in whole millionths of `step`."""
    ends = zip(graph.source.tolist(), graph.target.tolist(), strict=True)
    arc_of = {pair: arc for arc, pair in enumerate(ends)}
    options = rustworkx.PyGraph[None, Exchange]()
    options.add_nodes_from([None] * graph.size)
    for (u, v), arc in arc_of.items():
        if u >= graph.pairs and max_chain:
            options.add_edge(u, v, (arc,))
        elif u < v and (v, u) in arc_of:
            options.add_edge(u, v, (arc, arc_of[v, u]))
    chosen = rustworkx.max_weight_matching(
        options, weight_fn=lambda arcs: max(0, round(1e6 * graph.value([arcs]) / step))
    )
    return sorted(options.get_edge_data(u, v) for u, v in chosen)
