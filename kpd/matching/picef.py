"""The integer program that selects a round's transplants (the paper's Section 2.2), in PuLP.

The exchange graph has a vertex for each patient-donor pair and each altruist, and an arc (i, j) of
weight w(i, j) if i's donor can give to j's patient. We seek the vertex-disjoint cycles of at most
C patients, and chains of at most P patients, that have the greatest total weight. The paper's
altruist weight W needs no term of its own, since it is part of w(i, j) wherever i is an altruist.

Like the paper, we use the position-indexed chain-edge formulation (PICEF) of Dickerson et al.
(2016). It lists the cycles, but builds chains from single arcs, since chains are too many to list.

Variables, all binary:

    z[c]        cycle c is selected; its weight w(c) is the sum of its arcs' weights
    y[i, j, k]  arc (i, j) is at position k of a chain, for k = 1, ..., P;
                i is an altruist if k = 1, and a pair otherwise

Objective:

    maximise  sum(w(c) z[c]) + sum(w(i, j) y[i, j, k])

Constraints:

    (1) Each patient j receives at most one kidney.
            sum(z[c] for cycles c through j) + sum(y[i, j, k] for all i and k) <= 1
    (2) Each altruist i starts at most one chain.
            sum(y[i, j, 1] for all j) <= 1
    (3) A pair i gives at position k + 1 only if it received at position k.
            sum(y[i, j, k + 1] for all j) <= sum(y[h, i, k] for all h)

The engine `picef` gives CBC the whole program. The engine `cbc` gives it only a shortlist: the
cycles and chains that solving the linear relaxation shows to be promising.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pulp

from kpd.arrays import Bools
from kpd.errors import InputError
from kpd.matching.cbc import run_cbc
from kpd.matching.graph import Graph, Monitor, Route

_MOST_CYCLES = 5_000_000


def solve_picef(
    graph: Graph,
    max_cycle: int,
    max_chain: int,
    max_nodes: int | None = None,
    monitor: Monitor | None = None,
) -> tuple[list[Route], bool]:
    """Return the best cycles and chains that CBC finds, and whether it proved them optimal.

    Each exchange is a tuple of indices into the graph's arcs. `max_nodes` limits CBC's search, and
    `monitor` lets another thread stop it.
    """
    model = PicefModel(graph, monitor or Monitor())
    # The cap of each arc's patient: C, unless a mechanism has given that pair a lower one.
    cap_by_arc = graph.caps_within(max_cycle, chain=False)[graph.target].tolist()
    try:
        for number, cycle in enumerate(cycles_of(graph, max_cycle)):
            if number == _MOST_CYCLES:
                raise InputError(
                    f"picef cannot list more than {number:,} cycles; use colgen or cbc"
                )
            if all(cap_by_arc[arc] >= len(cycle) for arc in cycle):
                model.add_exchange(cycle)
        model.add_chains(np.ones((max_chain, len(graph.weight)), np.bool_))
    except Stopped:
        return [], False
    return model.solve(max_nodes)


def cycles_of(graph: Graph, cap: int) -> Iterator[Route]:
    """Yield each cycle of at most `cap` patients once, starting from its lowest vertex."""
    leaving = graph.leaving()

    def extend(path: list[int], arcs: Route) -> Iterator[Route]:
        start = path[0]
        onward = leaving[path[-1]]
        if start in onward:
            yield (*arcs, onward[start])
        if len(path) >= cap:
            return
        is_last = len(path) + 1 == cap  # then the next vertex must close the cycle
        for vertex, arc in onward.items():
            if vertex > start and vertex not in path and (not is_last or start in leaving[vertex]):
                yield from extend([*path, vertex], (*arcs, arc))

    for vertex in range(graph.pairs):
        yield from extend([vertex], ())


class Stopped(Exception):
    """The monitor was stopped while the model was being built."""


class PicefModel:
    """The program above for one graph. Add its cycles and its chains, and then solve it.

    CBC breaks ties by the names and order of the variables and constraints, so results depend on
    those.
    """

    def __init__(self, graph: Graph, monitor: Monitor) -> None:
        self.graph = graph
        self.monitor = monitor
        self.problem = pulp.LpProblem("round", pulp.LpMaximize)
        self.z: dict[Route, pulp.LpVariable] = {}
        self.y: list[tuple[int, pulp.LpVariable]] = []  # each with its arc
        self.objective: list[tuple[pulp.LpVariable, float]] = []  # each variable and its weight
        # By vertex, the variables in its constraint (1) or (2):
        self.uses: dict[int, list[pulp.LpVariable]] = defaultdict(list)
        self._source = graph.source.tolist()
        self._target = graph.target.tolist()
        self._weight = graph.weight.tolist()

    def _add_variable(self, arcs: Route) -> pulp.LpVariable:
        """Return a new variable that selects these arcs, with its terms in the sums."""
        if self.monitor.stopped:
            raise Stopped
        variable = self.problem.add_variable(f"x{len(self.objective)}", cat=pulp.LpBinary)
        self.objective.append((variable, sum(self._weight[arc] for arc in arcs)))
        for arc in arcs:
            self.uses[self._target[arc]].append(variable)  # a term of constraint (1)
        first_giver = self._source[arcs[0]]
        if first_giver >= self.graph.pairs:  # the altruists are numbered after the pairs
            self.uses[first_giver].append(variable)  # a term of constraint (2)
        return variable

    def add_exchange(self, arcs: Route) -> None:
        """Add z[c] for a cycle. A shortlist may also add a whole chain in this way."""
        self.z[arcs] = self._add_variable(arcs)

    def add_chains(self, usable: Bools) -> None:
        """Add y[i, j, k] and constraint (3), for the arcs that are `usable` by [position, arc].

        In the paper all vertices have the cap P. Where caps differ, each gets its own variables.
        """
        graph = self.graph
        own_caps = graph.caps_within(len(usable), chain=True)  # by vertex
        for cap in sorted(set(own_caps.tolist())):
            allowed = (own_caps[graph.source] >= cap) & (own_caps[graph.target] >= cap)
            self._add_positions(usable[:cap] & allowed)

    def _add_positions(self, usable: Bools) -> None:
        """Work outwards from the altruists, so that only arcs that a chain can reach get a y."""
        leaving = self.graph.leaving()
        altruists = range(self.graph.pairs, self.graph.size)
        # By vertex that can give at this position, the y by which it received at the one before:
        givers: dict[int, list[pulp.LpVariable]] = {altruist: [] for altruist in altruists}
        for usable_here in usable.tolist():
            receivers: dict[int, list[pulp.LpVariable]] = defaultdict(list)
            for giver, receives in givers.items():
                gives = []
                for receiver, arc in leaving[giver].items():
                    if usable_here[arc]:
                        y = self._add_variable((arc,))
                        self.y.append((arc, y))
                        receivers[receiver].append(y)
                        gives.append(y)
                if gives and receives:
                    self.problem += pulp.lpSum(gives) <= pulp.lpSum(receives)  # constraint (3)
            givers = receivers

    def solve(self, max_nodes: int | None, *options: str) -> tuple[list[Route], bool]:
        """Return the best exchanges that CBC finds, and whether it proved that none are better."""
        if not any(weight > 0 for _, weight in self.objective):
            return [], True
        self.problem += pulp.LpAffineExpression(self.objective)
        for variables in self.uses.values():
            self.problem += pulp.lpSum(variables) <= 1  # (1) for a pair, and (2) for an altruist
        limit = [] if max_nodes is None else ["-maxNodes", str(max_nodes)]
        status = run_cbc(self.problem, [*limit, *options], self.monitor)
        if status not in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
            return [], False
        return self._selected(), status == pulp.LpSolutionOptimal

    def _selected(self) -> list[Route]:
        """Return the exchanges whose z is 1, and then the chains that the y trace out."""
        exchanges = [arcs for arcs, z in self.z.items() if z.value() > 0.5]
        next_arc = {self._source[arc]: arc for arc, y in self.y if y.value() > 0.5}
        for altruist in range(self.graph.pairs, self.graph.size):
            chain = []
            giver = altruist
            while giver in next_arc:
                chain.append(next_arc[giver])
                giver = self._target[chain[-1]]
            if chain:
                exchanges.append(tuple(chain))
        return exchanges
