"""An integer program over listed exchanges, and a solver's answer to it."""

from typing import NamedTuple

import numpy as np

from kpd.arrays import Floats, Ints


class Program(NamedTuple):
    """A program that maximises over binary columns, with limits on each row.

    `rows` and `entries` have a line for each column. A row of -1 is no entry.
    """

    cost: Floats
    rows: Ints
    entries: Floats
    lower: Floats  # by row
    upper: Floats

    def part(self, columns: Ints) -> "Program":
        return Program(
            self.cost.take(columns),
            self.rows.take(columns, axis=0),
            self.entries.take(columns, axis=0),
            self.lower,
            self.upper,
        )

    def with_rows(self, rows: Ints, entries: Floats, lower: Floats, upper: Floats) -> "Program":
        """Give each column more entries, which may lie in the new rows of these limits."""
        return Program(
            self.cost,
            np.concatenate((self.rows, rows), axis=1, dtype=np.int32),
            np.concatenate((self.entries, entries), axis=1),
            np.concatenate((self.lower, lower)),
            np.concatenate((self.upper, upper)),
        )

    def with_value(self, least: float, most: float) -> "Program":
        """Return the program with a row that keeps its objective between these limits."""
        row = np.full((len(self.cost), 1), len(self.lower), np.int32)
        return self.with_rows(row, self.cost[:, None], np.array([least]), np.array([most]))


class Answer(NamedTuple):
    """A solver's result for a `Program`."""

    chosen: Ints | None  # the columns of the best solution, if one was found
    proven: bool  # whether the search ran to its end
    nodes: int = 0

    def renumbered(self, columns: Ints) -> "Answer":
        """Return the answer for the whole program, of which these columns were solved."""
        return self if self.chosen is None else self._replace(chosen=columns[self.chosen])
