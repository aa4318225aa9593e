"""Lists every short exchange, with its value at each level of a ranking."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.errors import InputError
from kpd.matching.graph import ArcIndex, Graph
from kpd.matching.levels import Batch, Details, Level

MAX_PATHS = 20_000_000
MAX_EXCHANGES = 2_000_000


class Listing(NamedTuple):
    """Of the exchanges among the same vertices, only the best. Rows are filled up with -1."""

    arcs: Ints
    members: Ints
    values: Floats  # by level, to be maximised


def _check(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"a ranked objective cannot list more than {limit:,} {what}; lower the caps"
        )


def _paths(
    graph: Graph, details: Details, arc: ArcIndex, caps: tuple[int, int]
) -> Iterator[tuple[bool, Ints]]:
    """Chains and cycles as rows of donors, each of whom gives to the next one's recipient."""
    owner, pairs = details.owner, graph.pairs
    paired = np.flatnonzero(owner < pairs)
    by_owner = np.argsort(owner, kind="stable")
    starts = np.searchsorted(owner[by_owner], np.arange(pairs + 1))
    counts = np.diff(starts)[graph.target]
    _check(counts.sum(), MAX_PATHS, "paths")
    step = np.repeat(np.arange(len(counts)), counts)
    giver = details.donor[step]
    taker = by_owner[np.arange(len(step)) + (starts[graph.target] - counts.cumsum() + counts)[step]]
    order = np.lexsort((taker, giver))
    taker = taker[order]
    first = np.searchsorted(giver[order], np.arange(len(owner) + 1))
    for chain, paths in ((True, np.flatnonzero(owner >= pairs)), (False, paired)):
        paths = paths[:, None]
        for _ in range(caps[1] if chain else caps[0] - 1):
            counts = np.diff(first)[paths[:, -1]]
            _check(counts.sum(), MAX_PATHS, "paths")
            row = np.repeat(np.arange(len(paths)), counts)
            after = taker[
                np.arange(len(row)) + (first[paths[:, -1]] - counts.cumsum() + counts)[row]
            ]
            fresh = np.ones(len(row), bool) if chain else owner[after] > owner[paths[row, 0]]
            for column in paths.T[1:]:
                fresh &= owner[column][row] != owner[after]
            paths = np.column_stack((paths[row[fresh]], after[fresh]))
            closed = paths if chain else paths[arc.find(paths[:, -1], owner[paths[:, 0]]) >= 0]
            yield chain, closed if chain else np.column_stack((closed, closed[:, 0]))


def list_exchanges(
    graph: Graph, details: Details, levels: Sequence[Level], caps: tuple[int, int]
) -> Listing:
    arc = ArcIndex(details.donor, graph.target, graph.size)
    adjacent = ArcIndex(graph.source, graph.target, graph.size)
    width = max(caps[0], caps[1] + 1)
    parts = [Listing(*np.zeros((2, 0, width), np.int64), np.zeros((0, len(levels))))]  # type: ignore[call-arg]
    for chain, donors in _paths(graph, details, arc, caps):
        size = donors.shape[1] - 1
        own_caps = graph.own_caps(chain)
        if own_caps is not None:
            donors = donors[(own_caps[details.owner[donors]] >= size).all(1)]
        vertices = details.owner[donors]
        arcs, members = np.full((2, len(donors), width), -1)
        arcs[:, :size] = arc.find(donors[:, :-1], vertices[:, 1:])
        members[:, : size + chain] = np.sort(vertices[:, : size + chain])
        batch = Batch(
            chain,
            size,
            vertices,
            donors,
            arcs[:, :size],
            graph.weight[arcs[:, :size]],
            adjacent,
            details,
        )
        values = np.empty((len(donors), len(levels)))
        for column, level in enumerate(levels):
            values[:, column] = level.sense * np.asarray(level.value(batch), float)
        parts.append(Listing(arcs, members, values))
    arcs, members, values = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort((*-values.round(9).T[::-1], *members.T))
    best = order[np.diff(members[order], axis=0, prepend=-2).any(1)]
    _check(len(best), MAX_EXCHANGES, "exchanges")
    return Listing(arcs[best], members[best], values[best])
