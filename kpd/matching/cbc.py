"""Runs the CBC solver on a PuLP model."""

import shutil
import signal
import subprocess
import warnings
from functools import cache, partial
from pathlib import Path
from tempfile import mkdtemp

import pulp

from kpd.errors import SolverError
from kpd.matching.graph import Monitor
from kpd.parallel import ending_with, run_child

_CHECK_ROOM = "check that there is free memory, and room in the temporary folder (TMPDIR)"


@cache
def cbc_path() -> str:
    """Return PuLP's own CBC if it runs here (the macOS one is Intel-only), or else that on PATH."""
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
        "the CBC solver does not run here; install it as `cbc` on PATH (conda-forge's coin-or-cbc, "
        "Debian's coinor-cbc or Homebrew's cbc). Without it, a command can use --engine colgen. A "
        "study needs matching.engine set to colgen in each experiment that varies it, as table_5_1 "
        "does, and solver_check.rounds set to 0"
    )


def run_cbc(model: pulp.LpProblem, options: list[str], monitor: Monitor) -> int:
    """Solve the model, set its variables, and return PuLP's status of the solution.

    That is not the problem's status, which is "optimal" after a limit too.
    """
    try:
        folder = Path(mkdtemp(prefix="kpd-cbc-"))
        with ending_with(partial(shutil.rmtree, folder, ignore_errors=True)):
            return _solve_in(folder, model, options, monitor)
    except OSError as error:
        raise SolverError(f"cannot run CBC in a temporary folder: {error}; {_CHECK_ROOM}") from None


def _solve_in(folder: Path, model: pulp.LpProblem, options: list[str], monitor: Monitor) -> int:
    """Run CBC from within the folder, since `model.solve` would split a path on its spaces."""
    names = model.writeMPS(str(folder / "round.mps"), rename=1)[:3]
    command = [cbc_path(), "round.mps", "-max", "-ratio", "0", *options, "-solve"]
    command += ["-printingOptions", "all", "-solution", "round.sol"]
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE}
    exit_status = run_child(command, lambda: monitor.stopped, cwd=folder, **streams)
    if monitor.stopped or exit_status == -signal.SIGINT:
        return int(pulp.LpSolutionNoSolutionFound)
    if exit_status:
        how = f"by signal {-exit_status}" if exit_status < 0 else f"with status {exit_status}"
        raise SolverError(f"CBC ended {how}, so its answer is not used; {_CHECK_ROOM}")

    # PuLP takes a variable that is missing from the answer to be 0, and still reads "Optimal".
    answer = folder / "round.sol"
    lines = 1 + model.numConstraints() + model.numVariables()
    if not answer.exists() or answer.read_bytes().count(b"\n") < lines:
        raise SolverError(f"CBC's answer is missing or cut off; {_CHECK_ROOM}")
    _, values, *_, status = pulp.COIN_CMD(path=cbc_path()).readsol_MPS(answer, model, *names)
    model.assignVarsVals(values)
    return int(status)
