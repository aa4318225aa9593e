"""Works a programme's annual figures out from its history."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from kpd.advice.figures import YEARS_OF_A_MEAN, Percent, files_beside
from kpd.arrays import Floats
from kpd.config.changes import validate
from kpd.config.sources import AnyHistory, HistoryFile
from kpd.errors import InputError
from kpd.pools.registry.history_headings import Exit
from kpd.replay.copies import lacking_fields
from kpd.replay.history import MONTH, History
from kpd.replay.reader import RoundsError, history_of
from kpd.schema import OrNone, Real, Section

_YEAR = 12 * MONTH
_SHORTEST = 0.1  # a quantile, so that a few mistyped dates do not set the wait for surgery


class _Given(Section):
    history: AnyHistory
    rounds_per_year: Annotated[Annotated[Real, Field(ge=0.5, le=366)] | None, OrNone] = None

    not_proceeding: Annotated[Percent | None, OrNone] = None


def _chosen_on(history: History) -> Floats:
    """Return the day of the round that chose each pair who had an exchange, and inf for the rest.

    A history dates only the exchange. Many pairs are chosen at their first round, so the shortest
    times from that round show the wait for surgery. The round is the one nearest that wait before.
    """
    pairs = history.members.part(slice(history.pairs))
    rounds = history.rounds
    first = rounds.searchsorted(pairs.registered)
    last = rounds.searchsorted(pairs.left, "right") - 1
    matched = np.flatnonzero((pairs.exit == Exit.EXCHANGE) & (first <= last))
    chosen = np.full(history.pairs, np.inf)
    if len(matched):
        left = pairs.left[matched]
        wait = np.quantile(left - rounds[first[matched]], _SHORTEST, method="lower")
        nearest = abs(rounds - (left - wait)[:, None]).argmin(1)
        chosen[matched] = rounds[nearest.clip(first[matched], last[matched])]
    return chosen


def _pool_size(history: History, rounds: list[float], not_proceeding: float) -> float:
    """Return the mean number of pairs at these rounds, without those who await surgery.

    A history shows only the exchanges that went ahead, so the others are added in proportion.
    """
    chosen = _chosen_on(history)
    sizes = []
    for day in rounds:
        owners = history.pool.owner[history.donors_on(day)]
        listed = np.unique(owners[owners >= 0])
        booked = np.count_nonzero(chosen[listed] < day) / (1 - not_proceeding / 100)
        sizes.append(len(listed) - booked)
    return float(np.mean(sizes))


def annual_figures(history: History, years: float, not_proceeding: float = 0) -> dict[str, float]:
    """Return the means over about so many years, from just after one round up to the last."""
    count = min(max(round(years * _YEAR / history.period), 1), len(history.rounds) - 1)
    start, *rounds = history.rounds[-count - 1 :]
    span = (rounds[-1] - start) / _YEAR
    members = history.members
    is_pair = np.arange(len(members.exit)) < history.pairs
    came = (start < members.registered) & (members.registered <= rounds[-1])
    got = (members.exit == Exit.EXCHANGE) & (start < members.left) & (members.left <= rounds[-1])
    figures = {
        "rounds_per_year": count / span,
        "new_pairs_per_year": (came & is_pair).sum() / span,
        "altruists_per_year": (came & ~is_pair).sum() / span,
        "pool_size": _pool_size(history, rounds, not_proceeding),
    }
    if history.is_dated:
        figures["transplants_per_year"] = (got & is_pair).sum() / span
    return {name: round(float(value), 1) for name, value in figures.items()}


def _named(stated: _Given, folder: Path) -> HistoryFile:
    """Return the history's files. If it has no rounds, they are at the stated number a year."""
    assert stated.history
    named = files_beside(stated.history, folder)
    if named.rounds or named.every or not stated.rounds_per_year:
        return named
    return named.model_copy(update={"every": 12 / stated.rounds_per_year})


def _assumed_limits(given: dict[str, Any]) -> list[str]:
    """Return the limits under `assume`, which is checked later, with the other figures."""
    assumed = given.get("assume")
    limits = assumed.get("limits") if isinstance(assumed, dict) else None
    return [str(each) for each in (limits if isinstance(limits, list) else [limits]) if each]


def with_worked_out(given: dict[str, Any], where: str, folder: Path) -> dict[str, Any]:
    """Add the figures that a history gives to a file's keys. A figure that is stated stands.

    The history's `copies` is set if its people can be the model's arrivals.
    """
    if not given.get("history"):
        return given
    stated = validate(
        _Given, {name: given.get(name) or None for name in _Given.model_fields}, where
    )
    named = _named(stated, folder)
    try:
        history = history_of(named, _assumed_limits(given))
    except RoundsError:
        raise InputError(
            f"{where}: history: give its rounds as in {{file: history.csv, rounds: rounds.csv}}, "
            "or else state rounds_per_year"
        ) from None
    if len(history.rounds) < 2:
        raise InputError(f"{named.file}: it needs two rounds or more to give annual figures")
    is_growing = given.get("growth_percent") not in (None, 0, "0")
    is_of_last_year = given.get("years_running") or is_growing
    years = 1 if is_of_last_year else YEARS_OF_A_MEAN
    found = annual_figures(history, years, stated.not_proceeding or 0)
    found = {name: value for name, value in found.items() if given.get(name) in (None, "")}
    notes = []
    if found:
        figures = ", ".join(f"{name}: {value:g}" for name, value in found.items())
        notes.append(f"{named.file}: it gives {figures}")
    copies = not lacking_fields(history.pool)
    if not copies:
        cause = "it lacks some blood groups or cPRA, so the people are drawn from the usual model"
        notes += [*history.notes, f"{named.file}: {cause}"]
    for note in notes:
        warnings.warn(note, stacklevel=1)
    all_arcs = history.has_all_arcs if named.all_arcs is None else named.all_arcs
    return (
        given | found | {"history": named.model_dump() | {"copies": copies, "all_arcs": all_arcs}}
    )
