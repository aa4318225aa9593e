"""Runs the CBC solver on a PuLP model."""

import shutil
import signal
import subprocess
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pulp

from kpd.errors import SolverError
from kpd.matching.graph import Monitor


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
        "the CBC solver does not run here; install it as `cbc` on PATH, or use the engine colgen "
        "and set solver_check.rounds to 0"
    )


def run_cbc(model: pulp.LpProblem, options: list[str], monitor: Monitor) -> int:
    """Solve the model, set its variables, and return PuLP's status of the solution.

    That is not the problem's status, which is "optimal" after a limit too. `model.solve` would
    split its command on spaces, so CBC is run here, from within the temporary folder.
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
