"""A replay as text and as JSON, which name nobody, and as a table of patients."""

import csv
import io
from textwrap import fill
from typing import Any

import numpy as np

from kpd.io.cells.dates import as_date
from kpd.io.plain import plain_grid, terminal_width
from kpd.io.tables import Row, ValueRange, csv_text
from kpd.pools.registry.history_headings import Exit
from kpd.replay.results import Replay, Transplants

_LEGEND = (
    "Those who gain get a transplant only under the other rules, and those who lose only under "
    "today's. Any people whom a rule adds are copies of yours, and their transplants do not count."
)


def _counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def _ranged(found: ValueRange, sign: str = "") -> str:
    low, high = (f"{end:{sign}.0f}" if end else "0" for end in found[1:])
    return f"{found.value:{sign}z.1f} ({low} to {high})".replace("-", "−")


def _paragraph(text: str) -> str:
    return fill(text, min(terminal_width(), 100), break_on_hyphens=False)


def _grid(rows: list[Row]) -> str:
    cells = [[str(cell) for cell in row.values()] for row in rows]
    return plain_grid([*rows[0]], cells, 1, terminal_width())


def _rounds(replay: Replay) -> str:
    rounds = replay.history.rounds[: replay.settings.programme.all_periods]
    if not replay.history.is_dated or len(rounds) < 2:
        return _counted(len(rounds), "round")
    gaps = np.diff(rounds)
    apart = " to ".join(dict.fromkeys(f"{gap:.0f}" for gap in (gaps.min(), gaps.max())))
    span = f"from {as_date(rounds[0])} to {as_date(rounds[-1])}"
    return f"{len(rounds):,} rounds {span}, {apart} days apart"


def _about(replay: Replay) -> str:
    history = replay.history
    matching = replay.settings.matching
    altruists = len(history.members.exit) - history.pairs
    goals = f", under the goals {', '.join(matching.objective)}" if matching.objective else ""
    months = replay.settings.programme.surgery_months
    unit = "month" if months == 1 else "months"
    return (
        f"Replayed {history.pairs:,} patients, {_counted(altruists, 'altruist')} "
        f"and {_rounds(replay)}. "
        f"Today's rules are taken to be cycles of up to {matching.max_cycle}, chains of up to "
        f"{matching.max_chain} and the policy {replay.policy}{goals}, with {months:g} "
        f"{unit} to surgery. Each figure counts transplants to these patients, "
        f"as a mean of {len(replay.today.days)} runs. The range in brackets holds at least "
        f"{replay.confidence:.0%} of the runs."
    )


def _check_rows(replay: Replay) -> list[dict[str, Any]]:
    real = replay.counts(replay.real) if replay.real else {}
    return [
        {"of": name, "actual": int(real[name][0]) if real else None}
        | replay.range_of(runs)._asdict()
        for name, runs in replay.counts(replay.today).items()
    ]


def _check_table(replay: Replay) -> str:
    rows: list[Row] = []
    for found in _check_rows(replay):
        real = {"What happened": found["actual"]} if replay.real else {}
        replayed = _ranged(ValueRange(found["value"], found["low"], found["high"]))
        rows.append({"Transplants": found["of"], **real, "Today's rules, replayed": replayed})
    return _grid(rows)


def verdict(replay: Replay) -> str:
    """Say how the replay of today's rules compares with what happened."""
    if replay.real is None:
        return "The file has no real outcomes, so the replay cannot be checked against them."
    if replay.is_fitted:
        chance = replay.settings.programme.failure_probability
        return (
            f"We fitted the share of chosen transplants that are refused or fail: {chance:.1%}. "
            "So the total agrees by design, and only the other rows test the replay."
        )
    real = int(replay.real.received.sum())
    found = replay.range_of(replay.today.received.sum(1))
    if real < found.low:
        return (
            f"The replay finds {found.value - real:.1f} more transplants than happened. That is "
            "usual, since real refusals and failures are seldom in the file. If the rules above "
            "are right, --fit-refusals fits one rate of refusal to the real total."
        )
    if real > found.high:
        pool = replay.history.pool
        unused = len(pool.owner) - len(np.unique(pool.arc_donor))
        return (
            f"The replay finds {real - found.value:.1f} fewer transplants than happened. Check "
            "that the rules above are today's, and that no round or arc is missing. "
            f"{unused:,} of the {len(pool.owner):,} donors have no arc."
        )
    return "The real total lies within the replay's range."


def _other_rules(replay: Replay) -> list[str]:
    totals: list[Row] = []
    classes: list[Row] = []
    for other in replay.others:
        gain, lose = replay.gainers_and_losers(other)
        change = _ranged(replay.difference(other), "+")
        row: Row = {"Other rules": other.name, "Change in transplants": change}
        totals.append(row | {"Patients who gain": round(gain, 1), "Who lose": round(lose, 1)})
        by_class = {
            name.replace(" ", "\n", 1): f"{replay.difference(other, among).value:+z.1f}".replace(
                "-", "−"
            )
            for name, among in replay.classes.items()
        }
        classes.append({"Change in\ntransplants": other.name, **by_class})
    if not totals:
        return ["To try other rules, add such flags as --versus max_cycle=3 or --lever all."]
    parts = [_grid(totals), _paragraph(_LEGEND)]
    return [*parts, _grid(classes)] if replay.classes else parts


def replay_text(replay: Replay) -> str:
    parts = [_paragraph(_about(replay)), _check_table(replay)]
    parts.append(_paragraph(verdict(replay)))
    return "\n\n".join([*parts, *_other_rules(replay)])


def _other_json(replay: Replay, other: Transplants) -> dict[str, Any]:
    gain, lose = replay.gainers_and_losers(other)
    classes = replay.classes.items()
    return {
        "name": other.name,
        "transplants": float(other.received.sum(1).mean()),
        "difference": replay.difference(other)._asdict(),
        "gain": gain,
        "lose": lose,
        "by_class": {name: replay.difference(other, among)._asdict() for name, among in classes},
    }


def replay_json(replay: Replay) -> dict[str, Any]:
    rows = _check_rows(replay)
    return {
        "transplants": rows[0]["value"],
        "low": rows[0]["low"],
        "high": rows[0]["high"],
        "actual_transplants": rows[0]["actual"],
        "runs": len(replay.today.days),
        "failure_probability": replay.settings.programme.failure_probability,
        "fitted": replay.is_fitted,
        "verdict": verdict(replay),
        "check": rows[1:],
        "variants": [_other_json(replay, other) for other in replay.others],
    }


def patients_csv(replay: Replay) -> str:
    """Return each patient's id, real outcome, and chance of a transplant in each case, as CSV."""
    history = replay.history
    columns: dict[str, Any] = {"recipient": map(csv_text, map(str, history.pool.patients.ids))}
    if replay.real:
        exits = history.members.exit[: history.pairs]
        columns["outcome"] = [Exit(each).name.lower().replace("_", " ") for each in exits]
    for each in (replay.today, *replay.others):
        columns[csv_text(each.name)] = each.received.mean(0).round(4)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()
