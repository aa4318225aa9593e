"""Reads an earlier result, and decides which of its exchanges still stand.

An exchange stands if its people and arcs remain, it meets the caps and limits, and no ruling goes
against it.
"""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kpd.errors import InputError
from kpd.io.cells.input_file import InputFile, Reading
from kpd.io.cells.trees import load_json
from kpd.matching.graph import Route, renumber
from kpd.people.expressions import shown
from kpd.people.pool import Pool
from kpd.pools.overrides import Ends, find_arcs
from kpd.pools.problem import Problem
from kpd.pools.result import Fallen, Matching

_FEW = 4  # so many transplants may all have failed, in a result that is from this pool


class _Exchange(NamedTuple):
    transplants: list[Ends]
    is_chain: bool

    @property
    def pairs(self) -> list[Ends]:
        """Each paired donor, with the recipient whom they came with."""
        donors, recipients = zip(*self.transplants, strict=True)
        pairs = list(zip(donors, (recipients[-1], *recipients[:-1]), strict=True))
        return pairs[1:] if self.is_chain else pairs


class Earlier(NamedTuple):
    """An earlier result."""

    name: str
    exchanges: list[_Exchange]
    recipients: set[str]  # the unmatched too
    forbidden: list[Ends]
    withdrawn: list[str]
    rules: dict[str, Any]


def _ids(values: Any) -> list[str]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise TypeError
    return values


def _ends(transplants: Any) -> list[Ends]:
    donors = _ids([each["donor"] for each in transplants])
    return list(zip(donors, _ids([each["recipient"] for each in transplants]), strict=True))


def _parsed(name: str, content: Any) -> Earlier:
    """Return a result's exchanges. Raise a KeyError, TypeError or ValueError if it is no result."""
    groups = [(_ids(cycle), False) for cycle in content["cycles"]]
    groups += [(_ids(chain["recipients"]), True) for chain in content["chains"]]
    donations = _ends(content["donations"])
    donors = [donor for donor, _ in donations]
    members = [recipient for group, _ in groups for recipient in group]
    is_repeated = len(set(donors)) < len(donors) or len(set(members)) < len(members)
    if is_repeated or not all(group for group, _ in groups):
        raise ValueError
    donor_to = {recipient: donor for donor, recipient in donations}
    exchanges = [_Exchange([(donor_to[r], r) for r in group], chain) for group, chain in groups]
    return Earlier(
        name,
        exchanges,
        recipients={*donor_to, *content.get("unmatched", ())},
        forbidden=_ends(content.get("forbidden", [])),
        withdrawn=_ids(content.get("withdrawn", [])),
        rules=dict(content.get("rules", {})),
    )


def read_earlier(given: Matching | str | Path) -> Earlier:
    if isinstance(given, Matching):
        return _parsed("the earlier matching", given.as_dict())
    source = InputFile(given, Reading())
    cause = "keep takes a result that kpd match --json printed"
    if source.is_workbook:
        raise source.error(f"{cause}, and this is a workbook")
    if not source.text.lstrip().startswith("{"):
        raise source.error(f"{cause}, and this {'is not one' if source.text else 'file is empty'}")
    content = load_json(source)
    try:
        return _parsed(source.name, content)
    except (KeyError, TypeError, ValueError):
        raise source.error(f"{cause}, with cycles, chains and donations that agree") from None


def _partners(pool: Pool) -> dict[str, str | None]:
    """Return the recipient with whom each donor came, or None for an altruist."""
    recipients = [*map(str, pool.patients.ids), None]
    return {str(name): recipients[v] for name, v in zip(pool.donors.ids, pool.owner, strict=True)}


def _check_same_pool(earlier: Earlier, pool: Pool) -> None:
    """Refuse a result that shares no recipient with the pool, or shares only their ids."""
    recipients = {*map(str, pool.patients.ids)}
    partners = _partners(pool)
    if earlier.recipients and earlier.recipients.isdisjoint(recipients):
        raise InputError(f"{earlier.name}: {pool.name} has none of its recipients")
    is_missing = [
        not find_arcs(pool, donor, recipient)
        for exchange in earlier.exchanges
        for donor, recipient in exchange.transplants
        if donor in partners and recipient in recipients
    ]
    if sum(is_missing) > max(_FEW, len(is_missing) / 2):
        raise InputError(
            f"{earlier.name}: most of its transplants are not compatible in {pool.name}; give the "
            "files of the earlier run, and each positive crossmatch with --forbid"
        )


def _as_text(rule: Any) -> str:
    if isinstance(rule, list):
        return ", ".join(shown(str(each)) for each in rule) or "none"
    return "none" if rule is None else str(rule)


def _warn_of_other_rules(earlier: Earlier, problem: Problem) -> None:
    changes = []
    for key, value in problem.rules.items():
        then, now = _as_text(earlier.rules.get(key, value)), _as_text(value)
        if then != now:
            changes.append(f"{key} {then} then, and {now} now")
    if changes:
        cause = f"it was matched under other rules, which do not carry over: {'; '.join(changes)}"
        warnings.warn(f"{earlier.name}: {cause}", stacklevel=1)


def _changed_people(exchange: _Exchange, pool: Pool) -> list[str]:
    """Say who in an exchange has left the pool, or is now paired otherwise."""
    recipients = {*map(str, pool.patients.ids)}
    partners = _partners(pool)
    came_with = dict(exchange.pairs)
    changes = []
    for donor, recipient in exchange.transplants:
        if donor not in partners:
            changes.append(f"donor {donor} is no longer in the pool")
        elif partners[donor] != came_with.get(donor):
            role = "an altruist" if partners[donor] is None else f"paired with {partners[donor]}"
            changes.append(f"donor {donor} is now {role}")
        if recipient not in recipients:
            changes.append(f"recipient {recipient} is no longer in the pool")
    return changes


def _arcs_or_cause(exchange: _Exchange, problem: Problem) -> Route | str:
    """Return an exchange's arcs in the whole pool, or else say why it no longer stands."""
    causes = _changed_people(exchange, problem.whole)
    if causes:
        return "; ".join(causes)
    arcs = []
    for donor, recipient in exchange.transplants:
        found = find_arcs(problem.whole, donor, recipient)[:1]
        cause = problem.objection(found[0]) if found else f"{donor} no longer suits {recipient}"
        causes += [cause] if cause else []
        arcs += found
    if causes:
        return "; ".join(causes)
    graph = problem.whole_graph
    members = np.union1d(graph.source[arcs], graph.target[arcs])
    caps = problem.graph.caps_within(problem.caps[exchange.is_chain], exchange.is_chain)
    if len(arcs) > caps[members].min():
        return f"it is longer than the cap of {caps[members].min()}"
    if exchange.is_chain and problem.rulings.forced[graph.source == graph.target[arcs[-1]]].any():
        return "a forced transplant would extend it"
    return tuple(arcs)


def keeping(problem: Problem, earlier: Earlier) -> tuple[Problem, list[Route], list[Fallen]]:
    """Return the problem that holds the exchanges that stand, those exchanges, and the others.

    What the earlier result forbade or withdrew stays out, or a positive crossmatch could return.
    """
    _check_same_pool(earlier, problem.whole)
    _warn_of_other_rules(earlier, problem)
    carried = problem.rulings.with_earlier(problem.whole, earlier.forbidden, earlier.withdrawn)
    problem = replace(problem, rulings=carried)
    standing = []
    fallen = []
    for exchange in earlier.exchanges:
        outcome = _arcs_or_cause(exchange, problem)
        if isinstance(outcome, str):
            fallen.append(Fallen(exchange.transplants, outcome))
        else:
            standing.append(outcome)
    if fallen and not standing:
        warnings.warn(f"{earlier.name}: none of its exchanges still stands", stacklevel=1)
    rulings = problem.rulings.keeping(problem.whole, standing)
    number = problem.left.kept.cumsum() - 1  # of each arc, among those that are left
    return replace(problem, rulings=rulings), renumber(standing, number), fallen
