"""Warns of what a history lacks, and of what a simulation ignores in it."""

import warnings
from collections.abc import Iterator

import numpy as np

from kpd.pools.extracts.source import FEW_PAIRS
from kpd.pools.initial_pool import ONLY_PREDICTS
from kpd.pools.registry.history_headings import Exit
from kpd.replay.copies import lacking_fields
from kpd.replay.history import MONTH, History

_FEW_ARCS = 5  # where fewer are expected, their absence may well be chance
_PLACEHOLDERS = {"blood_group": ("blood group", "group O"), "cpra": ("cPRA", "a cPRA of 0")}


class PlaceholderWarning(UserWarning):
    """Tables by class count a stand-in for a missing field. Those of a replay do not."""


def _missing_arcs(history: History) -> str:
    """Say why the arcs are taken to be incomplete, what follows, and how to overrule that."""
    who = "people who were never in the pool together"
    effect = "a replay may miss transplants of anyone who now waits longer, and can add nobody"
    if history.has_all_arcs:
        return f"all_arcs is false, so {effect}"
    found, expected = history.arc_coverage
    if expected < _FEW_ARCS:
        evidence = f"its arcs are too few to show whether it covers {who}"
    else:
        evidence = f"it lists {found:,} of the {expected:,.0f} or so arcs expected between {who}"
    return (
        f"{evidence}. So {effect}. If it does list every possible transplant, give a config with "
        "population: {history: {all_arcs: true}}"
    )


def _arc_limitations(history: History, has_all_arcs: bool, copies: bool) -> Iterator[str]:
    if len(set(history.pool.arc_fields["score"].tolist())) > 1:
        yield "the scores of its arcs are not used, unless a rule or a policy reads `score`"
    if "failure_chance" in history.pool.arc_fields:
        yield ONLY_PREDICTS
    if copies and not has_all_arcs:
        yield "it lacks the arcs of people who never met, so all are drawn at each patient's cPRA"
    elif not has_all_arcs:
        yield _missing_arcs(history)


def _altruists_without_recipient(history: History) -> int:
    """Count the altruists in an exchange who have no arc to anyone transplanted within a month."""
    members = history.members
    pool = history.pool
    had_exchange = members.exit == Exit.EXCHANGE
    days = np.where(had_exchange, members.left, np.nan)
    givers = pool.donor_vertices[pool.arc_donor]
    has_recipient = np.zeros_like(had_exchange)
    has_recipient[givers[abs(days[givers] - days[pool.arc_patient]) <= MONTH]] = True
    return int((had_exchange & ~has_recipient)[history.pairs :].sum())


def _people_limitations(history: History, copies: bool) -> Iterator[str]:
    if copies:
        if history.pairs < FEW_PAIRS:
            yield f"its {history.pairs} pairs are too few to resample, so the ranges are too narrow"
        return
    unexplained = _altruists_without_recipient(history)
    if unexplained:
        yield (
            "an altruist's outcome is read as exchange, but nobody to whom they have an arc had "
            f"one within a month ({unexplained:,} in all). A replay keeps them in the pool, and "
            "may find too many transplants; if they gave to the deceased-donor list, write "
            "donated to list"
        )


def warn_of_limitations(history: History, has_all_arcs: bool, copies: bool) -> None:
    """Give the warnings from reading a history, and those on simulating it."""
    file = history.pool.name
    arcs_file = history.arcs_file or file
    notes = list(history.notes)
    notes += [f"{file}: {each}" for each in _people_limitations(history, copies)]
    notes += [f"{arcs_file}: {each}" for each in _arc_limitations(history, has_all_arcs, copies)]
    for note in notes:
        warnings.warn(note, stacklevel=1)
    lacking = lacking_fields(history.pool)
    missing = [words for field, words in _PLACEHOLDERS.items() if field in lacking]
    if missing:
        fields, values = (" and ".join(words) for words in zip(*missing, strict=True))
        cause = f"it does not give everyone's {fields}, so some policies cannot be used"
        warnings.warn(f"{file}: {cause}", stacklevel=1)
        effect = f"tables by class count everyone as having {values}"
        warnings.warn(f"{file}: {effect}", PlaceholderWarning, stacklevel=1)
