"""The engine `cbc`: our pricing proposes exchanges, and PuLP with CBC chooses among them.

CBC is given the exchanges alone, in the order of their arcs. It gets no solution of ours, whole
or fractional, so it breaks ties in its own way. Our LP gives only the shortlist and the bound.

If CBC's matching falls short of that bound, the LP's prices show which exchanges could be in a
better one. If they are at most 4,000, CBC gets them all, and its optimum is a proof. If they are
more, it gets the 1,000 that lose least at those prices. Of several exchanges among the same people,
only one of the heaviest is added. That step is repeated for 25,000 exchanges and, if there is no
work limit, for 500,000 cycles. It lists cycles of up to six patients, so with a longer cap only the
bound can prove a round.

The work limit counts CBC's search nodes in each solve. Ctrl-C or a time limit gives the best
matching of the solves that have ended.
"""

import math
from dataclasses import replace

import numpy as np

from kpd.arrays import Floats
from kpd.matching.colgen.basis import COLUMNS
from kpd.matching.colgen.master import Master, Node
from kpd.matching.colgen.network import Network
from kpd.matching.colgen.pricing import Limits, round_down
from kpd.matching.colgen.promising import Promising
from kpd.matching.colgen.search import EFFORT_OF_A_NODE, FINEST, WARM_UP_CAPS
from kpd.matching.graph import Graph, Monitor, Route
from kpd.matching.picef import PicefModel, Stopped
from kpd.matching.proposals import Proposal, propose
from kpd.matching.scale import cbc_factor

_WIDER = (4_000, 25_000)  # the most exchanges that each widening adds
# On so few exchanges, CBC's usual preparations take most of its time and seldom help.
_QUICKLY = "-preprocess off -heuristics off -passCuts 3 -strong 2 -trust 1"
_QUICK_NODES = 100


class Shortlist:
    """The state of one round under the engine `cbc`.

    Weights are at most 1 in size, and matchings that differ do so by at least `step`. Another
    thread may read `best` and `bound` at any time.
    """

    def __init__(self, net: Network, caps: tuple[int, int], step: float, monitor: Monitor) -> None:
        self.caps = caps
        self.step = step
        self.monitor = monitor
        own_arcs = net._replace(original=np.arange(len(net.weight), dtype=np.uint32))
        self.master = Master(own_arcs, max(caps[0], caps[1] + 1))
        ends = net.source.astype(np.int64), net.target.astype(np.int64)
        self.graph = Graph(net.pairs, net.size - net.pairs, *ends, net.weight, *net.caps)
        self.best: list[Route] = []  # in the network's arcs
        self.value = 0.0
        self.bound = round_down(self.graph.ceiling(), step)

    @property
    def cutoff(self) -> float:
        """The value that a matching must reach to count as better."""
        return self.value + 0.9 * self.step

    @property
    def _open(self) -> bool:
        return self.bound >= self.cutoff and not self.monitor.stopped

    def run(self, work_limit: int | None) -> None:
        """Let CBC choose, and widen the shortlist until its matching meets the bound.

        `work_limit` counts CBC's nodes in each solve. Without one, the last widening is unlimited.
        """
        effort = np.array([EFFORT_OF_A_NODE * (work_limit or math.inf)])
        for cap in WARM_UP_CAPS:
            if cap < max(self.caps):
                self._relax((min(self.caps[0], cap), min(self.caps[1], cap)), self.step, effort)
        bound = self._relax(self.caps, self.step, effort)
        self.bound = min(self.bound, round_down(bound, self.step))
        generated = self._generated()
        self._choose(Proposal(generated), work_limit)
        widenings = _WIDER if work_limit else (*_WIDER, math.inf)
        for most in widenings:
            if not self._open:
                break
            self._relax(self.caps, FINEST, effort)
            price = self.master.lp.dual.clip(0)
            wider = propose(Promising(self.master, self.caps, price, self.cutoff), most)
            exchanges = [*generated, *self.best, *wider.exchanges]
            self._choose(wider._replace(exchanges=exchanges), work_limit)
            if wider.is_complete:
                break

    def _relax(self, caps: tuple[int, int], step: float, effort: Floats) -> float:
        """Solve the LP to within `step` by pricing, and return a bound on it."""
        root = Node(self.master.everything, (), (), 0.0)
        limits = Limits(*caps, -math.inf, math.inf, step, effort, self.monitor.stop)
        return self.master.solve(root, limits)

    def _generated(self) -> list[Route]:
        """Return the LP's columns, apart from the walks that meet a patient twice."""
        walks = self.master.exchanges(np.arange(self.master.lp.sizes[COLUMNS]))
        target = self.graph.target.tolist()
        return [walk for walk in walks if len({target[arc] for arc in walk}) == len(walk)]

    def _model(self, proposal: Proposal) -> PicefModel:
        weight = (self.graph.weight * cbc_factor(self.step)).round(6)
        model = PicefModel(replace(self.graph, weight=weight), self.monitor)
        for exchange in sorted(set(proposal.exchanges)):
            model.add_exchange(exchange)
        if proposal.chain_steps is not None:
            model.add_chains(proposal.chain_steps)
        return model

    def _choose(self, proposal: Proposal, work_limit: int | None) -> None:
        """Solve the proposal with CBC's quick options, and again with its defaults if need be."""
        for nodes, options in ((work_limit or _QUICK_NODES, _QUICKLY), (work_limit, "")):
            try:
                model = self._model(proposal)
            except Stopped:
                return
            found, is_best = model.solve(nodes, *options.split())
            value = self.graph.value(found)
            if value >= self.cutoff:
                self.best = found
                self.value = value
            if is_best and proposal.is_complete:
                self.bound = self.value
            if is_best or not self._open:
                return
