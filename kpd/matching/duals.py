"""The dual prices of a round: what each pair and altruist adds to the best fractional matching."""

import math

import numpy as np

from kpd.arrays import Floats
from kpd.matching.colgen.master import Master, Node
from kpd.matching.colgen.pricing import Limits
from kpd.matching.colgen.search import EFFORT_OF_A_NODE, WARM_UP_CAPS
from kpd.matching.engines import useful_network
from kpd.matching.graph import Graph, Monitor

_TOLERANCE = 1e-6  # of the largest weight


def dual_prices(graph: Graph, max_cycle: int, max_chain: int) -> Floats:
    """Return each vertex's price in an optimal dual solution of the matching's linear relaxation.

    No exchange weighs more than the prices of its vertices. A vertex that no exchange can use has
    the price 0. The work is limited as in one search node, which only a huge pool would exceed.
    """
    prices = np.zeros(graph.size)
    caps = min(max_cycle, graph.pairs), min(max_chain, graph.pairs)
    if not (graph.weight > 0).any() or (caps[0] < 2 and caps[1] < 1):
        return prices
    net = useful_network(graph, caps)
    if not (net.weight > 0).any():
        return prices
    unit = abs(net.weight).max()
    master = Master(net._replace(weight=net.weight / unit), max(caps[0], caps[1] + 1))
    root = Node(master.everything, (), (), 0.0)
    effort = np.array([EFFORT_OF_A_NODE])
    shorter = [cap for cap in WARM_UP_CAPS if cap < max(caps)]
    # Short exchanges give a good start. The first solve at the full caps may stop as soon as its
    # value is proven, and the second goes on until the prices are feasible too.
    for cap in (*shorter, max(caps), max(caps)):
        stage = min(caps[0], cap), min(caps[1], cap)
        master.solve(root, Limits(*stage, -math.inf, math.inf, _TOLERANCE, effort, Monitor().stop))
    dual = unit * master.lp.dual.clip(0)
    prices[graph.source[net.original]] = dual[net.source]  # the network renumbers the vertices
    prices[graph.target[net.original]] = dual[net.target]
    return prices
