"""Arranges an experiment's rows for a reader. One rule serves ours and a user's alike.

- What is the same in every row goes into the caption.
- The swept key with the most values goes down the side, and the policies go across.
- Further keys become panels. The accounting and the programme are always panels.
- If a panel lacks most of the policies, they swap places with the values, unless that is wider.
- Policies that were not run at the same values go down the side, with those values.
- If nothing goes across and three things vary, the last swept key goes across.
- A key that is only switched on and off is no sweep, so its cases are rows.
- With no sweep, the paper's algorithms and any other policies each get a panel.
"""

import math
from collections import Counter
from dataclasses import replace

from kpd.io.tables import ACCOUNTING, ACCOUNTING_TITLES, Cell, Row, Table, show
from kpd.io.words import listed
from kpd.measures.columns import RATE
from kpd.measures.results import CaseResult
from kpd.measures.tables import SYMBOLS, case_labels
from kpd.study.paper.published import PARAMETERS
from kpd.study.paper.tables import published_values

_W = "altruist_weight"
_NAMES = ("programme", "variant", "policy")  # columns whose values need no heading to be understood
_ONLY_PANELS = ("programme", ACCOUNTING)
_PANEL = "panel of the row"
_ACROSS = "across the page"
_PAPERS, _ADDED = "The paper's algorithms", "Policies that we added"
_MOST_ACROSS = 6  # columns of numbers in a cross-table, unless it has only one measure


class Arrangement:
    """Where each of the columns that tell some cases apart is printed."""

    def __init__(self, cases: list[CaseResult], sweep: bool = True) -> None:
        """Without `sweep`, nothing goes across, and each case is a row."""
        self.cases = cases
        self.headings, self.rows = case_labels(cases)
        self.headings.pop("seeds", None)  # the note on the intervals states them
        self.references = [outcome.case.about.reference for outcome in cases]
        varying = [key for key in self.headings if len(self._values(key)) > 1]
        if len(self._values("policy", _W)) == self._policies:
            varying = [key for key in varying if key != _W]  # each policy has its own W
        self.constant = [key for key in self.headings if key not in varying]
        self.panels = [key for key in _ONLY_PANELS if key in varying]
        self.across: list[str] = []  # one key at most
        self.swept = [key for key in varying if key not in ("policy", *_ONLY_PANELS)]
        if sweep and not all(map(self._is_switch, self.swept)):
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
            if self._has_sparse_panel() and len(self._values(swept[0])) <= self._policies:
                self.side, self.across = self.across, self.side
            return
        if several_policies:
            self.side.insert(0, "policy")
        if swept[1:] and len(self.side) + len(self.panels) > 2:
            self.across = [self.panels.pop()]

    def _values(self, *keys: str) -> list[tuple[Cell, ...]]:
        return list(dict.fromkeys(tuple(row[key] for key in keys) for row in self.rows))

    def _is_switch(self, key: str) -> bool:
        return set(self._values(key)) == {("true",), ("false",)}

    def _is_shared(self, key: str) -> bool:
        """Whether several policies were run at most of a key's values."""
        policies = Counter(value for value, _ in self._values(key, "policy"))
        return 2 * sum(count > 1 for count in policies.values()) > len(policies)

    @property
    def _policies(self) -> int:
        return len(self._values("policy"))

    @property
    def _is_turned(self) -> bool:
        """Whether the policies go down the side, and the swept values across."""
        return self.side == ["policy"] and bool(self.across)

    def _has_sparse_panel(self) -> bool:
        """Whether some panel has fewer than half of the policies."""
        sizes = Counter(values[1:] for values in self._values("policy", *self.panels))
        return 2 * min(sizes.values()) < self._policies

    def _origins(self) -> dict[Cell, str]:
        """Return each policy's panel, if only policies vary and each origin has several."""
        origins = {
            row["policy"]: _PAPERS if published_values(outcome) else _ADDED
            for row, outcome in zip(self.rows, self.cases, strict=True)
        }
        counts = Counter(origins.values())
        if self.swept or self.panels or min(counts[_PAPERS], counts[_ADDED]) < 2:
            return {}
        return origins

    def _own_weights(self) -> dict[Cell, Cell]:
        """Return each policy's own W, if W goes across and some would have a column alone."""
        if not (self._is_turned and self.across == [_W]):
            return {}
        own_weights: dict[Cell, Cell] = {o.name: o.weight for o in self.cases if o.is_own}
        return own_weights if any(map(self._is_alone, own_weights.values())) else {}

    def _is_alone(self, weight: Cell) -> bool:
        """Whether only one policy was run with this W."""
        return sum(each == weight for each, _ in self._values(_W, "policy")) == 1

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
        accountings = {outcome.accounting for outcome in self.cases}
        if ACCOUNTING not in self.headings and len(accountings) == 1:
            sentences.append(ACCOUNTING_TITLES[accountings.pop()])
        if _W in self.constant:
            weights = [f"{show(w, 0)} for {name}" for name, w in self._values("policy", _W) if w]
            if weights:
                sentences.append(f"W is {listed(weights)}")
        own_weights = [f"{show(w, 0)} for {name}" for name, w in self._own_weights().items()]
        if own_weights:
            sentences.append(f"Own W is {listed(own_weights)}")
        if RATE in self.swept:
            _, rate = PARAMETERS[RATE]
            sentences.append(f"The paper takes {rate:.2f} altruists per period for Canada")
        return sentences

    def _definitions(self) -> dict[str, tuple[str, ...]]:
        """Define each symbol that the table or its caption uses, and the period of a rate."""
        keys = [key for key in self.headings if key != _W or any(row[_W] for row in self.rows)]
        definitions: dict[str, tuple[str, ...]] = {k: (SYMBOLS[k],) for k in keys if k in SYMBOLS}
        if _W in self.side and (None,) in self._values(_W):
            definitions[_W] = (SYMBOLS[_W], "A policy with a dash has no single W")
        months = {outcome.settings.programme.period_months for outcome in self.cases}
        for key in keys:
            if self.headings[key].endswith("per period") and len(months) == 1:
                definitions[key] = (f"A period is {min(months):g} months",)
        return definitions

    def _decimals(self) -> dict[str, int]:
        """Round a swept number to two decimals, if it has more and no value needs them."""
        key = self.side[-1]
        numbers = [value for (value,) in self._values(key) if isinstance(value, float)]
        rounded = {round(number, 2) for number in numbers}
        is_needed = len(rounded) < len(numbers) or any(0 < abs(number) < 1 for number in numbers)
        return {} if is_needed or rounded == set(numbers) else {key: 2}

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
        key = self.across[0] if self._is_turned else self.side[-1]
        values = [value for (value,) in self._values(key)]
        numbers = [value for value in values if isinstance(value, float)]
        if key not in self.swept or numbers != values:
            return rows
        values = [*sorted(numbers, reverse=numbers[0] > numbers[1])]
        outer = [] if self._is_turned else [*self.panels, *self.side[:-1]]
        blocks = self._values(*outer)

        def rank(row: Row) -> tuple[int, int]:
            return blocks.index(tuple(row[each] for each in outer)), values.index(row[key])

        return sorted(rows, key=rank)

    def _placed(self, rows: list[Row]) -> list[Row]:
        """Return the rows in order, each with its panel and its heading across the page."""
        rows = [
            row | {_PANEL: self._title(row, self.panels), _ACROSS: self._title(row, self.across)}
            for row in self._in_order(rows)
        ]
        origins = self._origins()
        if origins:
            rows = [row | {_PANEL: origins[row["policy"]]} for row in rows]
            return sorted(rows, key=lambda row: row[_PANEL] != _PAPERS)
        own_weights = self._own_weights().items()
        at_own = [row for row in rows if (row["policy"], row[_W]) in own_weights]
        others = [row for row in rows if not (row in at_own and self._is_alone(row[_W]))]
        return others + [row | {_ACROSS: "Own W"} for row in at_own]

    def part(self, table: Table, columns: list[str], caption: str) -> Table:
        """Arrange some columns of a table whose rows have these cases' labels."""
        headings = {key: table.headings[key] for key in self.side}
        if self.across:
            headings[_ACROSS] = ""
        headings |= {key: table.headings[key] for key in columns}
        return replace(
            table,
            caption=caption,
            constants=self._constants(),
            headings=headings,
            definitions=self._definitions(),
            decimals=self._decimals(),
            rows=self._placed(table.rows),
            panel=_PANEL if self.panels or self._origins() else "",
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
