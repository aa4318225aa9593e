"""A user's table of HLA frequencies, from which cPRA is computed."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.io.cells.finding import Sheets
from kpd.io.cells.input_file import InputFile
from kpd.io.cells.tables import InputTable, name_columns, words
from kpd.io.cells.values import shown, within
from kpd.pools.hla.antigens import Antigen
from kpd.pools.hla.cpra import Frequencies, RowKind
from kpd.pools.registry.hla_cells import listed_names

_FIRST_HEADINGS = {"antigen", "antigens", "haplotype", "haplotypes", "allele", "alleles", "hla"}
_LEAST_SUM = 0.9
_MOST_SUM = 1.05


def _fit(header: list[str]) -> bool:
    first = set(words(header[0]))
    return bool(first) and first <= _FIRST_HEADINGS and any(header[1:])


def _table(source: InputFile) -> InputTable:
    sheets = Sheets(source)
    tables = sheets.take(_fit)
    if len(tables) != 1 or not tables[0].cells:
        raise source.error(
            "a table of frequencies starts with a column headed Antigens, and has a column of "
            "frequencies for each population group"
        )
    sheets.check_unused()
    numbered = [str(place) if heading else None for place, heading in enumerate(tables[0].header)]
    return name_columns(tables[0], numbered)


@lru_cache(maxsize=4096)
def _named(word: str) -> list[Antigen]:
    listed = listed_names(word, is_typing=True)
    return list({each.antigen.label: each.antigen for each in reversed(listed)}.values())


def _haplotypes(table: InputTable) -> list[dict[str, Antigen]]:
    """Return each row's antigens, keyed by locus."""
    haplotypes = []
    seen = set()
    for line, cells in table.cells:
        with table.at(line, table.header[0]):
            antigens = [antigen for word in cells[0].split() for antigen in _named(word)]
            by_locus = {antigen.locus: antigen for antigen in antigens}
            if not antigens or len(by_locus) < len(antigens):
                raise ValueError(f"{shown(cells[0])} is not one antigen for each of its loci")
            meaning = frozenset((each.locus, each.number, each.allele) for each in antigens)
            if meaning in seen:
                raise ValueError(f"{shown(cells[0])} is repeated")
        seen.add(meaning)
        haplotypes.append(by_locus)
    return haplotypes


def _share(table: InputTable, cell: str) -> float:
    if cell.endswith("%"):
        return within(table.plain(cell[:-1].strip()), "frequency", 100) / 100
    return within(table.plain(cell or "0"), "frequency", 1)


def _shares(table: InputTable, columns: list[int]) -> Floats:
    known: dict[str, float] = {}
    for line, cells in table.cells:
        for column in columns:
            if cells[column] not in known:
                with table.at(line, table.header[column]):
                    known[cells[column]] = _share(table, cells[column])
    return np.array([[known[cells[column]] for column in columns] for _, cells in table.cells])


def _weights(table: InputTable, groups: list[str], given: Sequence[float] | None) -> Floats:
    weights = [1.0] if given is None else list(given)
    if len(weights) != len(groups):
        raise table.error(
            f"give --frequency-weights one weight for each of {', '.join(map(repr, groups))}, "
            "in that order and with commas between them"
        )
    if min(weights) < 0 or not 0 < sum(weights) < math.inf:
        raise table.source.error("--frequency-weights must be 0 or more, and not all 0")
    return np.array([weight / sum(weights) for weight in weights])


def _layout(source: InputFile, loci: list[str], kinds: set[tuple[str, ...]]) -> RowKind:
    """Tell what the table's rows are. `kinds` has the loci of each kind of row."""
    if all(len(kind) == 1 for kind in kinds):
        return RowKind.ANTIGENS
    if len(kinds) == 1:
        return RowKind.HAPLOTYPES
    for size in range(1, len(loci) + 1):
        for kind in combinations(loci, size):
            if kind not in kinds:
                raise source.error(
                    f"no row is for just {' and '.join(kind)}; list single antigens, or whole "
                    "haplotypes, or every combination of the loci"
                )
    return RowKind.COMBINATIONS


def _check_sums(source: InputFile, layout: RowKind, kind: tuple[str, ...], sums: Floats) -> None:
    """Check that the frequencies of one kind of row sum to about 1 in each population group."""
    if sums.max() <= _MOST_SUM and sums.min() >= _LEAST_SUM:
        return
    worst = sums.max() if sums.max() > _MOST_SUM else sums.min()
    cause = f"the frequencies at {' and '.join(kind)} sum to {worst:.3g}, and not to 1"
    if layout is not RowKind.ANTIGENS or worst > _MOST_SUM:
        raise source.error(f"{cause}; give the share of haplotypes, not of people, and all rows")
    source.warn(f"{cause}; an antigen that has no row adds nothing to a cPRA")


def _places(haplotypes: list[dict[str, Antigen]], loci: list[str]) -> tuple[list[Antigen], Ints]:
    places: dict[Antigen, int] = {}
    rows = [
        [places.setdefault(row[locus], len(places)) if locus in row else -1 for locus in loci]
        for row in haplotypes
    ]
    return list(places), np.array(rows)


def read_frequencies(source: InputFile, weights: Sequence[float] | None) -> Frequencies:
    table = _table(source)
    columns = [place for place, heading in enumerate(table.header) if place and heading]
    group_weights = _weights(table, [table.header[column] for column in columns], weights)
    haplotypes = _haplotypes(table)
    shares = _shares(table, columns)
    rows_by_kind: dict[tuple[str, ...], list[int]] = {}
    for place, haplotype in enumerate(haplotypes):
        rows_by_kind.setdefault(tuple(sorted(haplotype)), []).append(place)
    loci = sorted({locus for kind in rows_by_kind for locus in kind})
    layout = _layout(source, loci, set(rows_by_kind))
    for kind, places in rows_by_kind.items():
        _check_sums(source, layout, kind, shares[places].sum(axis=0))
    antigens, rows = _places(haplotypes, loci)
    return Frequencies(layout, loci, antigens, rows, shares, group_weights)
