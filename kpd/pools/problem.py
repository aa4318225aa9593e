"""One pool as a problem of matching: its graph, its options, and what rules each arc out."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from kpd.arrays import Floats
from kpd.config.changes import validate
from kpd.config.settings import MatchingOptions, Settings
from kpd.config.study import Config
from kpd.errors import InputError
from kpd.matching.graph import Graph, Solution, arcs_of
from kpd.matching.levels import ValueFunction
from kpd.measures.own import expressions_in
from kpd.mechanisms.failures import FailureOptions
from kpd.people.pool import Policy, Pool, weigh
from kpd.people.rules import check
from kpd.pools.exchange_levels import level_functions
from kpd.pools.overrides import Overrides, overrides_of
from kpd.pools.screening import Screened


def matching_options(given: Mapping[str, object]) -> MatchingOptions:
    ranked = given["objective"] not in ((), [], None, "score")
    known = {name: value for name, value in given.items() if value is not None}
    defaults = {"max_cycle": 3, "max_chain": 2} if ranked else {}
    chosen = {"work_limit": given["work_limit"], "objective": given["objective"] if ranked else ()}
    return validate(MatchingOptions, defaults | known | chosen, "the options")


def _graph(pool: Pool, weights: Floats) -> Graph:
    sizes = len(pool.patients.ids), int((pool.owner < 0).sum())
    return Graph(*sizes, pool.donor_vertices[pool.arc_donor], pool.arc_patient, weights)


def pool_graph(pool: Pool, policy: Policy | None) -> Graph:
    """Return the graph of every donor's arcs, weighed by the policy or else by their scores."""
    if not pool.has_arcs:
        raise InputError(
            f"{pool.name}: no arcs are given, and kpd does not invent them; "
            "add the compatible donors and recipients, as a second table or as matches, or work "
            "them out from HLA typings and unacceptable antigens with --virtual-crossmatch"
        )
    try:
        weights = pool.arc_fields["score"] if policy is None else weigh(policy, pool.arcs)
    except InputError as error:
        raise InputError(f"{pool.name}: {error}") from None
    return _graph(pool, weights)


@dataclass(frozen=True, eq=False)
class Problem:
    """A pool to match. Solvers see only the arcs that the mechanisms and limits have left."""

    whole: Pool  # with all its arcs
    rulings: Overrides  # by arc of the whole pool
    left: Screened
    graph: Graph  # of what is left
    options: MatchingOptions
    functions: Mapping[str, ValueFunction]  # of the levels that value whole exchanges
    policy: str | None = None  # its name, if one was given
    measures: Mapping[str, str] = field(default_factory=dict)  # the config's expressions, by name

    @property
    def pool(self) -> Pool:
        return self.left.pool

    @property
    def caps(self) -> tuple[int, int]:
        return self.options.max_cycle, self.options.max_chain

    @property
    def rules(self) -> dict[str, Any]:
        """What the user has chosen, which a rerun should repeat."""
        return {
            "max_cycle": self.options.max_cycle,
            "max_chain": self.options.max_chain,
            "objective": [*self.options.objective],
            "policy": self.policy,
            "limits": sorted(str(each.text) for each in self.left.limits if not each.own_field),
        }

    @cached_property
    def overrides(self) -> Overrides:
        """The rulings on the arcs that are left."""
        return self.rulings.among(self.left.kept)

    @cached_property
    def whole_graph(self) -> Graph:
        """The whole pool's graph, with no weights or members' own caps."""
        return _graph(self.whole, np.zeros(len(self.whole.arc_donor)))

    @property
    def forced_recipients(self) -> int:
        return len(np.unique(self.graph.target[self.overrides.forced]))

    def is_met_by(self, found: Solution) -> bool:
        """Return whether a matching has all that is forced."""
        return bool(self.overrides.forced[arcs_of(found.exchanges)].sum() == self.forced_recipients)

    def reporting(self, policy: str | None, config: Settings) -> "Problem":
        """Return the problem whose results name this policy, and have the config's measures."""
        measures = expressions_in(config.measures) if isinstance(config, Config) else {}
        for text in measures.values():
            check(text, "measures", self.pool.arcs)
        return replace(self, policy=policy, measures=measures)

    def without_rulings(self) -> "Problem":
        return replace(self, rulings=overrides_of(self.whole, (), (), ()))

    def including(self, recipient: int) -> "Problem":
        """Return the problem in which this recipient must get a transplant."""
        offers = self.rulings.usable & (self.whole.arc_patient == recipient)
        return replace(self, rulings=self.rulings._replace(forced=self.rulings.forced | offers))

    def objection(self, arc: int) -> str | None:
        """Name an arc of the whole pool and say what rules it out, or return None if it is free."""
        graph = self.whole_graph
        rulings = self.rulings
        if not self.left.kept[arc]:
            cause = self.left.why_not(arc)
        elif rulings.withdrawn[graph.source[arc]]:
            cause = "the donor is withdrawn"
        elif rulings.withdrawn[graph.target[arc]]:
            cause = "the recipient is withdrawn"
        elif not rulings.allowed[arc]:
            cause = "it is forbidden"
        elif rulings.closed[arc]:
            cause = "one of them is in a kept exchange"
        elif not rulings.usable[arc]:
            cause = "it clashes with a transplant that is forced or kept"
        else:
            return None
        donor = self.whole.donors.ids[self.whole.arc_donor[arc]]
        recipient = self.whole.patients.ids[graph.target[arc]]
        return f"{donor} cannot give to {recipient}, since {cause}"


def problem_of(
    whole: Pool,
    rulings: Overrides,
    left: Screened,
    policy: Policy | None,
    options: MatchingOptions,
    rates: FailureOptions,
    counting: Policy | None,
) -> Problem:
    """Weigh what is `left` of a pool. The level `expected` uses `counting`, or else the policy."""
    graph = pool_graph(left.pool, policy)
    if left.caps:
        graph = replace(graph, cycle_caps=left.caps.cycle, chain_caps=left.caps.chain)
        cycle, chain = (int(caps.max(initial=0)) for caps in left.caps)
        options = matching_options(options.model_dump() | {"max_cycle": cycle, "max_chain": chain})
    weight = weigh(counting, left.pool.arcs) if counting else graph.weight
    functions = level_functions(left.pool, options.objective, weight, rates, left.failure_chance)
    problem = Problem(whole, rulings, left, graph, options, functions)
    clashes = np.flatnonzero(rulings.forced & ~left.kept)
    if len(clashes):
        cause = problem.objection(clashes[0])
        raise InputError(f"force: the limits or mechanisms rule out a forced transplant; {cause}")
    return problem
