"""Works a programme's annual figures out from its history."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from kpd.advice.figures import YEARS_OF_A_MEAN, files_beside
from kpd.config.changes import validate
from kpd.config.sources import AnyHistory, HistoryFile
from kpd.errors import InputError
from kpd.pools.registry.history_headings import Exit
from kpd.replay.copies import lacking_fields
from kpd.replay.history import MONTH, History
from kpd.replay.reader import history_of
from kpd.schema import OrNone, Real, Section

_YEAR = 12 * MONTH


class _Given(Section):
    history: AnyHistory
    rounds_per_year: Annotated[Annotated[Real, Field(ge=0.5, le=366)] | None, OrNone] = None


def annual_figures(history: History, years: float) -> dict[str, float]:
    """Return the means over about so many years, from just after one round up to the last."""
    count = min(max(round(years * _YEAR / history.period), 1), len(history.rounds) - 1)
    start, *rounds = history.rounds[-count - 1 :]
    span = (rounds[-1] - start) / _YEAR
    members = history.members
    is_pair = np.arange(len(members.exit)) < history.pairs
    came = (start < members.registered) & (members.registered <= rounds[-1])
    got = (members.exit == Exit.EXCHANGE) & (start < members.left) & (members.left <= rounds[-1])
    owners = (history.pool.owner[history.donors_on(day)] for day in rounds)
    figures = {
        "rounds_per_year": count / span,
        "new_pairs_per_year": (came & is_pair).sum() / span,
        "altruists_per_year": (came & ~is_pair).sum() / span,
        "pool_size": np.mean([len(set(each.tolist()) - {-1}) for each in owners]),
    }
    if history.is_dated:
        figures["transplants_per_year"] = (got & is_pair).sum() / span
    return {name: round(float(value), 1) for name, value in figures.items()}


def _named(given: dict[str, Any], where: str, folder: Path) -> HistoryFile:
    """Return the history's files. If it has no rounds, they are at the stated number a year."""
    stated = validate(
        _Given, {name: given.get(name) or None for name in _Given.model_fields}, where
    )
    assert stated.history
    named = files_beside(stated.history, folder)
    if named.rounds or named.every:
        return named
    if not stated.rounds_per_year:
        raise InputError(
            f"{where}: history: give its rounds as in {{file: history.csv, rounds: rounds.csv}}, "
            "or else state rounds_per_year"
        )
    return named.model_copy(update={"every": 12 / stated.rounds_per_year})


def with_worked_out(given: dict[str, Any], where: str, folder: Path) -> dict[str, Any]:
    """Add the figures that a history gives to a file's keys. A figure that is stated stands.

    The history's `copies` is set if its people can be the model's arrivals.
    """
    if not given.get("history"):
        return given
    named = _named(given, where, folder)
    history = history_of(named)
    if len(history.rounds) < 2:
        raise InputError(f"{named.file}: it needs two rounds or more to give annual figures")
    is_growing = given.get("growth_percent") not in (None, 0, "0")
    is_of_last_year = given.get("years_running") or is_growing
    found = annual_figures(history, 1 if is_of_last_year else YEARS_OF_A_MEAN)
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
