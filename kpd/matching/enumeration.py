"""Puts listed exchanges together without a solver: greedily, or in every way."""

from collections.abc import Iterable, Iterator

import numpy as np

from kpd.arrays import Ints
from kpd.matching.listing import Listing


def greedy(listing: Listing, order: Ints) -> Ints:
    """Return a greedy matching, for when a limit ends the search before it has found one."""
    used: set[int] = set()
    chosen = []
    for column in order.tolist():
        members = set(listing.members[column].tolist()) - {-1}
        if used.isdisjoint(members):
            used |= members
            chosen.append(column)
    return np.array(chosen, np.int64)


def all_matchings(listing: Listing) -> Iterator[frozenset[int]]:
    """Yield the columns of every matching. Each new column joins those before it that it can."""
    matchings: list[tuple[set[int], frozenset[int]]] = [(set(), frozenset())]
    yield frozenset()
    for column, row in enumerate(listing.members):
        members = set(row.tolist()) - {-1}
        for used, chosen in matchings.copy():
            if not used & members:
                matchings.append((used | members, chosen | {column}))
                yield chosen | {column}


def in_rank(listing: Listing, matchings: Iterable[frozenset[int]]) -> list[Ints]:
    """Return the columns of these matchings, best first."""
    values = listing.values.tolist()

    def totals(chosen: list[int]) -> list[float]:
        return [round(sum(level[column] for column in chosen), 7) for level in values]

    ranking = sorted(map(sorted, matchings), key=totals, reverse=True)
    return [np.array(chosen, np.int64) for chosen in ranking]
