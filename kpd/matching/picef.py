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
        if not (answer := Path(folder, "round.sol")).exists():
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


def solve_picef(
    graph: Graph,
    max_cycle: int,
    max_chain: int,
    max_nodes: int | None = None,
    watch: Watch | None = None,
) -> tuple[list[Exchange], bool]:
    """The best matching that CBC finds, and whether it proved it optimal."""
    watch = watch or Watch()
    source, target, weight = graph.source.tolist(), graph.target.tolist(), graph.weight.tolist()
    out, model = _outgoing(graph), pulp.LpProblem("round", pulp.LpMaximize)
    objective, uses = [], defaultdict(list)

    cycles = {}
    for number, cycle in enumerate(cycles_of(graph, max_cycle)):
        if watch.stopped:
            return [], False
        if number == _MOST_CYCLES:
            raise InputError(f"picef cannot list more than {number:,} cycles; use colgen")
        cycles[cycle] = x = model.add_variable(f"c{number}", cat=pulp.LpBinary)
        objective.append((x, sum(weight[arc] for arc in cycle)))
        for arc in cycle:
            uses[target[arc]].append(x)

    steps = {}
    reached: dict[int, list[pulp.LpVariable]] = {v: [] for v in range(graph.pairs, graph.size)}
    for position in range(max_chain):
        arrivals: dict[int, list[pulp.LpVariable]] = defaultdict(list)
        for u, before in reached.items():
            if watch.stopped:
                return [], False
            onward: list[pulp.LpVariable] = []
            for v, arc in out[u].items():
                steps[position, arc] = y = model.add_variable(f"p{position}_{arc}", cat="Binary")
                objective.append((y, weight[arc]))
                for group in (uses[v], arrivals[v], onward):
                    group.append(y)
            if onward:
                model += pulp.lpSum(onward) <= (pulp.lpSum(before) if position else 1)
        reached = arrivals

    if not any(gain > 0 for _, gain in objective):
        return [], True
    model += pulp.LpAffineExpression(objective)
    for group in uses.values():
        model += pulp.lpSum(group) <= 1
    status = _run_cbc(model, [] if max_nodes is None else ["-maxNodes", str(max_nodes)], watch)
    if status not in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
        return [], False

    chosen = [cycle for cycle, x in cycles.items() if x.value() > 0.5]
    onward_arc = {(p, source[arc]): arc for (p, arc), y in steps.items() if y.value() > 0.5}
    for altruist in range(graph.pairs, graph.size):
        chain: list[int] = []
        at = altruist
        while (len(chain), at) in onward_arc:
            chain.append(onward_arc[len(chain), at])
            at = target[chain[-1]]
        if chain:
            chosen.append(tuple(chain))
    return chosen, status == pulp.LpSolutionOptimal
