"""Chooses more exchanges for CBC's shortlist, by their losses at the LP's dual prices.

An exchange's loss is the negative of its reduced cost.
"""

from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.matching.colgen.network import Network, both_ways
from kpd.matching.colgen.promising import LONGEST_LISTED, NOISE, Promising, list_walks
from kpd.matching.graph import Route

_MOST_LISTED = 200_000


class Proposal(NamedTuple):
    """The exchanges, and the arcs of further chains, among which CBC is to choose."""

    exchanges: list[Route]
    chain_steps: Bools | None = None  # [place, arc], for chains that are too many to list
    is_complete: bool = False  # whether every better matching can be made from these


def _best_first(walks: Ints, net: Network, price: Floats) -> Ints:
    """Sort walks by their loss, and keep only the best of those through the same vertices."""
    walks = walks[np.random.default_rng(len(walks)).permutation(len(walks))]  # to spread ties
    used = walks >= 0
    giver = net.source[walks[:, 0]].astype(np.int64)
    altruist = np.where(giver >= net.pairs, giver, -1)
    loss = np.where(used, (price[net.target] - net.weight)[walks], 0).sum(1)
    loss += np.where(altruist >= 0, price[giver], 0)
    patients = np.where(used, net.target[walks].astype(np.int64), -1)
    members = np.column_stack((np.sort(patients, axis=1), altruist))
    order = np.lexsort((loss, *members.T))
    is_first = np.diff(members[order], axis=0, prepend=-2).any(1)
    kept = np.sort(order[is_first])
    return np.asarray(walks[kept[loss[kept].round(9).argsort(kind="stable")]])


def _exchanges(walks: Ints) -> list[Route]:
    return [tuple(arc for arc in walk if arc >= 0) for walk in walks.tolist()]


def _sample(promising: Promising, chains: bool) -> Ints:
    """Return a sample of the promising cycles or chains.

    If all are too many, it has those with no loss, and failing that those on a random part of the
    arcs.
    """
    net = promising.net
    cap = min(promising.caps[chains], LONGEST_LISTED)
    found = np.empty((_MOST_LISTED, LONGEST_LISTED), np.int32)
    rng = np.random.default_rng(len(net.weight))
    live = np.ones(len(net.weight), np.bool_)
    gap = promising.gap
    while True:
        count = list_walks(net, both_ways(net, live), promising.price, gap, cap, chains, found)
        if count >= 0:
            return found[:count]
        if gap <= NOISE:
            live &= rng.random(len(live)) < 0.7
        gap = NOISE


def _everything(promising: Promising, most: float) -> Proposal | None:
    """Return all that could be in a better matching, or None if that is more than `most`."""
    if promising.cycles is None:
        return None
    walks = promising.cycles
    steps = np.zeros((promising.caps[1], len(promising.net.weight)), np.bool_)
    chains = promising.walks(True, _MOST_LISTED, promising.gap)
    if chains is not None:
        walks = np.concatenate((walks, chains))
    else:
        arcs, places = promising.steps(promising.gap)
        steps[places, arcs] = True
    walks = _best_first(walks, promising.net, promising.price)
    if len(walks) + steps.sum() > most:
        return None
    return Proposal(_exchanges(walks), steps if steps.any() else None, is_complete=True)


def propose(promising: Promising, most: float) -> Proposal:
    """Return all exchanges that could be in a better matching, if they are at most `most`.

    Otherwise return those that lose least at the prices. They can prove nothing, so fewer will do.
    """
    everything = _everything(promising, most)
    if everything is not None:
        return everything
    walks = np.concatenate([_sample(promising, chains) for chains in (False, True)])
    walks = _best_first(walks, promising.net, promising.price)
    return Proposal(_exchanges(walks[: int(min(most, _MOST_LISTED)) // 4]))
