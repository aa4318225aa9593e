"""A network's arcs by their ends, so that work on a few vertices need not read every arc."""

import numpy as np

from kpd.arrays import Bools, Ints
from kpd.matching.colgen.network import Network


class Adjacency:
    """Finds the arcs at given vertices, as indices into the network's arrays."""

    def __init__(self, net: Network) -> None:
        self._net = net
        vertices = np.arange(net.size + 1, dtype=np.uint32)
        self._first_out = net.source.searchsorted(vertices)
        # NumPy sorts 16-bit keys in linear time.
        keys = net.target.astype(np.min_scalar_type(net.size))
        self._by_target = keys.argsort(kind="stable")
        self._first_in = np.append(0, np.bincount(keys, minlength=net.size).cumsum())

    def into(self, vertex: int) -> Ints:
        return self._by_target[self._first_in[vertex] : self._first_in[vertex + 1]]

    def out_of(self, vertices: Ints) -> Ints:
        """Return the arcs that leave these vertices, in the vertices' order."""
        first = self._first_out[vertices]
        counts = self._first_out[vertices + 1] - first
        offsets = first - (counts.cumsum() - counts)
        return np.asarray(offsets.repeat(counts) + np.arange(counts.sum()))

    def among(self, vertices: Bools) -> Ints:
        arcs = self.out_of(np.flatnonzero(vertices))
        return np.asarray(arcs[vertices[self._net.target[arcs]]])
