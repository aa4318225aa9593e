"""The paper's integer program, in PuLP with CBC: all cycles listed, chains by position."""

import shutil
import signal
import subprocess
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pulp

from kpd.errors import InputError, SolverError
from kpd.matching.graph import Exchange, Graph
from kpd.matching.watch import Watch

_MOST_CYCLES = 5_000_000


@cache
def cbc_path() -> str:
    """PuLP's own CBC if it runs here (the macOS one is Intel-only), or else the one on PATH."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        bundled = pulp.PULP_CBC_CMD().path
    for path in filter(None, (bundled, shutil.which("cbc"))):
        try:
            subprocess.run([path, "-quit"], check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError):
            continue
        return str(path)
    raise SolverError(
        "the CBC solver does not run here; install it as `cbc` on PATH, or use the engine colgen "
        "and set solver_check.rounds to 0"
    )


def _run_cbc(model: pulp.LpProblem, options: list[str], watch: Watch) -> int:
    """Solve, and return the solution's status: CBC's own says "optimal" after a limit too.

    `model.solve` splits its command on spaces, so CBC is run here, from within the folder.
    """
    with TemporaryDirectory() as folder:
        names = model.writeMPS(str(Path(folder, "round.mps")), rename=1)[:3]
        command = [cbc_path(), "round.mps", "-max", "-ratio", "0", *options, "-solve"]
        command += ["-printingOptions", "all", "-solution", "round.sol"]
        quiet = subprocess.DEVNULL
        with subprocess.Popen(command, cwd=folder, stdin=quiet, stdout=quiet) as cbc:
            while cbc.returncode is None and not watch.stopped:
                with suppress(subprocess.TimeoutExpired):
                    cbc.wait(0.1)
            cbc.kill()
        if watch.stopped or cbc.returncode == -signal.SIGINT:
            return int(pulp.LpSolutionNoSolutionFound)
        answer = Path(folder, "round.sol")
        if not answer.exists():
            raise SolverError("CBC stopped without an answer")
        _, values, *_, status = pulp.COIN_CMD(path=cbc_path()).readsol_MPS(answer, model, *names)
    model.assignVarsVals(values)
    return int(status)


def _outgoing(graph: Graph) -> list[dict[int, int]]:
    """`out[u][v]` is the arc from u to v."""
    out: list[dict[int, int]] = [{} for _ in range(graph.size)]
    for arc, (u, v) in enumerate(zip(graph.source.tolist(), graph.target.tolist(), strict=True)):
        out[u][v] = arc
    return out


def cycles_of(graph: Graph, cap: int) -> Iterator[Exchange]:
    """Each cycle once, from its lowest vertex."""
    out = _outgoing(graph)

    def extend(path: list[int], arcs: Exchange) -> Iterator[Exchange]:
        here = out[path[-1]]
        if path[0] in here:
            yield (*arcs, here[path[0]])
        if len(path) < cap:
            for v, arc in here.items():
                if v > path[0] and v not in path and (len(path) + 1 < cap or path[0] in out[v]):
                    yield from extend([*path, v], (*arcs, arc))

    for start in range(graph.pairs):
        yield from extend([start], ())


class _Stopped(Exception):
    """The watch was stopped while the model was being built."""


class _Model:
    """A variable for each cycle, and one for each arc at each place of a chain.

    Where vertices have caps of their own, the chains of each cap have variables of their own.
    """

    def __init__(self, graph: Graph, watch: Watch) -> None:
        self.graph = graph
        self.watch = watch
        self.problem = pulp.LpProblem("round", pulp.LpMaximize)
        self.cycles: dict[Exchange, pulp.LpVariable] = {}
        self.steps: list[tuple[int, pulp.LpVariable]] = []  # an arc, and its use at some place
        self.gains: list[tuple[pulp.LpVariable, float]] = []
        self._uses: dict[int, list[pulp.LpVariable]] = defaultdict(list)  # by vertex
        self._out = _outgoing(graph)
        self._target = graph.target.tolist()
        self._weight = graph.weight.tolist()

    def _variable(self, arcs: Exchange) -> pulp.LpVariable:
        if self.watch.stopped:
            raise _Stopped
        variable = self.problem.add_variable(f"x{len(self.gains)}", cat=pulp.LpBinary)
        self.gains.append((variable, sum(self._weight[arc] for arc in arcs)))
        for arc in arcs:
            self._uses[self._target[arc]].append(variable)
        return variable

    def add_cycles(self, cap: int) -> None:
        own_caps = self.graph.caps_within(cap, chain=False).tolist()
        for number, cycle in enumerate(cycles_of(self.graph, cap)):
            if number == _MOST_CYCLES:
                raise InputError(f"picef cannot list more than {number:,} cycles; use colgen")
            if all(own_caps[self._target[arc]] >= len(cycle) for arc in cycle):
                self.cycles[cycle] = self._variable(cycle)

    def add_chains(self, cap: int, allowed: list[bool]) -> None:
        """Chains of at most `cap` patients, among the allowed vertices."""
        altruists = range(self.graph.pairs, self.graph.size)
        reached: dict[int, list[pulp.LpVariable]] = {v: [] for v in altruists if allowed[v]}
        for place in range(cap):
            arrivals: dict[int, list[pulp.LpVariable]] = defaultdict(list)
            for giver, received in reached.items():
                gifts = []
                for taker, arc in self._out[giver].items():
                    if allowed[taker]:
                        gift = self._variable((arc,))
                        self.steps.append((arc, gift))
                        arrivals[taker].append(gift)
                        gifts.append(gift)
                if place == 0:
                    self._uses[giver] += gifts
                elif gifts:
                    self.problem += pulp.lpSum(gifts) <= pulp.lpSum(received)
            reached = arrivals

    def finish(self) -> None:
        self.problem += pulp.LpAffineExpression(self.gains)
        for uses in filter(None, self._uses.values()):
            self.problem += pulp.lpSum(uses) <= 1

    def chosen(self) -> list[Exchange]:
        graph = self.graph
        exchanges = [cycle for cycle, variable in self.cycles.items() if variable.value() > 0.5]
        onward = {int(graph.source[arc]): arc for arc, gift in self.steps if gift.value() > 0.5}
        for altruist in range(graph.pairs, graph.size):
            chain = []
            giver = altruist
            while giver in onward:
                chain.append(onward[giver])
                giver = self._target[chain[-1]]
            if chain:
                exchanges.append(tuple(chain))
        return exchanges


def solve_picef(
    graph: Graph,
    max_cycle: int,
    max_chain: int,
    max_nodes: int | None = None,
    watch: Watch | None = None,
) -> tuple[list[Exchange], bool]:
    """The best matching that CBC finds, and whether it proved it optimal."""
    watch = watch or Watch()
    model = _Model(graph, watch)
    chain_caps = graph.caps_within(max_chain, chain=True)
    try:
        model.add_cycles(max_cycle)
        for cap in sorted(set(chain_caps.tolist())):
            model.add_chains(cap, (chain_caps >= cap).tolist())
    except _Stopped:
        return [], False
    if not any(gain > 0 for _, gain in model.gains):
        return [], True
    model.finish()
    options = [] if max_nodes is None else ["-maxNodes", str(max_nodes)]
    status = _run_cbc(model.problem, options, watch)
    if status not in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
        return [], False
    return model.chosen(), status == pulp.LpSolutionOptimal
