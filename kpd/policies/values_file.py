"""The rows of a weights file of version 2, which holds the coefficients of the rule `values`."""

from itertools import product
from typing import NamedTuple

import numpy as np

from kpd.io.cells.tables import InputTable
from kpd.io.cells.values import blood_group, number, shown, whole
from kpd.people.groups import Group, ranges
from kpd.policies.values import ALTRUIST_TERMS, PAIR_TERMS, Values


class Term(NamedTuple):
    """The cells that say which number a row holds."""

    kind: str
    patient_group: str = ""
    donor_group: str = ""
    from_percent: int | str = ""
    to_percent: int | str = ""
    term: str = ""

    def __str__(self) -> str:
        return " ".join(str(cell) for cell in self if cell != "")


_PAIRS = [
    Term("pair", patient.name, donor.name, term=term)
    for patient, donor, term in product(Group, Group, PAIR_TERMS)
]
_ALTRUISTS = [
    Term("altruist", donor_group=donor.name, term=term)
    for donor, term in product(Group, ALTRUIST_TERMS)
]
_SINGLES = [Term("policy", term=name) for name in ("bridge_share", "fairness", "altruist_weight")]


def _bands(bands: list[tuple[int, int]]) -> list[Term]:
    return [Term("band", "", "", first, last, "share") for first, last in bands]


def value_rows(values: Values) -> list[tuple[object, ...]]:
    """Return a row for each number, with the cells of a `Term` and then the number."""
    terms = [*_PAIRS, *_ALTRUISTS, *_bands(ranges(values.last_percents)), *_SINGLES]
    singles = [getattr(values, single.term) for single in _SINGLES]
    numbers = [*values.pairs.flat, *values.altruists.flat, *values.band_shares, *singles]
    return [(*term, float(value)) for term, value in zip(terms, numbers, strict=True)]


def percent(table: InputTable, row: dict[str, str], column: str) -> int:
    return whole(table.plain(row[column].removesuffix("%")), column)


def check_bands(table: InputTable, bands: list[tuple[int, int]]) -> None:
    starts = [low for low, _ in bands]
    next_starts = [high + 1 for _, high in bands]
    if [*starts, 101] != [0, *next_starts] or any(low > high for low, high in bands):
        cause = f"the bands {shown(bands)} do not cover 0 to 100 percent exactly once"
        raise table.source.error(cause)


def _term(table: InputTable, row: dict[str, str]) -> Term:
    """Return the term that a row gives. Raise ValueError unless the rule has such a term."""

    def group(column: str) -> str:
        return Group(blood_group(row[column])).name if row[column] else ""

    def end(column: str) -> int | str:
        return percent(table, row, column) if row[column] else ""

    first, last = end("from_percent"), end("to_percent")
    groups = group("patient_group"), group("donor_group")
    term = Term(row["kind"].lower(), *groups, first, last, row.get("term", "").lower())
    known = [*_PAIRS, *_ALTRUISTS, *_SINGLES]
    if isinstance(first, int) and isinstance(last, int):
        known += _bands([(first, last)])
    if term not in known:
        raise ValueError(f"the rule values has no term {shown(str(term))}")
    return term


def read_values(table: InputTable) -> Values:
    """Return the policy in a table whose rows are all of version 2."""
    found: dict[Term, float] = {}
    for line, row in table.rows:
        with table.at(line):
            term = _term(table, row)
            if term in found:
                raise ValueError("this term is repeated")
            found[term] = number(table.plain(row["weight"]), "weight")
            if term.term.endswith("share") and not 0 <= found[term] <= 1:
                raise ValueError(f"a share is from 0 to 1, not {shown(row['weight'])}")

    def numbers(terms: list[Term]) -> list[float]:
        missing = [term for term in terms if term not in found]
        if missing:
            raise table.source.error(f"no row for {missing[0]}; is the file cut off?")
        return [found[term] for term in terms]

    pairs = np.reshape(numbers(_PAIRS), (len(Group), len(Group), -1))
    altruists = np.reshape(numbers(_ALTRUISTS), (len(Group), -1))
    bridge_share, fairness, altruist_weight = numbers(_SINGLES)
    bands = sorted((int(t.from_percent), int(t.to_percent)) for t in found if t.kind == "band")
    check_bands(table, bands)
    return Values(
        pairs=pairs,
        altruists=altruists,
        bridge_share=bridge_share,
        fairness=fairness,
        last_percents=tuple(last for _, last in bands),
        band_shares=tuple(numbers(_bands(bands))),
        altruist_weight=altruist_weight,
    )
