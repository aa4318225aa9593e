"""A round as an integer program in PuLP, and CBC's answer to it."""

import shutil
import signal
import subprocess
import warnings
from collections import defaultdict
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pulp

from kpd.arrays import Bools
from kpd.errors import SolverError
from kpd.matching.graph import Graph, Monitor, Route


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


def _run_cbc(model: pulp.LpProblem, options: list[str], monitor: Monitor) -> int:
    """Solve, and return the solution's status: CBC's own says "optimal" after a limit too.

    `model.solve` splits its command on spaces, so CBC is run here, from within the folder.
    """
    with TemporaryDirectory() as folder:
        names = model.writeMPS(str(Path(folder, "round.mps")), rename=1)[:3]
        command = [cbc_path(), "round.mps", "-max", "-ratio", "0", *options, "-solve"]
        command += ["-printingOptions", "all", "-solution", "round.sol"]
        no_input = subprocess.DEVNULL
        with subprocess.Popen(command, cwd=folder, stdin=no_input, stdout=subprocess.PIPE) as cbc:
            while cbc.returncode is None and not monitor.stopped:
                with suppress(subprocess.TimeoutExpired):
                    cbc.communicate(timeout=0.1)  # `wait` would sleep on after a short solve
            cbc.kill()
        if monitor.stopped or cbc.returncode == -signal.SIGINT:
            return int(pulp.LpSolutionNoSolutionFound)
        answer = Path(folder, "round.sol")
        if not answer.exists():
            raise SolverError("CBC stopped without an answer")
        _, values, *_, status = pulp.COIN_CMD(path=cbc_path()).readsol_MPS(answer, model, *names)
    model.assignVarsVals(values)
    return int(status)


def whole_factor(step: float) -> float:
    """For the weights: CBC's tolerances are absolute, and it prunes better on whole numbers."""
    return min(1 / step, 1e7)


class Stopped(Exception):
    """The monitor was stopped while the model was being built."""


class CbcModel:
    """A variable for each listed exchange, and one for each arc at each place of other chains.

    Where vertices have caps of their own, the chains of each cap have variables of their own.
    """

    def __init__(self, graph: Graph, monitor: Monitor) -> None:
        self.graph = graph
        self.monitor = monitor
        self.problem = pulp.LpProblem("round", pulp.LpMaximize)
        self.listed: dict[Route, pulp.LpVariable] = {}
        self.steps: list[tuple[int, pulp.LpVariable]] = []  # an arc, and its use at some place
        self.gains: list[tuple[pulp.LpVariable, float]] = []
        self._uses: dict[int, list[pulp.LpVariable]] = defaultdict(list)  # by vertex
        self._source = graph.source.tolist()
        self._target = graph.target.tolist()
        self._weight = graph.weight.tolist()

    def _variable(self, arcs: Route) -> pulp.LpVariable:
        if self.monitor.stopped:
            raise Stopped
        variable = self.problem.add_variable(f"x{len(self.gains)}", cat=pulp.LpBinary)
        self.gains.append((variable, sum(self._weight[arc] for arc in arcs)))
        for arc in arcs:
            self._uses[self._target[arc]].append(variable)
        if self._source[arcs[0]] >= self.graph.pairs:
            self._uses[self._source[arcs[0]]].append(variable)
        return variable

    def add_exchange(self, arcs: Route) -> None:
        self.listed[arcs] = self._variable(arcs)

    def add_chains(self, usable: Bools) -> None:
        """Every chain within the caps whose arcs are all `usable`, by [place, arc]."""
        graph = self.graph
        own_caps = graph.caps_within(len(usable), chain=True)
        for cap in sorted(set(own_caps.tolist())):
            allowed = (own_caps[graph.source] >= cap) & (own_caps[graph.target] >= cap)
            self._add_steps(usable[:cap] & allowed)

    def _add_steps(self, usable: Bools) -> None:
        leaving = self.graph.leaving()
        altruists = range(self.graph.pairs, self.graph.size)
        reached: dict[int, list[pulp.LpVariable]] = {altruist: [] for altruist in altruists}
        for at_this_place in usable.tolist():
            arrivals: dict[int, list[pulp.LpVariable]] = defaultdict(list)
            for giver, received in reached.items():
                gifts = []
                for taker, arc in leaving[giver].items():
                    if at_this_place[arc]:
                        gift = self._variable((arc,))
                        self.steps.append((arc, gift))
                        arrivals[taker].append(gift)
                        gifts.append(gift)
                if gifts and received:
                    self.problem += pulp.lpSum(gifts) <= pulp.lpSum(received)
            reached = arrivals

    def solve(self, max_nodes: int | None, *options: str) -> tuple[list[Route], bool]:
        """The best matching that CBC finds, and whether it proved that the model has no better."""
        if not any(gain > 0 for _, gain in self.gains):
            return [], True
        self.problem += pulp.LpAffineExpression(self.gains)
        for uses in self._uses.values():
            self.problem += pulp.lpSum(uses) <= 1
        limit = [] if max_nodes is None else ["-maxNodes", str(max_nodes)]
        status = _run_cbc(self.problem, [*limit, *options], self.monitor)
        if status not in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
            return [], False
        return self._chosen(), status == pulp.LpSolutionOptimal

    def _chosen(self) -> list[Route]:
        exchanges = [arcs for arcs, variable in self.listed.items() if variable.value() > 0.5]
        onward = {self._source[arc]: arc for arc, gift in self.steps if gift.value() > 0.5}
        for altruist in range(self.graph.pairs, self.graph.size):
            chain = []
            giver = altruist
            while giver in onward:
                chain.append(onward[giver])
                giver = self._target[chain[-1]]
            if chain:
                exchanges.append(tuple(chain))
        return exchanges
