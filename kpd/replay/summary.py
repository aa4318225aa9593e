"""Says what was read from a history, in a few lines that name nobody."""

import numpy as np

from kpd.io.cells.dates import as_date
from kpd.io.words import listed
from kpd.pools.registry.history_headings import Exit
from kpd.replay.history import History


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def exit_name(value: int) -> str:
    return Exit(value).name.lower().replace("_", " ")


def people_read(history: History) -> str:
    """Say how many people a history has, over what dates, and with what outcomes."""
    members = history.members
    altruists = len(members.exit) - history.pairs
    repeated = sum(len(group) - 1 for group in history.same_donors)
    paired_donors = len(history.pool.owner) - altruists
    text = (
        f"The history has {counted(history.pairs, 'patient')} with "
        f"{counted(paired_donors, 'donor')}, {counted(altruists, 'altruist')} and "
        f"{counted(len(history.pool.arc_donor), 'arc')}."
    )
    if repeated:
        text += f" A donor who came back in another role is counted again ({repeated:,} in all)."
    returned = sum(len(group) - 1 for group in history.same_patients)
    if returned:
        text += f" A patient who registered again is counted again ({returned:,} in all)."
    if not history.is_dated:
        return text
    text += f" Its dates run from {as_date(members.registered.min())}"
    text += f" to {as_date(history.last_date)}."
    outcomes = {
        "patients": members.exit[: history.pairs],
        "altruists": members.exit[history.pairs :],
    }
    for who, exits in outcomes.items():
        counts = [f"{n:,} {exit_name(value)}" for value, n in enumerate(np.bincount(exits)) if n]
        if counts:
            text += f" The {who}' outcomes are {listed(counts)}."
    return text


def rounds_read(history: History) -> str:
    """Say how many rounds a history has, and when they are."""
    rounds = history.rounds
    number = counted(len(rounds), "round")
    if not history.is_dated:
        return f"It has {number}, one in each period."
    if len(rounds) == 1:
        return f"It has {number}, on {as_date(rounds[0])}."
    gaps = np.diff(rounds)
    apart = " to ".join(dict.fromkeys(f"{gap:.0f}" for gap in (gaps.min(), gaps.max())))
    return (
        f"It has {number} from {as_date(rounds[0])} to {as_date(rounds[-1])}, {apart} days apart."
    )
