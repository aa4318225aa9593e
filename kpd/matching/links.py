"""A graph in the shape that listing needs. A link is all the arcs from one vertex to another."""

from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.matching.graph import Graph
from kpd.matching.levels import Details


class Links(NamedTuple):
    """The links in compressed rows. In a `first…` array, group i runs from entry i to i + 1."""

    first: Ints  # by vertex: its links, in order of head
    head: Ints
    first_in: Ints  # by vertex: the links into it, in the next two
    in_link: Ints
    in_tail: Ints
    first_arc: Ints  # by link, in the next four
    arc: Ints  # its index in the graph
    weight: Floats
    forced: Bools
    age: Floats  # of its donor; empty if ages are not known
    first_donor: Ints  # by vertex, in `donor_age`
    donor_age: Floats
    counted: Bools  # by pair
    caps: Ints  # [0, v] for cycles through v, and [1, v] for chains


def _firsts(groups: Ints, count: int) -> Ints:
    """Return where each group starts once the items are sorted, and where the last one ends."""
    firsts = np.zeros(count + 1, np.int64)
    np.bincount(groups, minlength=count).cumsum(out=firsts[1:])
    return firsts


def _order(vertices: Ints, count: int) -> Ints:
    small = vertices.astype(np.uint16) if count < 2**16 else vertices  # for a radix sort
    return small.argsort(kind="stable")


def make_links(
    graph: Graph, details: Details, caps: tuple[int, int], forced: Bools | None
) -> Links:
    size = graph.size
    ends = graph.source.astype(np.int64) * size + graph.target
    arcs = ends.argsort(kind="stable")
    ends = ends.take(arcs)
    starts_link = np.ones(len(arcs) + 1, np.bool_)
    starts_link[1:-1] = ends[1:] != ends[:-1]
    first_arc = np.flatnonzero(starts_link)
    leading = arcs.take(first_arc[:-1])
    tail = graph.source.take(leading).astype(np.int64)
    head = graph.target.take(leading).astype(np.int64)
    in_link = _order(head, size)
    age = donor_age = np.zeros(0)
    if details.age is not None:
        age = details.age[details.donor[arcs]].astype(float)
        donor_age = details.age[_order(details.owner, size)].astype(float)
    return Links(
        first=_firsts(tail, size),
        head=head,
        first_in=_firsts(head, size),
        in_link=in_link,
        in_tail=tail.take(in_link),
        first_arc=first_arc,
        arc=arcs,
        weight=graph.weight.take(arcs).astype(float),
        forced=np.zeros(len(arcs), np.bool_) if forced is None else forced.take(arcs),
        age=age,
        first_donor=_firsts(details.owner, size),
        donor_age=donor_age,
        counted=np.array(details.counted, np.bool_),
        caps=graph.cap_table(caps),
    )
