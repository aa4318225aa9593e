"""The solver for listed exchanges, against HiGHS."""

import numpy as np
import pytest

from kpd.matching import highs
from kpd.matching.packing.program import Program
from kpd.matching.packing.solver import NO_BASIS, branch, relax, relax_and_cut

GO = np.zeros(1, bool)


def random_program(seed, columns, rows=18):
    """Set packing, with a few rows that must be filled and one equation."""
    rng = np.random.default_rng(seed)
    members = np.array([rng.permutation(rows)[:3] for _ in range(columns)], np.int32)
    members[rng.random(columns) < 0.3, 2] = -1
    cost = rng.integers(-2, [3, 40][seed % 2], columns) * 1.0
    lower = 1.0 * (rng.random(rows) < 0.3)
    program = Program(cost, members, np.ones(members.shape), lower, np.ones(rows))
    total = np.array([rng.integers(0, 9) * 1.0])
    entries = rng.integers(-1, 3, (columns, 1)) * 1.0
    return program.with_rows(np.full((columns, 1), rows), entries, total, total)


@pytest.mark.parametrize("columns", [14, 60, 600], ids=["few", "some", "more than fit"])
def test_bounds_and_optima_agree_with_highs(columns):
    solved = 0
    for seed in range(30):
        program = random_program(seed, columns)
        lp = highs.load(program, integral=False)
        feasible = highs.run(lp, None) == highs.OPTIMAL
        relaxed = relax(program, True, NO_BASIS, GO)
        assert (relaxed is not None) == feasible
        if not feasible:
            continue
        assert relaxed.top == pytest.approx(lp.getObjectiveValue(), abs=1e-4)
        tallies = program.rows[:, :1] % 3
        ours = branch(program, relaxed.basis, True, (-100, relaxed.ceiling), tallies, 10**6, GO)
        theirs = highs.solve_integer(program, 0.5, None)
        if ours.proven:
            solved += 1
            assert (ours.chosen is None) == (theirs.chosen is None)
        if ours.proven and ours.chosen is not None:
            assert program.cost[ours.chosen].sum() == program.cost[theirs.chosen].sum()
    assert solved >= 5


def test_cuts_lower_bounds_but_never_below_the_optimum():
    lowered = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        ends = np.array([rng.permutation(5)[:2] + 5 * rng.integers(4) for _ in range(30)], np.int32)
        cost = rng.integers(2, 3 + seed % 2, 30) * 1.0
        program = Program(cost, ends, np.ones(ends.shape), np.zeros(20), np.ones(20))
        optimum = cost[highs.solve_integer(program, 0.5, None).chosen].sum()
        cut = relax_and_cut(program, True, NO_BASIS, 12, GO)
        assert cut.ceiling >= optimum
        lowered += cut.ceiling < relax(program, True, NO_BASIS, GO).ceiling
    assert lowered > 20


def test_a_stopped_lp_gives_no_bound():
    assert relax(random_program(0, 60), True, NO_BASIS, ~GO) is None
