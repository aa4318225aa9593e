"""A bound that keeps the caps, but only the constraints of a core of vertices.

Any other pair may be in many exchanges, each of which pays its price, and the sum of those prices
is added once. No cycle outside the core gains at these prices, so pricing starts only in the core.
"""

import math

import numpy as np

from kpd.arrays import Bools, Floats
from kpd.matching.colgen.master import INTEGER_TOLERANCE, Master, Node
from kpd.matching.colgen.network import Network
from kpd.matching.colgen.pricing import Limits, round_down
from kpd.matching.colgen.search import EFFORT_OF_A_NODE
from kpd.matching.large.parts import Parts

_UNLIMITED = 1e6
_EFFORT = 100 * EFFORT_OF_A_NODE


def _core_first(parts: Parts, core: Bools, charge: Floats) -> tuple[Network, Bools]:
    """Return the promising arcs less their charges, and which vertices have lost their constraint.

    The core's pairs are numbered first, since a cycle must start at its lowest vertex.
    """
    net = parts.net
    starts = np.flatnonzero(core[: net.pairs])
    outside = np.flatnonzero(~core[: net.pairs])
    order = np.concatenate((starts, outside, np.arange(net.pairs, net.size)))
    number = order.argsort().astype(np.uint32)
    arcs = parts.promising(parts.adjacency.out_of(order))
    target = net.target[arcs]
    renumbered = net._replace(
        starts=np.arange(len(starts)),
        source=number[net.source[arcs]],
        target=number[target],
        weight=net.weight[arcs] - charge[target],
        original=arcs.astype(np.uint32),
        caps=np.ascontiguousarray(net.caps[:, order]),
    )
    return renumbered, np.isin(order, outside)


def core_bound(parts: Parts, core: Bools, known: float) -> tuple[float, Bools]:
    """Tighten the `known` bound, and return it with the vertices to which the LP gives new arcs."""
    whole = parts.net
    charge = np.where(core, 0.0, parts.relaxed.price)
    charge[whole.pairs :] = 0.0  # every altruist keeps their constraint
    charges = math.fsum(charge.tolist())
    net, is_relaxed = _core_first(parts, core, charge)
    master = Master(net, max(parts.caps[0], parts.caps[1] + 1))
    master.lp.limit[is_relaxed] = master.lp.slack[is_relaxed] = _UNLIMITED
    in_matching = np.isin(net.original, parts.arcs, kind="table")
    in_core = (core[whole.source] & core[whole.target])[net.original]
    # From a start within the core, the LP takes in another vertex only if it gains by that.
    limits = Limits(*parts.caps, -math.inf, math.inf, parts.step, np.array([_EFFORT]), parts.stop)
    master.solve(Node(in_matching | in_core, (), (), 0.0), limits)
    limits = limits._replace(
        cutoff=parts.value + 0.9 * parts.step - charges,
        enough=known - min(1e-9, parts.step / 20) - charges,
    )
    bound = charges + master.solve(Node(master.everything, (), (), 0.0), limits)
    new_arcs = net.original[(master.flows()[1] > INTEGER_TOLERANCE) & ~in_matching]
    used = np.zeros(whole.size, np.bool_)
    used[whole.source[new_arcs]] = used[whole.target[new_arcs]] = True
    return min(known, round_down(bound, parts.step)), used
