"""The order in which the methods are tried, for a pool that the first nodes do not settle."""

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.matching.colgen import hard
from kpd.matching.colgen.arc_losses import arc_losses
from kpd.matching.colgen.neighbourhood import improve
from kpd.matching.colgen.network import Network, subnetwork, uncapped
from kpd.matching.colgen.pricing import round_down
from kpd.matching.colgen.promising import Promising
from kpd.matching.colgen.search import Search
from kpd.matching.graph import Monitor

PLAIN_NODES = 100  # in a small pool with a policy's weights, before other methods are tried
_NODES_FOR_THE_ROOT = 30  # if its LP needs more, the matching is improved in between
_LONG = 6
_COARSE = 1e-6  # the finest step that HiGHS can be trusted with
_MOST_COLUMNS = 100_000
_NODES_IN_HIGHS = 300


class Driver:
    """Runs the methods in turn. Another thread may read the matching and bound in `search`."""

    def __init__(
        self,
        net: Network,
        caps: tuple[int, int],
        step: float,
        monitor: Monitor,
        bound: float = np.inf,
    ) -> None:
        if caps[0] > _LONG and bound == np.inf:
            bound = round_down(uncapped(net), step)
        self.search = Search(net, caps, step, monitor.stop, bound)
        self.monitor = monitor
        self._tried_highs = False

    def _open(self, max_nodes: float) -> bool:
        """Return whether the search has nodes left to try, and may go on."""
        return not (self.search.exhausted or self.monitor.stopped) and self.search.nodes < max_nodes

    def run(self, max_nodes: float) -> None:
        """Alternate the search with local improvement, until a proof or `max_nodes`."""
        search = self.search
        while not search.root_is_solved and self._open(min(max_nodes, _NODES_FOR_THE_ROOT)):
            search.run(search.nodes + 1)
        if not self._open(max_nodes):
            return
        if hard.is_hard(search):
            root_bound = search.bound
            search.run(min(max_nodes, hard.NODES_BEFORE))
            if self._open(max_nodes):
                hard.search_hard_round(search, root_bound, min(max_nodes, PLAIN_NODES))
            if max_nodes <= PLAIN_NODES:
                return
        if not search.slow and (search.branching.is_symmetric or max_nodes <= PLAIN_NODES):
            search.run(min(max_nodes, PLAIN_NODES))
        patience = 3
        while self._open(max_nodes):
            improve(self.search, patience, max_nodes)
            if self._open(max_nodes):
                self._fix_by_reduced_cost(
                    self.search.root_prices(), max_nodes, restart=patience <= 6
                )
            self.search.run(min(max_nodes, self.search.nodes + 25 * patience**2))
            patience += 3

    def _fix_by_reduced_cost(self, price: Floats, max_nodes: float, restart: bool) -> None:
        """Start again without the arcs that cannot be in a better matching, if many go."""
        old = self.search
        promising = Promising(old.master, old.caps, price, old.value)
        arcs = promising.arcs()
        if arcs is None:
            return
        # Odd sets defeat branching on ties or on 2-cycles, and HiGHS has cuts for them.
        if (
            not self._tried_highs
            and old.step >= _COARSE
            and (old.branching.is_symmetric or old.caps[0] == 2)
        ):
            self._ask_highs(promising, max_nodes)
        if restart and not old.proven and len(arcs) < 0.6 * len(old.net.weight):
            in_use = [arc for exchange in old.best for arc in exchange]
            kept = np.flatnonzero(np.isin(old.net.original, in_use))
            net = subnetwork(old.net, np.union1d(arcs, kept), old.caps)
            new = Search(net, old.caps, old.step, old.stop, old.bound)
            new.best = old.best
            new.value = old.value
            new.nodes = old.nodes
            new.branching.is_symmetric = old.branching.is_symmetric
            self.search = new

    def _ask_highs(self, promising: Promising, max_nodes: float) -> None:
        """Let HiGHS solve the program over the promising exchanges, if they are few enough."""
        from kpd.matching import highs  # slow to import, and seldom needed
        from kpd.matching.colgen.restricted import Restricted

        search = self.search
        model = Restricted(promising)
        cost = model.program.cost
        # On longer cycles HiGHS is far slower, so our own search gets its turn first.
        most = _MOST_COLUMNS if search.caps[0] == 2 else min(_MOST_COLUMNS, 5 * search.nodes)
        if len(cost) > most:
            return
        if len(model.steps) and (search.net.caps[1] < search.caps[1]).any():
            return  # a chain that is put together from arcs might exceed a vertex's own cap
        self._tried_highs = True

        def offer(chosen: Ints) -> None:
            value = float(cost[chosen].sum())
            if value >= search.cutoff:
                search.best = model.exchanges(chosen)
                search.value = value

        program = model.program._replace(cost=(cost / search.step).round())
        nodes = int(min(_NODES_IN_HIGHS, max_nodes - search.nodes))
        answer = highs.solve_integer(program, 0.99, self.monitor, offer, mip_max_nodes=nodes)
        if answer.chosen is not None:
            offer(answer.chosen)
        if answer.proven:
            search.close()


def load_later_kernels(net: Network) -> None:
    """Compile or load the kernels that only hard pools need, so no time limit is spent on that."""
    search = Search(net, (2, 0), 1.0, Monitor().stop)
    price = search.root_prices()
    Promising(search.master, search.caps, price, 0.0)
    arc_losses(net, search.master.lists, price, search.caps)
