"""Which settings a history decides, and which cannot go with it.

A `round_months` of half a period adds a round midway, and one of two periods drops every other
round.
"""

from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from kpd.config.settings import Settings
from kpd.config.sources import NEEDS_ANTIGENS
from kpd.errors import InputError
from kpd.replay.copies import lacking_fields
from kpd.replay.history import MONTH, History

RATES = ("programme.pair_rate", "programme.altruist_rate")
_FIXED = ("programme.period_months", "programme.initial_pairs", "programme.departure_probability")
_NO_EFFECT = (
    "programme.arrival_scale",
    "population.profile",
    "population.patient_groups",
    "population.donor_groups",
    "population.blood_group_incompatible_share",
    "population.compatible_pairs",
    "population.donor_counts",
    "population.hardest_share",
    "population.cpra_steepness",
    "population.extract_is",
    "population.extract_arcs",
)


def is_default(settings: Settings, key: str) -> bool:
    section, name = key.split(".")
    values = getattr(settings, section)
    return bool(getattr(values, name) == type(values).model_fields[name].default)


def settings_of(history: History, period_months: float | None = None) -> dict[str, float]:
    """Return the values that a history gives to config keys.

    Unless its months are given, a period is the mean time between the history's rounds.
    """
    scale = period_months * MONTH / history.period if period_months else 1
    rounds = history.rounds
    pairs = history.members.part(slice(history.pairs))
    new_pairs = (rounds[0] < pairs.registered) & (pairs.registered <= rounds[-1])
    altruists = history.members.registered[history.pairs :] <= rounds[-1]
    periods_known = history.days_known[: history.pairs].sum() / history.period
    hazard = history.departed[: history.pairs].sum() / max(periods_known, 1e-9)
    return {
        "programme.periods": round(len(rounds) / scale),
        "programme.period_months": scale * history.period / MONTH,
        "programme.initial_pairs": int(pairs.present(rounds[0]).sum()),
        "programme.pair_rate": scale * int(new_pairs.sum()) / max(len(rounds) - 1, 1),
        "programme.altruist_rate": scale * int(altruists.sum()) / len(rounds),
        "programme.departure_probability": float(-np.expm1(-scale * hazard)),
    }


def adds_people(history: History, settings: Settings) -> bool:
    """Return whether these settings may bring anyone into a replay beside the history's people."""
    programme = settings.programme
    recorded = settings_of(history)
    has_more = any(attrgetter(key)(settings) > recorded[key] + 1e-9 for key in RATES)
    visitors = programme.compatible_rate or programme.deceased_chain_rate or programme.partners
    return bool(has_more or visitors or settings.mechanisms)


def _conflicts_with_dates(history: History, settings: Settings) -> Iterator[tuple[str, str]]:
    """Yield each key that contradicts who really came and went, with the reason."""
    recorded = settings_of(history)
    programme = settings.programme
    for key in _NO_EFFECT:
        if not is_default(settings, key):
            yield key, "The history says who comes, so this would have no effect."
    for key in (*_FIXED, *RATES):
        value = attrgetter(key)(settings)
        if not np.isclose(value, recorded[key]) and (key in _FIXED or value < recorded[key]):
            verb = "changed" if key in _FIXED else "lowered"
            yield key, f"The history has {recorded[key]:.4g}, which cannot be {verb}."
    if programme.all_periods > len(history.rounds):
        yield "programme.periods", f"The history has only {len(history.rounds)} rounds."


def _conflicts(history: History, settings: Settings) -> Iterator[tuple[str, str]]:
    """Yield each key that cannot go with the history, with the reason."""
    programme = settings.programme
    named = settings.population.history
    assert named
    for key in ("programme.initial_pool", "population.extract"):
        if not is_default(settings, key):
            yield key, "The people come from one file."
    if programme.abo_incompatible_share and not (history.tissue or named.draws_arcs):
        yield "programme.abo_incompatible_share", NEEDS_ANTIGENS
    if programme.failure_by_cpra and history.pool.patients.lack("cpra"):
        yield "programme.failure_by_cpra", "The history does not give every patient's cPRA."
    if named.draws_arcs and lacking_fields(history.pool):
        yield "copies", "Drawing their arcs needs everyone's blood group and cPRA."
    if not named.copies:
        yield from _conflicts_with_dates(history, settings)


def check_settings(history: History, settings: Settings) -> None:
    conflict = next(_conflicts(history, settings), None)
    if conflict:
        key, reason = conflict
        raise InputError(f"{key} cannot go with population.history. {reason}")
