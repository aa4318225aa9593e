"""Values whole exchanges in one pool, where the chances of failure come from a file or a config.

Under `expected`, a chain runs to its first failure. An altruist's weight is on the chain's first
arc, so it counts when that transplant happens.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kpd.arrays import Floats
from kpd.matching.levels import EXPECTED, LEVELS, ValueFunction
from kpd.mechanisms.failures import FailureOptions
from kpd.people.exchanges import NO_FAILURES, ExchangeLevels
from kpd.people.pool import Arcs, Pool, blanks, require


def values_whole_exchanges(objective: Sequence[str]) -> bool:
    """Return whether an objective has the level `expected`, or a user's function."""
    return any(name not in LEVELS for name in objective)


def _warn(pool: Pool, cause: str) -> None:
    warnings.warn(f"{pool.name}: {cause}", stacklevel=1)


def _with_chances(pool: Pool, rates: FailureOptions, added: Floats | float) -> Arcs:
    """Return the pool's arcs. Where the file gives no chance of failure, the rates apply."""
    chance = np.array(pool.arc_fields.get("failure_chance", np.full(len(pool.arc_donor), np.nan)))
    unstated = blanks(chance)
    cpra = np.zeros(len(pool.patients.ids))
    if rates.failure_by_cpra and unstated.any():
        require((pool.patients, "cpra"), by=f"{pool.name}: programme.failure_by_cpra")
        cpra = pool.patients.complete("cpra")
    chance[unstated] = (rates.failure_chances(cpra) + added)[pool.arc_patient[unstated]]
    if "failure_chance" in pool.arc_fields and unstated.any() and not chance[unstated].any():
        _warn(
            pool, f"arcs with a blank failure_chance count as sure to go ahead: {unstated.sum():,}"
        )
    return replace(pool.arcs, fields={**pool.arc_fields, "failure_chance": chance})


def level_functions(
    pool: Pool,
    objective: Sequence[str],
    weight: Floats,
    rates: FailureOptions,
    added: Floats | float = 0.0,
) -> dict[str, ValueFunction]:
    """Return the function of each level that values whole exchanges.

    `weight` is by arc, for `expected`. `added` is what mechanisms add to each patient's chance.
    """
    if not values_whole_exchanges(objective):
        return {}
    levels = ExchangeLevels(objective)
    functions = levels.functions(_with_chances(pool, rates, added), weight)
    if levels.expects_no_failure:
        _warn(pool, f"{NO_FAILURES} in a config, or give the arcs a column failure_chance")
    scores = pool.arc_fields["score"]
    may_read_scores = {"score", "uk_score", *functions} - {EXPECTED}
    if (
        may_read_scores.isdisjoint(objective)
        and (scores != scores[:1]).any()
        and (weight[~pool.arcs.from_altruist] == 1).all()
    ):
        _warn(pool, "expected counts 1 for each transplant, so the arcs' scores are not used")
    return functions
