"""Ranks the changes that a programme could make."""

from kpd.analysis.measures import measure
from kpd.analysis.outcomes import Outcome

GAIN = "difference(kidneys_per_100)"


def ranked_levers(cases: list[Outcome]) -> dict[str, list[Outcome]]:
    """By programme: the cases that have another as their reference, the largest gain first."""
    ranked: dict[str, list[Outcome]] = {outcome.programme: [] for outcome in cases}
    for outcome in sorted(cases, key=lambda outcome: -measure(outcome, GAIN)[0]):
        if outcome.reference is not outcome:
            ranked[outcome.programme].append(outcome)
    return ranked


def direction(lever: Outcome) -> int:
    """1 or −1 if the whole interval of the gain is on that side of zero, and otherwise 0."""
    low, high = lever.estimate(measure(lever, GAIN)).interval or (0, 0)
    return (low > 0) - (high < 0)


def by_agreement(levers: list[Outcome]) -> dict[str, list[str]]:
    """The levers' labels, by what holds in all the programmes in which each was run."""
    found: dict[str, list[str]] = {"gain": [], "loss": [], "unclear": [], "mixed": []}
    for label in dict.fromkeys(lever.label for lever in levers):
        first, *others = {direction(lever) for lever in levers if lever.label == label}
        found["mixed" if others else ("unclear", "gain", "loss")[first]].append(label)
    return found
