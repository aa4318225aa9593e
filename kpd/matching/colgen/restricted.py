"""An integer program over only the promising exchanges."""

import numpy as np

from kpd.arrays import Ints
from kpd.matching.colgen.promising import Promising
from kpd.matching.graph import Route, renumber
from kpd.matching.packing.program import Program


class Restricted:
    """The program for HiGHS. It lists the cycles, and the chains if they are few.

    Otherwise it has a column for each chain arc at each place. The rows are the vertices, and then
    a flow constraint for each vertex and place.
    """

    def __init__(self, promising: Promising) -> None:
        assert promising.cycles is not None
        self.net = promising.net
        self.walks = promising.cycles
        self.steps, self.places = promising.steps(promising.gap)
        chains = promising.walks(True, 3 * len(self.steps), promising.gap)
        if chains is not None:
            self.steps = self.places = self.steps[:0]
            self.walks = np.concatenate((self.walks, chains))
        self.program = self._program(max(promising.caps[1], 1))

    def _program(self, cap: int) -> Program:
        net = self.net
        used = self.walks >= 0
        listed = len(self.walks)
        rows = np.full((listed + len(self.steps), max(used.shape[1] + 1, 3)), -1)
        entries = np.ones(rows.shape)
        rows[:listed, : used.shape[1]] = np.where(used, net.target[self.walks].astype(int), -1)
        first = net.source[self.walks[:, 0]].astype(int)
        rows[:listed, -1] = np.where(first >= net.pairs, first, -1)
        tail = net.source[self.steps].astype(int)
        head = net.target[self.steps].astype(int)
        leaves = tail + net.size * self.places
        enters = head + net.size * (self.places + 1)
        enters[~np.isin(enters, leaves)] = -1
        rows[listed:, :3] = np.column_stack((head, leaves, enters))
        entries[listed:, 2] = -1
        cost = np.append((net.weight[self.walks] * used).sum(1), net.weight[self.steps])
        upper = (np.arange(net.size * cap) < net.size).astype(float)
        return Program(cost, rows, entries, np.full(len(upper), -np.inf), upper)

    def exchanges(self, chosen: Ints) -> list[Route]:
        """Return the chosen columns as exchanges, in the original graph's arcs."""
        net = self.net
        listed = len(self.walks)
        found = [tuple(walk[walk >= 0].tolist()) for walk in self.walks[chosen[chosen < listed]]]
        steps = chosen[chosen >= listed] - listed
        onward = {int(net.source[arc]): int(arc) for arc in self.steps[steps]}
        for arc in self.steps[steps[self.places[steps] == 0]].tolist():
            chain = [arc]
            giver = int(net.target[arc])
            while giver in onward:
                chain.append(onward[giver])
                giver = int(net.target[chain[-1]])
            found.append(tuple(chain))
        return renumber(found, net.original)
