"""kep_solver's dynamic files, which count in periods and have no real outcomes.

Each period has a round, with the file's absences and failures, and lasts 4 months unless you give
`--every`. If nothing happens in the period before the last departure, that departure means never,
as in kep_solver's generator. To follow its simulation, set `recourse: true` and
`altruist_patience: 1`.
"""

from collections.abc import Iterable

import numpy as np

from kpd.io.cells.input_file import InputFile
from kpd.io.cells.trees import Keyed
from kpd.io.cells.values import identifier, shown, whole
from kpd.people.pool import Pool
from kpd.pools.graphs.kep import entries_of, entry_of, listed_under
from kpd.pools.registry.history_headings import Exit
from kpd.replay.history import DonorAbsence, History, Spells

MAX_PERIODS = 10_000


def _period(value: object, what: str) -> int:
    period = whole(str(value or ""), what)
    if not 0 <= period <= MAX_PERIODS:
        raise ValueError(f"the {what} is outside 0 to {MAX_PERIODS:,}")
    return period


def _stay(entry: Keyed) -> tuple[int, int]:
    """Return the periods of arrival and departure, which are -1 for someone who never comes."""
    if "arrival" not in entry:
        return -1, -1
    arrival, departure = (_period(entry.get(key), key) for key in ("arrival", "departure"))
    if departure < arrival:
        raise ValueError("the departure is before the arrival")
    return arrival, departure


def _placed(
    entries: dict[str, Keyed], role: str, names: Iterable[object]
) -> list[tuple[str, Keyed]]:
    """Return these people's entries, each with a place that gives no id away."""
    numbers = {name: number for number, name in enumerate(entries, 1)}
    return [(f"{role} number {numbers.get(n)}", entries.get(n, {})) for n in map(str, names)]


def _failing(source: InputFile, root: Keyed, pool: Pool) -> tuple[tuple[int, int], ...]:
    donors = {name: place for place, name in enumerate(pool.donors.ids)}
    patients = {name: place for place, name in enumerate(pool.patients.ids)}
    arcs = []
    for number, value in enumerate(listed_under(root, "failing_transplants"), 1):
        with source.at(f"failing transplant number {number}"):
            entry = entry_of(value)
            donor, patient = (identifier(entry.get(role), role) for role in ("donor", "recipient"))
            if donor not in donors or patient not in patients:
                raise ValueError(f"donor {shown(donor)} or recipient {shown(patient)} is unknown")
        arcs.append((donors[donor], patients[patient]))
    return tuple(arcs)


def _periods(stays: list[tuple[int, int]], absent: list[int]) -> int:
    """Return the number of periods, which the file does not state.

    kep_solver's generator gives those who never leave a departure of that number plus one. So a
    period in which nothing happens, just before the last departure, is not one of the file's.
    """
    last = max(departure for _, departure in stays)
    eventful = {period for stay in stays for period in stay} | set(absent)
    return max(last if last - 1 in eventful else last - 1, 1)


def numbered_history(source: InputFile, tree: object, pool: Pool, period: float) -> History:
    """Return a history with a round in each period. `period` is in days."""
    root, donors, recipients = entries_of(source, tree)
    altruists = [name for name, owner in zip(pool.donors.ids, pool.owner, strict=True) if owner < 0]
    members = _placed(recipients, "recipient", pool.patients.ids) + _placed(
        donors, "donor", altruists
    )
    stays = []
    absences = []
    absent = []
    owners = pool.donor_vertices
    for member, (place, entry) in enumerate(members):
        with source.at(place):
            stays.append(_stay(entry))
            for value in listed_under(entry, "temporary_departures"):
                away = _period(value, "temporary departure")
                absent.append(away)
                own = np.flatnonzero(owners == member).tolist()
                absences += [DonorAbsence(each, away * period, (away + 1) * period) for each in own]
    arrival, departure = np.array(stays, float).reshape(-1, 2).T
    if (arrival < 0).all():
        raise source.error("this is one pool and no history, since nobody has an `arrival`")
    rounds = np.arange(_periods(stays, absent), dtype=np.float64)
    departure[departure > len(rounds)] = np.inf
    never = arrival < 0
    arrival[never] = departure[never] = len(rounds) + 1
    exits = np.where(np.isinf(departure), Exit.WAITING, Exit.WITHDRAWN)
    spells = Spells(arrival * period, departure * period, exits)
    return History(
        pool,
        spells,
        spells.part(owners),
        rounds * period,
        is_dated=False,
        absences=tuple(absences),
        failing=_failing(source, root, pool),
        last_news=len(rounds) * period,
    )
