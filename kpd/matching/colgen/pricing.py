"""Column generation: find the cycles and chains that the duals make worth adding.

Pricing is dynamic programming over walks, so its cost is linear in the caps. A walk that repeats
a vertex covers that row twice. It may enter the LP, but never an integer solution, and the bound
is that of the position-indexed formulation.
"""

from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.jit import inner_kernel, kernel
from kpd.matching.colgen.basis import BASIC, COLUMNS, Lp
from kpd.matching.colgen.network import Lists, Network
from kpd.matching.colgen.simplex import drop_columns, optimise, update_duals

_WORTHWHILE = 4e-10
_SPARE_COLUMNS = 60
_BANNED = -0.01  # the cost of a column with a banned arc: any loss keeps it out of an optimum


class Limits(NamedTuple):
    """The caps, and when to stop before the LP is solved."""

    max_cycle: int
    max_chain: int
    cutoff: float  # once the bound is below this
    enough: float  # once the LP's value has reached this
    step: float  # once no multiple of this lies between the two
    effort: Floats  # once its one number, from which each pass takes its work, is used up
    stop: Bools  # once another thread sets its one flag
    hard: bool = False  # whether the pool is hard, as `optimise` uses it


@inner_kernel
def gains_to_close(into: Lists, price: Floats, start: int, cap: int, togo: Floats) -> None:
    """Set togo[k, v] to the best gain from v to `start` in at most k arcs, via higher vertices."""
    size = len(price)
    for v in range(size):
        togo[0, v] = -np.inf
    togo[0, start] = 0.0
    for k in range(1, cap):
        now, before = togo[k], togo[k - 1]
        for v in range(size):
            now[v] = before[v]
        for v in range(start, size):
            if before[v] > (togo[k - 2, v] if k > 1 else -np.inf):
                gain = before[v] - price[v]
                for i in range(np.uint64(into.first[v]), np.uint64(into.first[v + 1])):
                    u = into.other[i]
                    if u <= start:
                        break
                    now[u] = max(now[u], gain + into.weight[i])


@inner_kernel
def _gains_from_neighbours(
    lists: tuple[Lists, Lists], price: Floats, start: int, cap: int, togo: Floats
) -> None:
    """Do as `gains_to_close`, but fill the last line only for those to whom `start` can give."""
    out, into = lists
    if cap < 4:  # the lines are still sparse, and quicker to fill whole
        gains_to_close(into, price, start, cap, togo)
        return
    gains_to_close(into, price, start, cap - 1, togo)
    before = togo[cap - 2]
    for i in range(np.uint64(out.first[start]), np.uint64(out.first[start + 1])):
        u = out.other[i]
        best = before[u]
        if u > start:
            for j in range(np.uint64(out.first[u]), np.uint64(out.first[u + 1])):
                v = out.other[j]
                best = max(best, before[v] - price[v] + out.weight[j])
        togo[cap - 1, u] = best


@inner_kernel
def gains_to_extend(into: Lists, price: Floats, cap: int, togo: Floats) -> None:
    """Set togo[k, v] to the best gain of a walk from v with at most k arcs."""
    size = len(price)
    for v in range(size):
        togo[0, v] = 0.0
    for k in range(1, cap):
        now, before = togo[k], togo[k - 1]
        for v in range(size):
            now[v] = before[v]
        for v in range(size):
            gain = before[v] - price[v]
            if k == 1 or before[v] > togo[k - 2, v]:
                for i in range(np.uint64(into.first[v]), np.uint64(into.first[v + 1])):
                    u = into.other[i]
                    now[u] = max(now[u], gain + into.weight[i])


@inner_kernel
def finish_column(lp: Lp, quota_row: Ints, vertices: int) -> None:
    """Accept the next column, whose first rows hold its vertices, and add its quota rows."""
    column, length = lp.sizes[COLUMNS], vertices
    for i in range(vertices):
        row = quota_row[lp.rows[column, i]]
        if row >= 0:
            lp.rows[column, length], lp.arcs[column, length] = row, -1
            length += 1
    lp.length[column] = length
    lp.place[column] = -1
    lp.norm[column] = length + 1.0
    lp.sizes[COLUMNS] += 1


@inner_kernel
def _add_walks(
    lp: Lp,
    out: Lists,
    quota_row: Ints,
    price: Floats,
    penalty: Floats,
    togo: Floats,
    origin: int,
    cap: int,
    chain: bool,
    repeats: bool,
) -> float:
    """Add good walks from `origin` as columns, and return the best reduced cost of any walk.

    A penalty on the vertices of each new column steers the next walks elsewhere, since nearly
    disjoint columns cut the number of passes.
    """
    opening = -price[origin] if chain else 0.0
    best = 0.0
    for i in range(out.first[origin], out.first[origin + 1]):
        v = out.other[i]
        best = max(best, opening + out.weight[i] - price[v] + togo[cap - 1, v])
    for attempt in range(2):
        column = lp.sizes[COLUMNS]
        if best <= _WORTHWHILE or column == len(lp.cost):
            break
        rows = lp.rows[column]
        at = origin
        steps = np.int64(0)
        gain = opening
        paid = 0.0
        while steps < cap and (chain or steps == 0 or at != origin):
            top = _WORTHWHILE / 64 if chain and steps else -np.inf
            choice = np.int64(-1)
            for i in range(out.first[at], out.first[at + 1]):
                v = out.other[i]
                score = out.weight[i] - price[v] - penalty[v] + togo[cap - steps - 1, v]
                if score > top:
                    seen = False
                    if not repeats:
                        for j in range(steps):
                            seen |= rows[j] == v
                    if not seen:
                        top, choice = score, np.int64(i)
            if choice < 0:
                break
            at = out.other[choice]
            rows[steps], lp.arcs[column, steps] = at, out.arc[choice]
            gain += out.weight[choice] - price[at]
            if attempt and at != origin:
                paid += penalty[at]
            steps += 1
        if steps == 0 or not (chain or at == origin) or gain - paid <= _WORTHWHILE / 2:
            break
        if chain:
            rows[steps], lp.arcs[column, steps] = origin, -1
            steps += 1
        for j in range(steps):
            if rows[j] != origin:
                penalty[rows[j]] += gain / (steps - 1)
        finish_column(lp, quota_row, int(steps))
        lp.reduced[column] = lp.cost[column] = gain
        for j in range(lp.length[column]):
            lp.cost[column] += lp.dual[rows[j]]
    return best


@inner_kernel
def _set_costs(lp: Lp, weight: Floats, live: Bools, bonus: Floats) -> None:
    """Set each column's cost to its weight and bonuses, or to a loss if it has a banned arc."""
    for column in range(lp.sizes[COLUMNS]):
        cost = 0.0
        for i in range(lp.length[column]):
            arc = lp.arcs[column, i]
            cost += bonus[lp.rows[column, i]]
            if arc >= 0:
                cost += weight[arc] if live[arc] else -np.inf
        lp.cost[column] = cost if cost > -np.inf else _BANNED


@inner_kernel
def _set_prices(lp: Lp, quota_row: Ints, bonus: Floats, price: Floats) -> float:
    """Turn the duals into a price for each vertex, and return the dual objective."""
    value = 0.0
    for v in range(len(price)):
        price[v] = max(lp.dual[v], 0.0) - bonus[v]
        value += price[v]
        if quota_row[v] >= 0:
            price[v] += lp.dual[quota_row[v]] - bonus[quota_row[v]]
    for row in range(len(price), len(bonus), 2):
        most, spare = np.floor(lp.limit[row]), np.floor(lp.limit[row + 1])
        rate = lp.dual[row] - bonus[row]
        value += rate * (most if rate > 0 else most - spare)
    return value


@inner_kernel
def close_tier(own_caps: Ints, tier: int, price: Floats, tier_price: Floats) -> int:
    """Give an infinite price to each vertex whose cap is below `tier`. Return their highest cap."""
    lower = 0
    for v in range(len(price)):
        tier_price[v] = price[v] if own_caps[v] >= tier else np.inf
        if own_caps[v] < tier:
            lower = max(lower, own_caps[v])
    return lower


@inner_kernel
def _price_origins(
    lp: Lp,
    net: Network,
    lists: tuple[Lists, Lists],
    quota_row: Ints,
    prices: tuple[Floats, Floats],
    togo: Floats,
    limits: Limits,
    repeats: bool,
) -> float:
    """Add columns from every start and altruist, and return a bound on what the LP can yet gain.

    An origin is in one column at most, so the sum of their best reduced costs is such a bound.
    """
    out, into = lists
    full_price, scratch = prices
    penalty = scratch[0]
    price = scratch[1]
    best = scratch[2]
    for v in range(net.size):
        best[v] = 0.0
    left = 0.0
    for kind in range(2):
        chain = kind == 1
        cap = limits.max_chain if chain else limits.max_cycle
        while cap > 0:
            lower = close_tier(net.caps[kind], cap, full_price, price)
            if chain:
                gains_to_extend(into, price, cap, togo)
            for i in range(net.size - net.pairs if chain else len(net.starts)):
                if limits.stop[0]:
                    return np.inf
                v = net.pairs + i if chain else net.starts[i]
                if price[v] == np.inf or out.first[v] == out.first[v + 1]:
                    continue
                if not chain:
                    _gains_from_neighbours(lists, price, v, cap, togo)
                gain = _add_walks(lp, out, quota_row, price, penalty, togo, v, cap, chain, repeats)
                if gain > best[v]:
                    left += gain - best[v]
                    best[v] = gain
            cap = lower
    return left


@kernel
def relax(
    lp: Lp,
    net: Network,
    lists: tuple[Lists, Lists],
    quota_row: Ints,
    live: Bools,
    bonus: Floats,
    limits: Limits,
) -> float:
    """Work on the LP over the live arcs, and return an upper bound on it (inf if none is known).

    A row with a bonus must be filled: the bonus is that constraint's Lagrange multiplier.
    """
    _set_costs(lp, net.weight, live, bonus)
    repair = True
    togo = np.empty((max(limits.max_cycle, limits.max_chain), net.size))
    price = np.empty(net.size)
    bound, known = np.inf, lp.sizes[COLUMNS]
    cap, arcs = max(limits.max_cycle, limits.max_chain), len(lists[0].arc)
    # The objective is a little too high, by the LP's uneven limits. That must be far below a step.
    sufficient = limits.enough if limits.step > 1e-4 * limits.enough else np.inf
    for row in range(len(bonus)):
        sufficient += bonus[row] * lp.limit[row]
    effort, stop = limits.effort, limits.stop
    while optimise(lp, known, repair, sufficient, effort, stop, limits.hard) or repair:
        if repair:  # the repair used the last solution's reduced costs, which were optimal
            repair = False
            update_duals(lp)
            continue
        limits.effort[0] -= (len(net.starts) * limits.max_cycle / 3 + cap) * arcs
        value = _set_prices(lp, quota_row, bonus, price)
        if value >= limits.enough:
            break
        keep = _SPARE_COLUMNS + lp.sizes[BASIC]
        if lp.sizes[COLUMNS] > lp.sizes[BASIC] + keep:
            drop_columns(lp, keep, (len(bonus) - net.size) // 2)
        known, prices = lp.sizes[COLUMNS], (price, np.zeros((3, net.size)))
        for attempt in range(2):  # Walks may repeat a vertex only when no other will do.
            left = _price_origins(lp, net, lists, quota_row, prices, togo, limits, attempt > 0)
            bound = min(bound, value + left)
            near = value + min(1e-9, limits.step / 20)
            if bound < limits.cutoff or round_down(bound, limits.step) <= near:
                lp.sizes[COLUMNS] = known
                return bound
            if lp.sizes[COLUMNS] > known:
                break
        if lp.sizes[COLUMNS] == known:
            break
    return bound


@kernel
def round_down(bound: float, step: float) -> float:
    """Return the largest multiple of `step` within `bound`, erring upwards."""
    return float(np.floor(bound / step + 0.01) * step)
