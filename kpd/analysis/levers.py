"""Ranks the changes that a programme could make."""

from kpd.analysis.measures import measure
from kpd.analysis.outcomes import Outcome

GAIN = "difference(net_kidneys_per_100)"


def ranked_levers(cases: list[Outcome]) -> dict[str, list[Outcome]]:
    """By programme: the cases that have another as their reference, the largest gain first."""
    ranked: dict[str, list[Outcome]] = {outcome.programme: [] for outcome in cases}
    for outcome in sorted(cases, key=lambda outcome: -measure(outcome, GAIN)[0]):
        if outcome.reference is not outcome:
            ranked[outcome.programme].append(outcome)
    return ranked
