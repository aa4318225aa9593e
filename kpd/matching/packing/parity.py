"""Cuts for odd sets, which branching cannot resolve where many columns are alike.

Suppose that some rows must all be filled, that their limits have an odd sum, and that every column
adds an even amount to them. Then there is no integer solution, although the LP has one. Half the
sum of those rows, rounded down, is a constraint that tells the LP so.

Sets of rows are the bits of Python's integers, and sums are modulo 2.
"""

import numpy as np

from kpd.arrays import Ints
from kpd.matching.packing.program import Program

_AT_A_TIME = 50


def _bits(rows: list[int]) -> int:
    """Return the sum of these rows modulo 2, as bits."""
    bits = 0
    for row in rows:
        if row >= 0:
            bits ^= 1 << row
    return bits


def _reduced(bits: int, pivots: dict[int, int]) -> int:
    """Return what Gaussian elimination leaves of `bits`. `pivots` is keyed by bit length."""
    while bits.bit_length() in pivots:
        bits ^= pivots[bits.bit_length()]
    return bits


def _even_against(pivots: dict[int, int], row: int) -> int:
    """Return a set that has this row, which leads no pivot, and meets every pivot evenly."""
    bits = 1 << row
    for length in sorted(pivots):
        if (pivots[length] & bits).bit_count() % 2:
            bits |= 1 << (length - 1)
    return bits


def odd_set(program: Program, likely: Ints) -> Ints | None:
    """Return an odd set as 1 for each of its rows, with a last 0 for the row -1, or else None.

    Equations must have integer entries. The `likely` columns are tried first, and others as needed.
    """
    is_equation = program.lower == program.upper
    counts = np.append(is_equation, False)[program.rows] & (program.entries.astype(int) & 1 == 1)
    odd_rows = np.where(counts, program.rows, -1)
    limits = _bits(np.flatnonzero(is_equation & (program.upper % 2 == 1)).tolist())
    pivots: dict[int, int] = {}
    columns = likely
    while True:
        for rows in odd_rows[columns].tolist():
            rest = _reduced(_bits(rows), pivots)
            if rest:
                pivots[rest.bit_length()] = rest
        rest = _reduced(limits, pivots)
        if not rest:
            return None
        bits = _even_against(pivots, rest.bit_length() - 1)
        chosen = np.array([bits >> row & 1 for row in range(len(is_equation) + 1)])
        uneven = np.flatnonzero(chosen[odd_rows].sum(1) % 2)
        if not len(uneven):
            return chosen
        columns = uneven[:: 1 + len(uneven) // _AT_A_TIME]


def with_cut(program: Program, chosen: Ints) -> Program:
    """Add half the sum of the chosen rows, rounded down, which cuts off no integer solution."""
    rows = len(program.lower)
    entries = (chosen[program.rows] * program.entries).sum(1, keepdims=True) // 2
    upper = program.upper[chosen[:-1] > 0].sum() // 2
    lower = entries.min(initial=0) * rows  # a solution has fewer columns than there are rows
    new_row = np.full(entries.shape, rows, np.int32)
    return program.with_rows(new_row, entries, np.array([lower]), np.array([upper]))
