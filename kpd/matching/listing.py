"""Lists every short exchange, with its value at each level of a ranking.

Only the best exchange among the same vertices can be needed. The kernels drop most of the others as
they go, unless a function values whole exchanges. That must first see every order and every donor.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.errors import InputError
from kpd.jit import inner_kernel, kernel
from kpd.matching import levels
from kpd.matching.dominance import ROUNDING, undominated
from kpd.matching.graph import Graph
from kpd.matching.levels import MEASURES, Details, Level
from kpd.matching.links import Links, make_links

MAX_PATHS = 4_000_000_000
MAX_EXCHANGES = 8_000_000
_USUAL_WIDTH = 5  # vertices in a row
_FULL = -1
_TOO_LONG = -2


class Listing(NamedTuple):
    """The exchanges, as rows padded with -1."""

    arcs: Ints
    members: Ints  # numbered from 0 among the vertices that are on some exchange
    values: Floats  # [level, exchange], to be maximised

    @property
    def vertices(self) -> int:
        return int(self.members.max(initial=-1)) + 1


class _Walk(NamedTuple):
    """The exchange that the depth-first search has reached."""

    vertices: Ints  # one more than its arcs; in a cycle the last is the first
    links: Ints
    arcs: Ints  # one of each link's, as places in `Links`
    measures: Floats
    members: Ints  # its vertices in order of size, padded with -1


@inner_kernel
def _measure_shape(path: Ints, size: int, back_arcs: int, counted: Bools, found: Floats) -> None:
    """Fill in the measures that do not depend on which donors give."""
    transplants = 0
    for step in range(size):
        transplants += counted[path[step + 1]]
    found[levels.TWO_WAYS] = size <= 2 or back_arcs > 0
    found[levels.TRANSPLANTS] = transplants
    found[levels.THREE_WAYS] = size + (path[0] != path[size]) == 3
    found[levels.BACK_ARCS] = back_arcs
    found[levels.EXCHANGES] = 1


@inner_kernel
def _age_points(gap: float) -> float:
    """Return the UK's points for the difference in age between two donors."""
    return float(3 * (abs(gap) <= 20) + np.rint((70 - abs(gap)) ** 2) / 100_000)


@inner_kernel
def _points_for_ages(links: Links, walk: _Walk, size: int) -> float:
    """Return the sum of those points over the exchange's transplants."""
    points, last = 0.0, walk.vertices[size]
    for step in range(size):
        age = links.age[walk.arcs[step]]
        if step < size - 1 or last == walk.vertices[0]:
            points += _age_points(age - links.age[walk.arcs[(step + 1) % size]])
        else:  # a chain goes on with whichever of the last patient's donors suits best
            best = 0.0
            for donor in range(links.first_donor[last], links.first_donor[last + 1]):
                best = max(best, _age_points(age - links.donor_age[donor]))
            points += best
    return points


@inner_kernel
def _keep(
    links: Links,
    walk: _Walk,
    size: int,
    ranks: Ints,
    keeps_all: bool,
    found: Listing,
    row: int,
    count: int,
) -> int:
    """Try each choice of donors, and write it into `row` if it beats what is there.

    With `keeps_all`, each gets a new row. Return the number of rows in use, which was `count`.
    """
    for step in range(size):
        walk.arcs[step] = links.first_arc[walk.links[step]]
    turned = 0
    while turned < size:
        if count == len(found.arcs):
            return _FULL
        if keeps_all:
            row = count
        forced, score = 0, 0.0
        for step in range(size):
            forced += links.forced[walk.arcs[step]]
            score += links.weight[walk.arcs[step]]
        walk.measures[levels.FORCED], walk.measures[levels.SCORE] = forced, score
        if len(links.age):
            walk.measures[levels.UK_SCORE] = score + _points_for_ages(links, walk, size)
        lead = 1.0 if row == count else 0.0
        for level in range(len(ranks)):
            if abs(lead) < ROUNDING:
                lead = ranks[level, 1] * walk.measures[ranks[level, 0]] - found.values[level, row]
        if lead >= ROUNDING:
            for level in range(len(ranks)):
                found.values[level, row] = ranks[level, 1] * walk.measures[ranks[level, 0]]
            for step in range(found.arcs.shape[1]):
                found.arcs[row, step] = links.arc[walk.arcs[step]] if step < size else -1
                found.members[row, step] = walk.members[step]
        count += row == count
        turned = 0
        while turned < size:
            walk.arcs[turned] += 1
            if walk.arcs[turned] < links.first_arc[walk.links[turned] + 1]:
                break
            walk.arcs[turned] = links.first_arc[walk.links[turned]]
            turned += 1
    return count


@inner_kernel
def _row_for(path: Ints, length: int, members: Ints, listed: Ints, recent: Ints, count: int) -> int:
    """Return the row of a recent exchange among the same `length` vertices, or else `count`."""
    code = 0
    for place in range(len(members)):
        members[place] = -1
    for step in range(length):
        place, vertex = step, path[step]
        while place > 0 and members[place - 1] > vertex:
            members[place] = members[place - 1]
            place -= 1
        members[place] = vertex
        code += (vertex * vertex * 40503 + vertex * 2654435761) >> 7
    code &= len(recent) - 1
    same = recent[code] < count
    if same:
        for place in range(len(members)):
            same &= listed[recent[code], place] == members[place]
    if not same:
        recent[code] = count
    return int(recent[code])


@kernel
def _list(
    links: Links,
    walk: _Walk,
    ranks: Ints,
    keeps_all: bool,
    found: Listing,
    recent: Ints,
    stop: Bools,
) -> int:
    """List the exchanges in `found`, and return how many. A cycle starts at its lowest vertex."""
    path, vertices = walk.vertices, len(links.first) - 1
    marks = np.empty((3, vertices), np.int64)
    for v in range(vertices):
        marks[0, v] = marks[1, v] = marks[2, v] = -1
    closing = marks[0]  # each vertex's link to the origin
    led_to = marks[1]  # the origin, at each vertex to which it has a link
    leading = marks[2]  # path[1], at each vertex that has a link to it
    count = paths = 0
    marked = -1
    for origin in range(vertices):
        chain = origin >= len(links.counted)
        own_caps = links.caps[int(chain)]
        longest = own_caps[origin] if chain else own_caps[origin] - 1
        for i in range(links.first_in[origin], links.first_in[origin + 1]):
            closing[links.in_tail[i]] = links.in_link[i]
        for link in range(links.first[origin], links.first[origin + 1]):
            led_to[links.head[link]] = origin
        path[0], walk.links[0] = origin, links.first[origin + 1]
        depth = 0 if longest > 0 else -1
        lowest = -1 if chain else origin
        while depth >= 0:
            link, first = walk.links[depth] - 1, links.first[path[depth]]
            if not chain and depth + 1 == longest:  # most of the work: only a closing step will do
                while link >= first and closing[links.head[link]] < 0 and links.head[link] > lowest:
                    link -= 1
            paths += walk.links[depth] - link
            if paths > MAX_PATHS or stop[0]:
                return _TOO_LONG
            if link < first or links.head[link] <= lowest:
                depth -= 1
                continue
            walk.links[depth], vertex = link, links.head[link]
            path[depth + 1] = vertex
            size = depth + 2 - chain
            allowed = own_caps[vertex] >= size
            for step in range(depth + 1):
                allowed &= path[step] != vertex and own_caps[path[step]] >= size
            if allowed and (chain or closing[vertex] >= 0):
                path[depth + 2], walk.links[depth + 1] = origin, closing[vertex]
                back_arcs = 0
                if depth == 1:
                    if marked != path[1]:
                        marked = path[1]
                        for i in range(links.first_in[marked], links.first_in[marked + 1]):
                            leading[links.in_tail[i]] = marked
                    back_arcs = int(chain or closing[marked] >= 0) + (leading[vertex] == marked)
                    back_arcs += led_to[vertex] == origin
                _measure_shape(path, size, back_arcs, links.counted, walk.measures)
                row = _row_for(path, depth + 2, walk.members, found.members, recent, count)
                count = _keep(links, walk, size, ranks, keeps_all, found, row, count)
                if count == _FULL:
                    return _FULL
            if allowed and depth + 1 < longest:
                depth += 1
                walk.links[depth] = links.first[vertex + 1]
        for i in range(links.first_in[origin], links.first_in[origin + 1]):
            closing[links.in_tail[i]] = -1
    return count


def _renumbered(members: Ints, vertices: int) -> Ints:
    """Return the members numbered from 0 among the vertices that are in some exchange."""
    number = np.zeros(vertices + 1, np.int32)
    number[members] = 1
    number = number.cumsum(dtype=np.int32) - 1
    number[-1] = -1
    return np.asarray(number.take(members))


def _most_exchanges(caps: tuple[int, int]) -> int:
    """Return the limit on a listing. It falls as the rows grow wide, to bound the memory."""
    return MAX_EXCHANGES * _USUAL_WIDTH // max(caps[0], caps[1] + 1, _USUAL_WIDTH)


@dataclass(frozen=True)
class _Lister:
    """Lists the exchanges of one graph, within any caps."""

    graph: Graph
    details: Details
    ranking: Sequence[Level]
    forced: Bools | None
    stop: Bools
    every: bool

    def within(self, caps: tuple[int, int]) -> Listing | None:
        """Return the exchanges within these caps, or None if they are too many or it is stopped."""
        links = make_links(self.graph, self.details, caps, self.forced)
        width = max(caps[0], caps[1] + 1)
        vertices, chosen_links, arcs = np.empty((3, width + 2), np.int64)
        walk = _Walk(vertices, chosen_links, arcs, np.zeros(MEASURES), np.empty(width, np.int64))
        ranks = np.array([(level.measure, level.sense) for level in self.ranking])
        keeps_all = self.every or any(level.function for level in self.ranking)
        most = _most_exchanges(caps)
        room = 4 * len(self.graph.weight)
        while True:
            room = min(4 * room + 16, most)
            found = Listing(
                arcs=np.empty((room, width), np.int32),
                members=np.empty((room, width), np.int32),
                values=np.empty((len(ranks), room)),
            )
            recent = np.full(2 ** min(16, room.bit_length() // 2 + 1), room)
            count = _list(links, walk, ranks, keeps_all, found, recent, self.stop)
            if count >= 0:
                return Listing(found.arcs[:count], found.members[:count], found.values[:, :count])
            if count == _TOO_LONG or room == most:
                return None

    def _counts(self, rising: Iterable[tuple[int, int]]) -> list[int]:
        """Return the number of exchanges within each of these caps, until they are too many."""
        counts = []
        for caps in rising:
            listing = self.within(caps)
            if listing is None:
                break
            counts.append(len(listing.arcs))
        return counts

    def lower_caps(self, caps: tuple[int, int]) -> tuple[int, int]:
        """Return lower caps whose exchanges can be listed, with the lesser as high as it can be."""
        cycles = self._counts((cap, 0) for cap in range(caps[0] + 1))
        chains = self._counts((0, cap) for cap in range(caps[1] + 1))
        fitting = [
            (cycle, chain)
            for cycle, chain in product(range(len(cycles)), range(len(chains)))
            if cycles[cycle] + chains[chain] < _most_exchanges((cycle, chain))
            and (cycle, chain) != caps
        ]
        return max(fitting, key=lambda each: (min(each), sum(each), each), default=(0, 0))


def _valued(listing: Listing, ranking: Sequence[Level], every: bool) -> Listing:
    """Fill in the levels that functions give, and only then drop what no optimum needs."""
    for values, level in zip(listing.values, ranking, strict=True):
        if level.function:
            values[:] = level.function(listing.arcs)
    if every:
        return listing
    kept = undominated(listing.members, listing.values)
    return Listing(listing.arcs[kept], listing.members[kept], listing.values[:, kept])


def list_exchanges(
    graph: Graph,
    details: Details,
    ranking: Sequence[Level],
    caps: tuple[int, int],
    forced: Bools | None,
    stop: Bools,
    every: bool = False,
) -> Listing | None:
    """Return the exchanges within the caps with their values, or None if `stop` is set.

    With `every`, those that no optimum needs are listed too.
    """
    lister = _Lister(graph, details, ranking, forced, stop, every)
    caps = min(caps[0], graph.pairs), min(caps[1], graph.pairs)
    listing = lister.within(caps)
    if listing is None:
        cycle, chain = lister.lower_caps(caps)
        if stop[0]:
            return None
        raise InputError(
            f"objective: a round of {graph.pairs:,} pairs has too many exchanges to list (the "
            f"limit is {_most_exchanges(caps):,}); max_cycle {cycle} and max_chain {chain} would "
            "do for this one"
        )
    if len(listing.arcs) and any(level.function for level in ranking):
        listing = _valued(listing, ranking, every)
    return listing._replace(members=_renumbered(listing.members, graph.size))
