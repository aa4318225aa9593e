"""Reduced-cost fixing of arcs: a bound on the best matching that uses each arc.

At any prices that are not negative, a matching weighs at most their sum, plus the reduced costs of
its exchanges. Each start and each altruist is the origin of one exchange at most.
"""

import numpy as np

from kpd.arrays import Floats
from kpd.jit import inner_kernel, kernel
from kpd.matching.colgen.network import Lists, Network
from kpd.matching.colgen.pricing import gains_to_close, gains_to_extend


@inner_kernel
def _follow(
    out: Lists, price: Floats, togo: Floats, start: int, cap: int, so_far: Floats, through: Floats
) -> None:
    """Raise `through` to the best reduced cost of a walk through each arc.

    so_far[0] has the gain with which a walk may begin at each vertex. A walk ends at `start`.
    """
    for step in range(cap):
        here, onward, rest = so_far[step], so_far[step + 1], togo[cap - step - 1]
        for v in range(len(price)):
            onward[v] = -np.inf
        for u in range(len(price)):
            if here[u] > -np.inf and (step == 0 or u != start):
                for i in range(np.uint64(out.first[u]), np.uint64(out.first[u + 1])):
                    v = out.other[i]
                    if rest[v] > -np.inf:
                        gain = here[u] + out.weight[i] - price[v]
                        onward[v] = max(onward[v], gain)
                        through[out.arc[i]] = max(through[out.arc[i]], gain + rest[v])


@kernel
def arc_losses(
    net: Network, lists: tuple[Lists, Lists], price: Floats, caps: tuple[int, int]
) -> tuple[float, Floats]:
    """Return a bound on all matchings, and by how much less it is for those that use each arc."""
    out, into = lists
    togo = np.empty((max(caps), net.size))
    so_far = np.empty((max(caps) + 1, net.size))
    through = np.full(len(net.weight), -np.inf)
    bound = price.sum()
    for i in range(len(net.starts) + net.size - net.pairs):
        chain = i >= len(net.starts)
        origin = net.pairs + i - len(net.starts) if chain else net.starts[i]
        cap = caps[1] if chain else caps[0]
        if cap == 0:
            continue
        if not chain:
            gains_to_close(into, price, origin, cap, togo)
        elif origin == net.pairs:
            gains_to_extend(into, price, cap, togo)
        for v in range(net.size):
            so_far[0, v] = -np.inf
        so_far[0, origin] = -price[origin] if chain else 0.0
        best = 0.0
        for j in range(out.first[origin], out.first[origin + 1]):
            v = out.other[j]
            best = max(best, so_far[0, origin] + out.weight[j] - price[v] + togo[cap - 1, v])
        bound += best
        so_far[0, origin] -= best
        _follow(out, price, togo, origin, cap, so_far, through)
    return bound, -through
