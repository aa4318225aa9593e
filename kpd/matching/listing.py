"""Lists every short exchange, with its value at each level of a ranking."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.errors import InputError
from kpd.jit import inner_kernel, kernel
from kpd.matching import levels
from kpd.matching.graph import Graph
from kpd.matching.levels import MEASURES, Details, Level
from kpd.matching.links import Links, make_links

MAX_PATHS = 4_000_000_000
MAX_EXCHANGES = 8_000_000
_FULL = -1
_TOO_LONG = -2


class Listing(NamedTuple):
    """The exchanges, as rows padded with -1.

    Among exchanges on the same vertices, those that are not the best are mostly dropped.
    """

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
def _keep_best(
    links: Links, walk: _Walk, size: int, ranks: Ints, found: Listing, row: int, is_new: bool
) -> None:
    """Try each choice of donors, and write it into `row` if it beats what is there."""
    for step in range(size):
        walk.arcs[step] = links.first_arc[walk.links[step]]
    turned = 0
    while turned < size:
        forced, score = 0, 0.0
        for step in range(size):
            forced += links.forced[walk.arcs[step]]
            score += links.weight[walk.arcs[step]]
        walk.measures[levels.FORCED], walk.measures[levels.SCORE] = forced, score
        if len(links.age):
            walk.measures[levels.UK_SCORE] = score + _points_for_ages(links, walk, size)
        lead = 1.0 if is_new else 0.0
        for level in range(len(ranks)):
            if abs(lead) < 1e-9:
                lead = ranks[level, 1] * walk.measures[ranks[level, 0]] - found.values[level, row]
        if lead >= 1e-9:
            for level in range(len(ranks)):
                found.values[level, row] = ranks[level, 1] * walk.measures[ranks[level, 0]]
            for step in range(found.arcs.shape[1]):
                found.arcs[row, step] = links.arc[walk.arcs[step]] if step < size else -1
                found.members[row, step] = walk.members[step]
        is_new, turned = False, 0
        while turned < size:
            walk.arcs[turned] += 1
            if walk.arcs[turned] < links.first_arc[walk.links[turned] + 1]:
                break
            walk.arcs[turned] = links.first_arc[walk.links[turned]]
            turned += 1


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
def _list(links: Links, walk: _Walk, ranks: Ints, found: Listing, recent: Ints, stop: Bools) -> int:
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
                if count == len(found.arcs):
                    return _FULL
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
                _keep_best(links, walk, size, ranks, found, row, row == count)
                count += row == count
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


def list_exchanges(
    graph: Graph,
    details: Details,
    ranking: Sequence[Level],
    caps: tuple[int, int],
    forced: Bools | None,
    stop: Bools,
) -> Listing | None:
    """Return every exchange within the caps with its values, or None if `stop` is set."""
    links = make_links(graph, details, caps, forced)
    width = max(caps[0], caps[1] + 1)
    vertices, chosen_links, arcs = np.empty((3, width + 2), np.int64)
    walk = _Walk(vertices, chosen_links, arcs, np.zeros(MEASURES), np.empty(width, np.int64))
    room = 4 * len(graph.weight)
    count = _FULL
    while count == _FULL:
        room = min(4 * room + 16, MAX_EXCHANGES)
        found = Listing(
            arcs=np.empty((room, width), np.int32),
            members=np.empty((room, width), np.int32),
            values=np.empty((len(ranking), room)),
        )
        recent = np.full(2 ** min(16, room.bit_length() // 2 + 1), room)
        count = _list(links, walk, np.array(ranking), found, recent, stop)
        if stop[0]:
            return None
        if count == _TOO_LONG or (count == _FULL and room == MAX_EXCHANGES):
            most = f"{MAX_EXCHANGES:,} exchanges" if count == _FULL else f"{MAX_PATHS:,} paths"
            raise InputError(f"a ranked objective cannot list more than {most}; lower the caps")
    members = _renumbered(found.members[:count], graph.size)
    return Listing(found.arcs[:count], members, found.values[:, :count])
