"""The rule `values`: approximate dynamic programming, with each round's dual prices.

A member's dual price y is what they add to a round, beyond the value V of keeping them. So having
them in the next round is worth y + V, if they stay until then. After each simulation we regress

    discount × (chance of staying) × (y + V)

on the members' features, and that fit gives the next values. They start at 0, which is the myopic
policy, and the fits of the second half of the simulations are averaged. Such values are the
potentials of Dickerson, Procaccia and Sandholm (AAAI 2012), who search for them in another way.

The prices are those of each round's linear relaxation, the chance of staying is the observed one,
and the fit is a ridge regression.

The defaults come from trials of 12 to 20 runs on tuning seeds. In the paper's model, discounts of
0.9 to 0.95 did equally well and 0.8 did worse; 6 iterations were too few, and 20 no better than 12.
A discount of 0.98 a round lost kidneys in `nkr`. A `fairness` of 0.2 was less fair than 0.6, and
1.2 lost transplants and was hardly fairer. Scaling the prices by the share of transplants that go
ahead made no clear difference, so we left it out.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.config.changes import changed
from kpd.config.policy import PolicySpec, ValueParams
from kpd.config.settings import Settings
from kpd.matching.duals import dual_prices
from kpd.matching.graph import Solution
from kpd.people.groups import Group
from kpd.people.pool import Arcs, best_donors
from kpd.people.seeds import Purpose, Seed
from kpd.policies.values import ALTRUIST_TERMS, PAIR_TERMS, Features, Values, features_of
from kpd.simulation.batches import Source
from kpd.simulation.model import Simulation
from kpd.simulation.records import LearningHistory
from kpd.simulation.rounds import Offer
from kpd.simulation.shares import band_shares, last_percents
from kpd.simulation.sources import source_of

_GROUPS = len(Group)
_DECIMALS = 3
_RIDGE = 5.0  # the weight of the prior, in observations
_BY_GROUP = np.eye(_GROUPS) + 1  # the prior covariance: a common part, and one for each group
_BY_TWO_GROUPS = np.asarray(np.kron(_BY_GROUP, _BY_GROUP), float)


class _Rows(NamedTuple):
    """The regression's rows from one round."""

    kind: Ints  # the members' blood groups, as an index into the coefficients
    terms: Floats
    worth: Floats  # y + V


@dataclass
class _Sample:
    """What one simulation showed of the pairs, or of the donors who may start a chain."""

    rounds: list[_Rows] = field(default_factory=list)
    passed_over: int = 0  # how often a round did not select a member
    stayed: int = 0  # how often such a member was still in the pool at the next round
    last_passed_over: Ints = field(default_factory=lambda: np.arange(0))

    def follow_up(self, present: Bools, passed_over: Ints) -> None:
        """Count who has stayed since the last round, and note whom this one passes over."""
        self.passed_over += len(self.last_passed_over)
        self.stayed += int(present[self.last_passed_over].sum())
        self.last_passed_over = passed_over

    @property
    def chance_of_staying(self) -> float:
        return self.stayed / (self.passed_over + 1)

    def fit(self, prior: Floats) -> Floats:
        """Return each kind's coefficients, by ridge regression with this prior between the kinds.

        A kind that is seldom seen thus takes after those with which it shares a blood group.
        """
        kind, terms, worth = map(np.concatenate, zip(*self.rounds, strict=True))
        width = terms.shape[1]
        normal_matrix = _RIDGE * np.kron(np.linalg.inv(prior), np.eye(width))
        moments = np.zeros((len(prior), width))
        for each in range(len(prior)):
            rows = kind == each
            block = slice(each * width, (each + 1) * width)
            normal_matrix[block, block] += np.einsum("ri,rj->ij", terms[rows], terms[rows])
            moments[each] = np.einsum("ri,r->i", terms[rows], worth[rows])
        coefficients = np.linalg.solve(normal_matrix, moments.ravel())
        return np.asarray(coefficients.reshape(moments.shape))


class _Observer:
    """Acts as the policy in one simulation, and notes each round's features and dual prices."""

    def __init__(self, values: Values, settings: Settings, seed: Seed, source: Source) -> None:
        self.values = values
        self.simulation = Simulation(settings, self, seed, source)
        self.simulation.observe = self._observe
        self.pairs = _Sample()
        self.altruists = _Sample()
        self._seen: Features

    def __call__(self, arcs: Arcs) -> Floats:
        self._seen = features_of(arcs)
        return self.values.weigh(arcs, self._seen)

    def _observe(self, offer: Offer, solution: Solution) -> None:
        self._add_rows(offer)
        graph = offer.graph
        chosen = [arc for exchange in solution.exchanges for arc in exchange]
        is_free = np.ones(graph.size, np.bool_)
        is_free[graph.source[chosen]] = is_free[graph.target[chosen]] = False
        pairs, starters = np.split(offer.members, [graph.pairs])
        state = self.simulation.state
        self.pairs.follow_up(state.waiting, pairs[is_free[: graph.pairs] & offer.details.counted])
        self.altruists.follow_up(state.offering, starters[is_free[graph.pairs :]])

    def _add_rows(self, offer: Offer) -> None:
        seen = self._seen
        graph = offer.graph
        if len(offer.donors) != graph.size:
            graph = best_donors(graph)[0]
        prices = dual_prices(graph, *offer.caps)

        in_need = offer.details.counted  # a compatible pair joins for one round only
        kind = seen.patient_group * _GROUPS + seen.paired_group
        worth = prices[: graph.pairs] + self.values.of_pairs(seen)
        self.pairs.rounds.append(_Rows(kind[in_need], seen.pairs[in_need], worth[in_need]))

        vertex = offer.details.owner
        starts = vertex >= graph.pairs
        worth = prices[vertex] + self.values.of_donors(seen.donor_group, seen.donors)
        rows = _Rows(seen.donor_group[starts], seen.donors[starts], worth[starts])
        self.altruists.rounds.append(rows)


def _refitted(
    values: Values, discount: float, settings: Settings, seed: Seed, source: Source
) -> Values:
    """Run one simulation under these values, and return those that its dual prices imply."""
    observer = _Observer(values, settings, seed, source)
    log = observer.simulation.run()
    pairs = discount * observer.pairs.fit(_BY_TWO_GROUPS)
    altruists = discount * observer.altruists.fit(_BY_GROUP)
    altruists[:, 0] -= 1 - discount  # keeping an altruist also delays a kidney for the list
    bridges = [exchange.ending == "bridge" for exchange in log.exchanges if exchange.chain]
    return replace(
        values,
        pairs=observer.pairs.chance_of_staying * pairs.reshape(values.pairs.shape),
        altruists=observer.altruists.chance_of_staying * altruists,
        bridge_share=sum(bridges) / (len(bridges) or 1),
    )


def _moved(old: Values, new: Values, step: float) -> Values:
    """Return the values that lie this share of the way from the old to the new."""

    def between(start: Floats | float, end: Floats | float) -> Floats:
        return np.asarray(np.round(start + step * (end - start), _DECIMALS) + 0.0)

    return replace(
        old,
        pairs=between(old.pairs, new.pairs),
        altruists=between(old.altruists, new.altruists),
        bridge_share=float(between(old.bridge_share, new.bridge_share)),
    )


def learn_values(
    spec: PolicySpec, settings: Settings, purpose: Purpose = Purpose.LEARNING
) -> Iterator[Values]:
    """Yield the starting values, and then the values after each simulation.

    A history's own people would show the rule their future. It learns from the config's population
    instead, at the history's mean rates of arrival and departure.
    """
    params = ValueParams(**spec.params)
    if settings.population.history:
        settings = changed(settings, {"population.history": None})
    source = source_of(settings)
    values = Values(
        pairs=np.zeros((_GROUPS, _GROUPS, len(PAIR_TERMS))),
        altruists=np.zeros((_GROUPS, len(ALTRUIST_TERMS))),
        bridge_share=0.0,
        fairness=params.fairness,
        last_percents=last_percents(settings.population),
        band_shares=tuple(band_shares(settings.population).tolist()),
        altruist_weight=spec.altruist_weight or 0.0,
    )
    yield values
    for t in range(params.iterations):
        seed = Seed(purpose, t, settings.learning.replicate)
        fitted = _refitted(values, params.discount, settings, seed, source)
        averaged = max(1, t + 1 - params.iterations // 2)
        values = _moved(values, fitted, 1 / averaged)
        yield values


def history_of_values(steps: list[Values]) -> LearningHistory:
    """Return the record of the values at the start of learning and after each step."""
    stored = [values.stored() for values in steps]
    bands = steps[-1].last_percents
    return LearningHistory(last_percents=bands, pairs=[], altruists=[], terms=None, values=stored)
