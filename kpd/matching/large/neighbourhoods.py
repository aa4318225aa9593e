"""Chooses the parts of a large pool that are solved together."""

from collections.abc import Iterator

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.matching.colgen.promising import NOISE
from kpd.matching.large.parts import Parts

_DONORS = 2  # that a vertex with a loss brings into its part
_RANDOM_SHARE = 0.3  # of a part, at least
_TIE_BREAK = 1e-6
_NO_ARC = 10.0  # a slack that stands for a missing arc


def first_parts(parts: Parts, size: int, rng: np.random.Generator) -> Iterator[Bools]:
    """Split the pool along the assignment's cycles, so that most patients stay with their donor."""
    donor = parts.relaxed.donor.tolist()
    unmatched = parts.relaxed.donor == np.arange(len(donor))
    seen = unmatched.copy()
    order = []
    for vertex in rng.permutation(len(donor)).tolist():
        while not seen[vertex]:
            seen[vertex] = True
            order.append(vertex)
            vertex = donor[vertex]
    count = -(-len(donor) // size)
    stretches = np.array_split(np.array(order, np.int64), count)
    spares = np.array_split(rng.permutation(np.flatnonzero(unmatched)), count)
    for stretch, spare in zip(stretches, spares, strict=True):
        free = np.zeros(len(donor), np.bool_)
        free[stretch] = free[spare] = True
        yield free


def _best_donors(parts: Parts, vertex: int, rng: np.random.Generator) -> list[int]:
    """Return a few donors of least slack, each with the donor that best completes an exchange."""
    net = parts.net
    slack = parts.relaxed.slack
    leaving = parts.adjacency.out_of(np.array([vertex]))
    to_complete = np.full(net.size, _NO_ARC)
    to_complete[net.target[leaving]] = slack[leaving]
    to_complete[net.pairs :] = to_complete[vertex] = 0.0

    def least(arcs: Ints, further: Floats | float, count: int) -> list[int]:
        loss = slack[arcs] + further + _TIE_BREAK * rng.random(len(arcs))
        return list(net.source[arcs[loss.argsort()[:count]]])

    donors = least(parts.adjacency.into(vertex), 0.0, _DONORS)
    for donor in donors.copy():
        arcs = parts.adjacency.into(donor)
        donors += least(arcs, to_complete[net.source[arcs]], 1)
    return donors


def with_random_groups(parts: Parts, free: Bools, count: float, rng: np.random.Generator) -> Bools:
    """Return the `free` vertices, and groups drawn at random with about `count` more."""
    others = rng.permutation(np.unique(parts.group[~free]))
    sizes = np.bincount(parts.group)[others]
    return free | np.isin(parts.group, others[sizes.cumsum() <= count])


def around_losses(parts: Parts, size: int, rng: np.random.Generator) -> Bools:
    """Return a part of about `size` vertices, around some of the groups that have a loss."""
    group = parts.group
    sizes = np.bincount(group)
    losing = rng.permutation(np.flatnonzero(parts.losses() > NOISE))[: size // 5]
    chosen = np.zeros(len(sizes), np.bool_)
    chosen[losing[sizes[losing].cumsum() <= size / 2]] = True
    for number in losing:
        if sizes[chosen].sum() > (1 - _RANDOM_SHARE) * size:
            break
        chosen[number] = True
        for vertex in np.flatnonzero(group == number).tolist():
            chosen[group[_best_donors(parts, vertex, rng)]] = True
    room = max(size - sizes[chosen].sum(), _RANDOM_SHARE * size)
    return with_random_groups(parts, chosen[group], room, rng)
