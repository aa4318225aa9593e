"""Runs the HiGHS solver on one thread, to maximise over columns between 0 and 1."""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from kpd.arrays import Ints
from kpd.matching.graph import Monitor
from kpd.matching.packing.program import Answer, Program

OPTIMAL = highspy.HighsModelStatus.kOptimal
INFEASIBLE = highspy.HighsModelStatus.kInfeasible


def load(program: Program, integral: bool, **options: Any) -> Any:
    """Return a HiGHS solver that holds the program, with integer columns if `integral`."""
    solver: Any = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        solver.setOptionValue(name, value)
    used = (program.rows >= 0) & (program.entries != 0)
    count = len(program.cost)
    starts = np.append(0, used.sum(1).cumsum()).astype(np.int32)
    sizes = count, len(program.lower), int(starts[-1])
    form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMaximize), 0.0
    limits = np.zeros(count), np.ones(count), program.lower, program.upper
    matrix = starts, program.rows[used].astype(np.int32), program.entries[used].astype(float)
    solver.passModel(
        *sizes, *form, program.cost, *limits, *matrix, np.full(count, integral, np.int32)
    )
    return solver


def run(solver: Any, monitor: Monitor | None) -> Any:
    """Run the solver until it ends or the monitor stops it, and return the model's status."""
    if monitor:
        for event in (solver.cbMipInterrupt, solver.cbSimplexInterrupt, solver.cbIpmInterrupt):
            event.subscribe(lambda e: e.interrupt(monitor.stopped))
    # HiGHS keeps one pool of threads for its caller, and refuses a run that asks for another size.
    # The user's own program may run HiGHS too, before us or after.
    highspy.Highs.resetGlobalScheduler(True)
    try:
        solver.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)
    return solver.getModelStatus()


def solve_integer(
    program: Program,
    gap: float,
    monitor: Monitor | None,
    found: Callable[[Ints], None] | None = None,
    **options: Any,
) -> Answer:
    """Return the best integer solution, to within `gap`. `found` is given each improvement."""
    if not len(program.cost):
        feasible = (program.lower <= 0).all()
        return Answer(np.arange(0) if feasible else None, True)
    solver = load(program, True, mip_rel_gap=0.0, mip_abs_gap=gap, **options)
    if found:
        solver.cbMipImprovingSolution.subscribe(
            lambda e: found(np.flatnonzero(np.array(e.data_out.mip_solution) > 0.5))
        )
    status = run(solver, monitor)
    if status == INFEASIBLE:
        return Answer(None, True)
    info = solver.getInfo()
    known = info.primal_solution_status == highspy.kSolutionStatusFeasible
    chosen = np.flatnonzero(np.array(solver.getSolution().col_value) > 0.5) if known else None
    return Answer(chosen, status == OPTIMAL, max(info.mip_node_count, 1))
