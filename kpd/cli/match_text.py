"""A matching, and the answers to questions about it, as `kpd match` prints them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from kpd.pools.result import Alternative, Matching, Why


def _totals(totals: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {value:.12g}" for name, value in totals.items())


def _arrows(transplants: Iterable[Sequence[object]]) -> str:
    return ", ".join(f"{donor} -> {recipient}" for donor, recipient, *_ in transplants)


def _measure_lines(result: Matching) -> Iterator[str]:
    means = [f"{n} {'unknown' if v is None else f'{v:.4g}'}" for n, v in result.measures.items()]
    if means:
        yield f"Means over the transplants: {', '.join(means)}."


def _matching_lines(result: Matching) -> Iterator[str]:
    for name, steps in result.exchanges.items():
        yield name.capitalize() + (" (kept)" if steps in (result.kept or ()) else "")
        for place, step in enumerate(steps):
            role = "altruist" if name.startswith("chain") and place == 0 else "donor"
            yield f"  {role} {step.donor} -> recipient {step.recipient}  ({step.weight:.10g})"
    for why in dict.fromkeys(result.unmatched.values()):
        names = ", ".join(name for name, reason in result.unmatched.items() if reason == why)
        yield f"Unmatched, {why}: {names}"
    if result.kept is not None:
        yield f"Earlier exchanges kept: {len(result.kept)}. Fallen: {len(result.fallen)}."
    for transplants, reason in result.fallen:
        yield f"  {_arrows(transplants)} fell: {reason}."
    if result.kept is not None and result.forbidden:
        yield f"Forbidden, earlier or now: {_arrows(result.forbidden)}."
    if result.kept is not None and result.withdrawn:
        yield f"Withdrawn, earlier or now: {', '.join(result.withdrawn)}."
    yield from _measure_lines(result)
    for title, totals in (("Levels", result.levels), ("The cost of your changes", result.cost)):
        if totals:
            yield f"{title}: {_totals(totals)}."
    yield _summary(result)


def _summary(result: Matching, proven: str = "proven optimal") -> str:
    what = "Last level" if result.levels else "Weight"
    limit = "at most" if result.bound >= result.objective else "at least"
    proof = proven if result.optimal else f"NOT proven; {limit} {result.bound:.10g}"
    return (
        f"Transplants: {result.transplants}. Cycles: {len(result.cycles)}. "
        f"Chains: {len(result.chains)}. {what}: {result.objective:.10g} ({proof})."
    )


def _difference_lines(other: Alternative, is_proven: bool) -> Iterator[str]:
    """Say how a matching differs from the best."""
    is_tie = not any(other.cost[name] for name in other.levels or ["objective"])
    cost = f"{_totals(other.cost)}{' (a tie)' if is_tie and is_proven else ''}"
    yield f"  {'Cost' if is_proven else 'Estimated cost, NOT proven'}: {cost}."
    yield f"  Gains a transplant: {', '.join(other.gain) or 'nobody'}."
    yield f"  Loses one: {', '.join(other.lose) or 'nobody'}."
    for title, transplants in (("Adds", other.added), ("Drops", other.removed)):
        if transplants:
            yield f"  {title}: {_arrows(transplants)}."
    yield from (f"  {line}" for line in _measure_lines(other))


def _why_lines(why: Why, best: Matching) -> Iterator[str]:
    other = why.matching
    if not other:
        yield f"{why.recipient} gets no transplant: {why.reason}."
        return
    if why.matched:
        yield f"{why.recipient} is already matched: {_arrows(why.exchange)}."
        return
    which = "best exchange" if other.optimal else "best exchange so far"
    yield f"The {which} for {why.recipient}: {_arrows(why.exchange)}."
    members = dict(why.now)
    if why.exchange in other.chains:
        members = {f"altruist {why.exchange[0].donor}": why.altruist_now} | members
    places = [f"{name} is {f'in {now}' if now else 'unmatched'}" for name, now in members.items()]
    yield f"  Now {', '.join(places)}."
    yield from _difference_lines(other, best.optimal and other.optimal)
    yield f"  {_summary(other, 'the best with them')}"


def _alternative_lines(alternatives: list[Alternative], why_fewer: str | None) -> Iterator[str]:
    for number, other in enumerate(alternatives, 1):
        yield f"Alternative {number}"
        yield from _difference_lines(other, is_proven=True)
        yield f"  {_summary(other, 'proven next best')}"
    if why_fewer:
        yield f"No {'further ' if alternatives else ''}alternative is given, since {why_fewer}."


def describe(result: Matching) -> str:
    parts = [
        _matching_lines(result),
        _why_lines(result.why, result) if result.why else (),
        _alternative_lines(result.alternatives or [], result.fewer_alternatives),
    ]
    return "\n\n".join(filter(None, map("\n".join, parts)))
