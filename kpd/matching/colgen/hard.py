"""The first nodes of a hard round: one with a policy's weights, and a very fractional LP.

Such rounds come when most arcs fail, since the pairs return and most of the pool can be matched,
but only just. The best matching then lies a little below the LP's bound, and is hard to find.
"""

import math

from kpd.matching.colgen.arc_losses import arc_losses
from kpd.matching.colgen.backtracking import Diver
from kpd.matching.colgen.search import Search

NODES_BEFORE = 8  # most rounds are settled by then
_VERTICES = 180  # a smaller round is quick enough as it is
_FRACTIONAL = 60, 250  # the least and the most fractional columns in the root's LP
_NODES_AFTER_EACH_DIVE = 16, 25, 25
_MOST_LOSS = 0.27  # of the largest weight: dives leave out the arcs that lose more
_OPTIMISM = 1.6  # in the forecast of the bound, so that hardly a proof is given up


def is_hard(search: Search) -> bool:
    """Return whether a search with a solved root is one for `search_hard_round`."""
    if search.net.size < _VERTICES:
        return False
    caps_bind = search.sufficient_caps == search.caps
    is_fractional = _FRACTIONAL[0] <= search.fractional <= _FRACTIONAL[1]
    return caps_bind and is_fractional and search.branching.is_symmetric


def _proof_is_in_reach(search: Search, root_bound: float, max_nodes: float) -> bool:
    """Return whether the bound may yet be met. It falls about as the square root of the nodes."""
    fall = root_bound - search.bound + search.step
    final_fall = _OPTIMISM * fall * math.sqrt(max_nodes / search.nodes)
    return root_bound - final_fall < search.cutoff


def search_hard_round(search: Search, root_bound: float, max_nodes: float) -> None:
    """Alternate dives and branching, and then branch while a proof within `max_nodes` is likely."""
    search.take_as_hard()
    search.return_to_root()
    price = search.master.lp.dual[: search.net.size].clip(0)
    top, loss = arc_losses(search.net, search.master.lists, price, search.caps)
    diver = Diver(search)
    for nodes in _NODES_AFTER_EACH_DIVE:
        diver.dive(loss <= min(_MOST_LOSS, top - search.cutoff))
        search.restrict(loss <= top - search.cutoff)
        search.run(min(nodes, max_nodes))
    while (
        not (search.exhausted or search.stop[0])
        and search.nodes < max_nodes
        and _proof_is_in_reach(search, root_bound, max_nodes)
    ):
        search.run(search.nodes + 1)
