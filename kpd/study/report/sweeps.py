"""Arranges an experiment's rows for a reader. One rule serves ours and a user's alike.

- What is the same in every row goes into the caption.
- The swept key with the most values goes down the side, and the policies go across.
- Further keys become panels. The accounting and the programme never go down the side.
- Policies that were not run at the same values go down the side too.
- If the policies do not go across and three things vary, the last of them goes across instead.
"""

import math
import re
from collections import Counter
from dataclasses import replace

from kpd.io.digits import decimals_by_precision, margin_of, without_interval
from kpd.io.tables import ACCOUNTING, ACCOUNTING_TITLES, Cell, Row, Table, show
from kpd.io.words import listed
from kpd.measures import own
from kpd.measures.results import CaseResult, Results
from kpd.measures.tables import (
    case_labels,
    cases_table,
    columns_of,
    composition_table,
    has_differences,
    measure_columns,
    notes_on,
)

_W = "altruist_weight"
_NAMES = ("programme", "variant", "policy")  # columns whose values need no heading to be understood
_ONLY_PANELS = ("programme", ACCOUNTING)
_PANEL = "panel of the row"
_ACROSS = "across the page"
_MOST_ACROSS = 6  # columns of numbers in a cross-table, unless it has only one measure


class Arrangement:
    """Where each of the columns that tell some cases apart is printed."""

    def __init__(self, cases: list[CaseResult], sweep: bool = True) -> None:
        """Without `sweep`, nothing goes across, and each case is a row."""
        self.headings, self.rows = case_labels(cases)
        self.headings.pop("seeds", None)  # the note on the intervals states them
        self.references = [outcome.case.about.reference for outcome in cases]
        varying = [key for key in self.headings if len(self._values(key)) > 1]
        if len(self._values("policy", _W)) == len(self._values("policy")):
            varying = [key for key in varying if key != _W]  # each policy has its own W
        self.constant = [key for key in self.headings if key not in varying]
        self.panels = [key for key in _ONLY_PANELS if key in varying]
        self.across: list[str] = []  # one key at most
        self.swept = [key for key in varying if key not in ("policy", *_ONLY_PANELS)]
        if self.swept and sweep:
            self._sweep("policy" in varying)
            return
        self.side = [key for key in self.headings if key in (*self.swept, "policy")]
        if _W not in self.side and any(row[_W] for row in self.rows):
            self.side.insert(self.side.index("policy") + 1, _W)
        self.constant = [key for key in self.constant if key not in self.side]

    def _sweep(self, several_policies: bool) -> None:
        swept = sorted(self.swept, key=lambda key: -len(self._values(key)))
        self.side = swept[:1]
        self.panels += sorted(swept[1:], key=lambda key: key == _W)
        if several_policies and self._is_shared(swept[0]):
            self.across = ["policy"]
            return
        if several_policies:
            self.side.insert(0, "policy")
        if len(self.side) + len(self.panels) > 2:
            self.across = [self.panels.pop()]

    def _values(self, *keys: str) -> list[tuple[Cell, ...]]:
        return list(dict.fromkeys(tuple(row[key] for key in keys) for row in self.rows))

    def _is_shared(self, key: str) -> bool:
        """Whether several policies were run at most of a key's values."""
        policies = Counter(value for value, _ in self._values(key, "policy"))
        return 2 * sum(count > 1 for count in policies.values()) > len(policies)

    def _title(self, row: Row, keys: list[str]) -> str:
        """Return a row's values of some keys in words, as in "Canada; C = 3"."""
        phrases = []
        for key in keys:
            if key == ACCOUNTING:
                phrases.append(ACCOUNTING_TITLES[str(row[key])])
            elif key in _NAMES:
                phrases.append(str(row[key]))
            elif row[key] is not None:
                phrases.append(f"{self.headings[key]} = {show(row[key], 0)}")
        return "; ".join(filter(None, phrases)) or "As configured"

    def _constants(self) -> list[str]:
        """Return the caption's sentences on what no row or column states."""
        first = self.rows[0]
        sentences = []
        for key in self.constant:
            if key in _NAMES:
                sentences.append(f"The {key} is {first[key]}")
            elif key != _W and first[key] is not None:
                sentences.append(self._title(first, [key]))
        if _W in self.constant:
            weights = [f"{show(w, 0)} for {name}" for name, w in self._values("policy", _W) if w]
            if weights:
                sentences.append(f"W is {listed(weights)}")
        return sentences

    def reference_note(self) -> str:
        """Say what each `difference` is from, by the values in which that case differs."""
        pairs = [
            (self.rows[at], self.rows[base])
            for at, base in enumerate(self.references)
            if base is not None
        ]
        keys = [key for key in self.headings if any(a[key] != b[key] for a, b in pairs)]
        if "variant" in keys:  # its name stands for its values
            keys = [key for key in keys if key in _NAMES]
        elif _W not in self.swept:
            keys = [key for key in keys if key != _W]
        names = [f"“{self._title(base, keys)}”" for _, base in pairs]
        if len(pairs) < len(self.rows):
            names.append("KPD")
        return f"Changes are from {listed(list(dict.fromkeys(names)), 'or')}."

    def _in_order(self, rows: list[Row]) -> list[Row]:
        """Sort a swept number, in the direction in which the config starts it."""
        key = self.side[-1]
        values = [value for (value,) in self._values(key)]
        numbers = [value for value in values if isinstance(value, float)]
        if key not in self.swept or numbers != values:
            return rows
        values = [*sorted(numbers, reverse=numbers[0] > numbers[1])]
        outer = [*self.panels, *self.side[:-1]]
        blocks = self._values(*outer)

        def rank(row: Row) -> tuple[int, int]:
            return blocks.index(tuple(row[each] for each in outer)), values.index(row[key])

        return sorted(rows, key=rank)

    def part(self, table: Table, columns: list[str], caption: str) -> Table:
        """Arrange some columns of a table whose rows have these cases' labels."""
        rows = [
            row | {_PANEL: self._title(row, self.panels), _ACROSS: self._title(row, self.across)}
            for row in self._in_order(table.rows)
        ]
        headings = {key: table.headings[key] for key in self.side}
        if self.across:
            headings[_ACROSS] = ""
        headings |= {key: table.headings[key] for key in columns}
        return replace(
            table,
            caption=caption,
            constants=self._constants(),
            headings=headings,
            rows=rows,
            panel=_PANEL if self.panels else "",
            across=_ACROSS if self.across else "",
            parts=[],
        )

    def in_groups(self, columns: list[str]) -> list[list[str]]:
        """Share the measures evenly among as few cross-tables as will fit across a page."""
        if not self.across:
            return [columns]
        most = max(1, _MOST_ACROSS // len(self._values(*self.across)))
        size = math.ceil(len(columns) / math.ceil(len(columns) / most))
        return [columns[start : start + size] for start in range(0, len(columns), size)]


def _is_constant(table: Table, key: str) -> bool:
    """Whether every row has the very same estimate, as with a bound that no policy changes."""
    first = table.rows[0][key]
    return margin_of(first) > 0 and all(row[key] == first for row in table.rows)


def _is_own(key: str, cases: list[CaseResult]) -> bool:
    """Whether a column is of a user's own measure, as `gini` and `difference(gini)` may be."""
    return any(
        own.PREFIX + name in cases[0].case.trials[0].series for name in re.findall(r"\w+", key)
    )


def _stated(table: Table, key: str) -> str:
    cell = table.rows[0][key]
    (digits,) = decimals_by_precision([cell])
    return f"{table.headings[key]}: {show(without_interval(cell), digits)}"


def experiment_table(results: Results, name: str, shown: list[str] | None = None) -> Table:
    """Return a row for each case, with the parts to print. `shown` replaces the columns."""
    cases = results.cases[name]
    table = cases_table(results, name, shown)
    arrangement = Arrangement(cases)
    measures = measure_columns(cases, shown or columns_of(results, name))
    wanted = () if shown else results.summaries[name].experiment.show
    groups = [(part.caption, [*measure_columns(cases, part.columns)]) for part in wanted]
    others = [key for key in measures if not any(key in columns for _, columns in groups)]
    if wanted:  # a measure that a user wrote and added is printed even so
        others = [key for key in others if _is_own(key, cases)]
    if others:
        groups += [("", columns) for columns in arrangement.in_groups(others)]
    for caption, columns in groups:
        constant = [key for key in columns if _is_constant(table, key)]
        if constant == columns:
            constant = []
        varying = [key for key in columns if key not in constant]
        part = arrangement.part(table, varying, caption or table.caption)
        part.constants += [_stated(table, key) for key in constant]
        changes = arrangement.reference_note() if has_differences(columns) else ""
        part.notes = notes_on([measures[key] for key in columns], changes)
        table.parts.append(part)
    return table


def queue_table(results: Results, name: str) -> Table:
    """Return a row for each class of patient in each case. The final pools are printed."""
    table = composition_table(results, name)
    arrangement = Arrangement(results.cases[name], sweep=False)
    for prefix, classes in (("cPRA", "cPRA band"), ("Group", "blood group")):
        rows = [row for row in table.rows if str(row["patients"]).startswith(prefix)]
        part = arrangement.part(
            replace(table, rows=rows), ["patients", "final_pool"], table.caption
        )
        part.headings["final_pool"] = f"The patients still waiting at the end, by {classes}"
        table.parts.append(replace(part, across="patients"))
    return table
