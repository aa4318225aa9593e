"""An integer program over only the promising exchanges."""

import numpy as np

from kpd.arrays import Ints
from kpd.matching.colgen.promising import Promising
from kpd.matching.graph import Exchange, renumber
from kpd.matching.highs import Program


class Restricted:
    """Cycles are listed. So are chains where they are few; otherwise their arcs, by place.

    Rows are the vertices, and then one for each vertex and place, where a chain may go on.
    """

    def __init__(self, promising: Promising) -> None:
        assert promising.cycles is not None
        self.net, self.walks = promising.net, promising.cycles
        self.steps, self.places = promising.steps(promising.gap)
        if (chains := promising.walks(True, 3 * len(self.steps), promising.gap)) is not None:
            self.steps = self.places = self.steps[:0]
            self.walks = np.concatenate((self.walks, chains))
        self.program = self._program(max(promising.caps[1], 1))

    def _program(self, cap: int) -> Program:
        net, used, listed = self.net, self.walks >= 0, len(self.walks)
        rows = np.full((listed + len(self.steps), max(used.shape[1] + 1, 3)), -1)
        entries = np.ones(rows.shape)
        rows[:listed, : used.shape[1]] = np.where(used, net.target[self.walks].astype(int), -1)
        first = net.source[self.walks[:, 0]].astype(int)
        rows[:listed, -1] = np.where(first >= net.pairs, first, -1)
        tail, head = (ends[self.steps].astype(int) for ends in (net.source, net.target))
        leaves, enters = tail + net.size * self.places, head + net.size * (self.places + 1)
        rows[listed:, :3] = np.column_stack(
            (head, leaves, np.where(np.isin(enters, leaves), enters, -1))
        )
        entries[listed:, 2] = -1
        cost = np.append((net.weight[self.walks] * used).sum(1), net.weight[self.steps])
        upper = (np.arange(net.size * cap) < net.size).astype(float)
        return Program(cost, rows, entries, np.full(len(upper), -np.inf), upper)

    def exchanges(self, chosen: Ints) -> list[Exchange]:
        """In the graph's own arcs."""
        net, listed = self.net, len(self.walks)
        found = [tuple(walk[walk >= 0].tolist()) for walk in self.walks[chosen[chosen < listed]]]
        steps = chosen[chosen >= listed] - listed
        onward = {int(net.source[arc]): int(arc) for arc in self.steps[steps]}
        for arc in self.steps[steps[self.places[steps] == 0]].tolist():
            chain = [arc]
            while (at := int(net.target[chain[-1]])) in onward:
                chain.append(onward[at])
            found.append(tuple(chain))
        return renumber(found, net.original)
