"""The order in which the methods for a large pool are tried."""

import math

import numpy as np

from kpd.arrays import Bools
from kpd.matching.colgen.driver import Driver
from kpd.matching.colgen.network import Network, subnetwork
from kpd.matching.colgen.pricing import round_down
from kpd.matching.colgen.promising import NOISE
from kpd.matching.graph import Monitor, Route, renumber
from kpd.matching.large.assignment import assign, tightened
from kpd.matching.large.lagrangian import core_bound
from kpd.matching.large.neighbourhoods import around_losses, first_parts, with_random_groups
from kpd.matching.large.parts import Parts

PART = 300  # vertices
_LARGEST_CORE = 0.6  # of the pool
_TIES = 0.03  # parts do well if at least this share of the arcs has no slack
_TOO_LARGE = 2500  # vertices, from which parts are tried even where they do poorly
_PATIENCE = 3  # parts in a row that bring too little
_PATIENCE_WITH_CORE = 10  # passes in a row that bring nothing
_WORTHWHILE = 0.05  # the share of the gap that a node's worth of parts must close


class LargeSearch:
    """Runs the methods in turn. Another thread may read the bound, the value and the matching."""

    def __init__(self, net: Network, caps: tuple[int, int], step: float, stop: Bools) -> None:
        self.net = net
        self.caps = caps
        self.step = step
        self.stop = stop
        self.bound = float(net.pairs)
        self.nodes = 0.0
        self._parts: Parts | None = None
        self._rng = np.random.default_rng(0)

    @property
    def value(self) -> float:
        return self._parts.value if self._parts else 0.0

    @property
    def best(self) -> list[Route]:
        return renumber(self._parts.best, self._parts.original) if self._parts else []

    def _open(self, max_nodes: float) -> bool:
        """Return whether there is no proof yet, and the search may go on."""
        proven = self.bound < self.value + 0.9 * self.step
        return not (proven or self.stop[0]) and self.nodes < max_nodes

    def run(self, max_nodes: float) -> Driver | None:
        """Search, and return a driver for the whole pool if that is needed to go on."""
        net = tightened(self.net, self.caps)
        relaxed = assign(net, self.step, self.stop)
        if relaxed is None:
            return None
        self.bound = round_down(math.fsum(relaxed.price.tolist()), self.step)
        parts = self._parts = Parts(net, self.caps, self.step, self.stop, relaxed)
        has_substitutes = self.caps[0] > 2 and (relaxed.slack <= NOISE).mean() >= _TIES
        if not has_substitutes and net.size < _TOO_LARGE and self._open(max_nodes):
            return self._driver(parts)
        for free in first_parts(parts, PART, self._rng):
            if self._open(max_nodes):
                parts.solve(free)
        self.nodes += 1
        self._close_gap(parts, max_nodes)
        return self._driver(parts) if self._open(max_nodes) else None

    def _improve(self, parts: Parts, max_nodes: float) -> None:
        """Solve parts around the losses, for as long as that narrows the gap quickly."""
        share = PART / self.net.size
        idle = 0
        while idle < _PATIENCE and self._open(max_nodes):
            self.nodes += share
            before = self.value
            parts.solve(around_losses(parts, PART, self._rng))
            enough = max(0.9 * self.step, _WORTHWHILE * share * (self.bound - before))
            idle = 0 if self.value >= before + enough else idle + 1

    def _close_gap(self, parts: Parts, max_nodes: float) -> None:
        """Improve the matching and the bound in turn, while that pays and the core is small."""
        core = np.zeros(self.net.size, np.bool_)
        idle = 0
        while idle < _PATIENCE_WITH_CORE and self._open(max_nodes):
            gap = self.bound - self.value
            self._improve(parts, max_nodes)
            core = parts.whole_groups(core | (parts.losses() > NOISE)[parts.group])
            if core.mean() > _LARGEST_CORE or not self._open(max_nodes):
                return
            self.nodes += 1
            self.bound, used = core_bound(parts, core, self.bound)
            core = parts.whole_groups(core | used)
            if core.mean() <= _LARGEST_CORE and self._open(math.inf):
                parts.solve(with_random_groups(parts, core, PART / 3, self._rng))
            idle = 0 if self.bound - self.value < gap - self.step / 2 else idle + 1

    def _driver(self, parts: Parts) -> Driver:
        """Return branch and price on the arcs that can be in a matching as heavy as the best."""
        arcs = parts.promising(parts.net.original)
        net = subnetwork(parts.net._replace(original=parts.original), arcs, self.caps)
        driver = Driver(net, self.caps, self.step, Monitor(self.stop), self.bound)
        driver.search.best = self.best
        driver.search.value = self.value
        driver.search.nodes = int(self.nodes)
        return driver
