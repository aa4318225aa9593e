"""The levels of an objective that value whole exchanges: `expected`, and a user's own function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kpd.arrays import Bools, Floats, Ints
from kpd.errors import InputError
from kpd.matching.levels import EXPECTED, MAX_VALUE, ValueFunction
from kpd.people.pool import Arcs, Policy
from kpd.user_code import checked_function, python_rule

NO_FAILURES = (
    "no transplant has a known chance of failing, so the level expected only adds up the weights; "
    "set programme.failure_probability or failure_by_cpra"
)


@dataclass(frozen=True, eq=False)
class Exchanges:
    """Every cycle and chain within a round's caps, in each order and with each choice of donors."""

    arcs: Arcs
    """The round's possible transplants."""
    _rows: Ints  # each exchange's arcs in order of giving, padded with -1

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"<Exchanges: {len(self):,} over {len(self.arcs):,} arcs>"

    @property
    def size(self) -> Ints:
        """The number of patients in each exchange."""
        return np.asarray((self._rows >= 0).sum(1))

    @property
    def is_chain(self) -> Bools:
        return self.arcs.from_altruist.take(self._rows[:, 0])

    def sum(self, by_arc: ArrayLike) -> Floats:
        """Return the sum over each exchange's arcs, given a number for each of `arcs`."""
        return self._reduced(np.add, by_arc)

    def product(self, by_arc: ArrayLike) -> Floats:
        """Return the product over each exchange's arcs, given a number for each of `arcs`."""
        return self._reduced(np.multiply, by_arc)

    def _reduced(self, operation: np.ufunc, by_arc: ArrayLike) -> Floats:
        numbers = np.asarray(by_arc, np.float64)
        if numbers.shape not in ((), (len(self.arcs),)):
            raise InputError(
                f"sum and product take a number for each of the {len(self.arcs):,} arcs, and not "
                f"an array of shape {numbers.shape}"
            )
        padded = np.append(np.broadcast_to(numbers, len(self.arcs)), operation.identity)
        return np.asarray(operation.reduce(padded.take(self._rows.T)))

    def copy(self) -> "Exchanges":
        """Return these exchanges, which nobody can change."""
        return self


def expected_weights(arcs: Arcs, weight: Floats, rows: Ints) -> Floats:
    """Return the sum, for each exchange, of its arcs' weights times the chances that they happen.

    Arcs fail independently. A cycle needs all of them, and a chain runs to its first failure. So
    an altruist's weight, on the first arc, counts just when the altruist gives.
    """
    success = np.append(1 - arcs.failure_chance.clip(max=1), 1.0)
    weight = np.append(weight, 0.0)
    reached = np.ones(len(rows))
    as_chain = np.zeros(len(rows))
    whole = np.zeros(len(rows))
    for step in rows.T:
        gain = weight.take(step)
        reached *= success.take(step)
        as_chain += reached * gain
        whole += gain
    return np.where(arcs.from_altruist.take(rows[:, 0]), as_chain, reached * whole)


def _checked_values(answer: Any, exchanges: Exchanges) -> Floats:
    """Return what a user's function gave as one finite number for each exchange, or refuse it."""
    values = np.asarray(answer)
    if values.shape != (len(exchanges),) or values.dtype.kind not in "biuf":
        given = f"{values.dtype} of shape {values.shape}" if values.ndim else f"{answer!r:.40}"
        raise InputError(
            f"it must return a number for each of the {len(exchanges):,} exchanges, and not {given}"
        )
    is_wrong = ~(abs(values) <= MAX_VALUE)
    if is_wrong.any():
        raise InputError(
            f"it returned {values[is_wrong][0]} for an exchange; each value must be a number "
            f"within ±{MAX_VALUE:g}"
        )
    return values.astype(np.float64)


class ExchangeLevels:
    """An objective's levels that value whole exchanges. Making it runs the user's files anew.

    `guarded` wraps a function of the arcs, so that it cannot read fields that are made up.
    """

    def __init__(
        self, objective: Sequence[str], guarded: Callable[[Policy], Policy] = lambda same: same
    ) -> None:
        self._has_expected = EXPECTED in objective
        self._has_met_failure = False
        self._guarded = guarded
        rules = filter(python_rule, objective)
        self._own = {rule: checked_function(rule, {}, _checked_values) for rule in rules}

    @property
    def expects_no_failure(self) -> bool:
        """Whether `expected` is a level, though no arc so far has had a chance of failing."""
        return self._has_expected and not self._has_met_failure

    def _own_values(self, rule: str, arcs: Arcs, rows: Ints) -> Floats:
        def values(told: Arcs) -> Floats:
            return self._own[rule](Exchanges(told, rows))

        patients = arcs.patients.with_named_groups()
        donors = arcs.donors.with_named_groups()
        shown = replace(arcs, patients=patients, donors=donors).locked()
        return np.asarray(self._guarded(values)(shown))

    def functions(self, arcs: Arcs, weight: Floats) -> dict[str, ValueFunction]:
        """Return each level's function in a round with these arcs and weights."""
        functions: dict[str, ValueFunction] = {
            rule: partial(self._own_values, rule, arcs) for rule in self._own
        }
        if self._has_expected:
            self._has_met_failure |= bool(arcs.failure_chance.any())
            functions[EXPECTED] = partial(expected_weights, arcs, weight)
        return functions
