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
from kpd.replay.results import Replayed, Replays

_LEGEND = (
    "Those who gain get a transplant only under the other rules, and those who lose only under "
    "today's. Any people whom a rule adds are copies of yours, and their transplants do not count."
)


def _ranged(spread: ValueRange, sign: str = "") -> str:
    low, high = (f"{end:{sign}.0f}" if end else "0" for end in spread[1:])
    return f"{spread.value:{sign}z.1f} ({low} to {high})".replace("-", "−")


def _paragraph(text: str) -> str:
    return fill(text, min(terminal_width(), 100), break_on_hyphens=False)


def _grid(rows: list[Row]) -> str:
    cells = [[str(cell) for cell in row.values()] for row in rows]
    return plain_grid([*rows[0]], cells, 1, terminal_width())


def _rounds(replays: Replays) -> str:
    rounds = replays.history.rounds[: replays.settings.programme.all_periods]
    if not replays.history.is_dated or len(rounds) < 2:
        return f"{len(rounds):,} round{'s' * (len(rounds) > 1)}"
    gaps = np.diff(rounds)
    apart = " to ".join(dict.fromkeys(f"{gap:.0f}" for gap in (gaps.min(), gaps.max())))
    span = f"from {as_date(rounds[0])} to {as_date(rounds[-1])}"
    return f"{len(rounds):,} rounds {span}, {apart} days apart"


def _about(replays: Replays) -> str:
    history = replays.history
    matching = replays.settings.matching
    altruists = len(history.members.exit) - history.pairs
    goals = f", under the goals {', '.join(matching.objective)}" if matching.objective else ""
    months = replays.settings.programme.surgery_months
    return (
        f"Replayed {history.pairs:,} patients, {altruists:,} altruist{'s' * (altruists != 1)} "
        f"and {_rounds(replays)}. "
        f"Today's rules are taken to be cycles of up to {matching.max_cycle}, chains of up to "
        f"{matching.max_chain} and the policy {replays.policy}{goals}, with {months:g} "
        f"month{'s' * (months != 1)} to surgery. Each figure counts transplants to these patients, "
        f"as a mean of {len(replays.today.days)} runs. The range in brackets holds at least "
        f"{replays.confidence:.0%} of the runs."
    )


def _check_rows(replays: Replays) -> list[dict[str, Any]]:
    real = replays.counts(replays.real) if replays.real else {}
    return [
        {"of": name, "actual": int(real[name][0]) if real else None}
        | replays.spread(runs)._asdict()
        for name, runs in replays.counts(replays.today).items()
    ]


def _check_table(replays: Replays) -> str:
    rows: list[Row] = []
    for found in _check_rows(replays):
        real = {"What happened": found["actual"]} if replays.real else {}
        replayed = _ranged(ValueRange(found["value"], found["low"], found["high"]))
        rows.append({"Transplants": found["of"], **real, "Today's rules, replayed": replayed})
    return _grid(rows)


def verdict(replays: Replays) -> str:
    """How today's rules, replayed, stand to what happened."""
    if replays.real is None:
        return "The file has no real outcomes, so the replay cannot be checked against them."
    if replays.is_fitted:
        chance = replays.settings.programme.failure_probability
        return (
            f"We fitted the share of chosen transplants that are refused or fail: {chance:.1%}. "
            "So the total agrees by design, and only the other rows test the replay."
        )
    real = int(replays.real.got.sum())
    found = replays.spread(replays.today.got.sum(1))
    if real < found.low:
        return (
            f"The replay finds {found.value - real:.1f} more transplants than happened. That is "
            "usual, since real refusals and failures are seldom in the file. If the rules above "
            "are right, --fit-refusals fits one rate of refusal to the real total."
        )
    if real > found.high:
        pool = replays.history.pool
        unused = len(pool.owner) - len(np.unique(pool.arc_donor))
        return (
            f"The replay finds {real - found.value:.1f} fewer transplants than happened. Check "
            "that the rules above are today's, and that no round or arc is missing. "
            f"{unused:,} of the {len(pool.owner):,} donors have no arc."
        )
    return "The real total lies within the replay's range."


def _other_rules(replays: Replays) -> list[str]:
    totals: list[Row] = []
    classes: list[Row] = []
    for other in replays.others:
        gain, lose = replays.gainers_and_losers(other)
        change = _ranged(replays.difference(other), "+")
        row: Row = {"Other rules": other.name, "Change in transplants": change}
        totals.append(row | {"Patients who gain": round(gain, 1), "Who lose": round(lose, 1)})
        by_class = {
            name.replace(" ", "\n", 1): f"{replays.difference(other, among).value:+z.1f}".replace(
                "-", "−"
            )
            for name, among in replays.classes.items()
        }
        classes.append({"Change in\ntransplants": other.name, **by_class})
    if not totals:
        return ["To try other rules, add such flags as --versus max_cycle=3 or --lever all."]
    parts = [_grid(totals), _paragraph(_LEGEND)]
    return [*parts, _grid(classes)] if replays.classes else parts


def replay_text(replays: Replays) -> str:
    parts = [_paragraph(_about(replays)), _check_table(replays)]
    parts.append(_paragraph(verdict(replays)))
    return "\n\n".join([*parts, *_other_rules(replays)])


def _other_json(replays: Replays, other: Replayed) -> dict[str, Any]:
    gain, lose = replays.gainers_and_losers(other)
    classes = replays.classes.items()
    return {
        "name": other.name,
        "transplants": float(other.got.sum(1).mean()),
        "difference": replays.difference(other)._asdict(),
        "gain": gain,
        "lose": lose,
        "by_class": {name: replays.difference(other, among)._asdict() for name, among in classes},
    }


def replay_json(replays: Replays) -> dict[str, Any]:
    rows = _check_rows(replays)
    return {
        "transplants": rows[0]["value"],
        "low": rows[0]["low"],
        "high": rows[0]["high"],
        "actual_transplants": rows[0]["actual"],
        "runs": len(replays.today.days),
        "failure_probability": replays.settings.programme.failure_probability,
        "fitted": replays.is_fitted,
        "verdict": verdict(replays),
        "check": rows[1:],
        "variants": [_other_json(replays, other) for other in replays.others],
    }


def patients_csv(replays: Replays) -> str:
    """Each patient's id, real outcome, and share of the runs with a transplant under each rule."""
    history = replays.history
    columns: dict[str, Any] = {"recipient": map(csv_text, map(str, history.pool.patients.ids))}
    if replays.real:
        exits = history.members.exit[: history.pairs]
        columns["outcome"] = [Exit(each).name.lower().replace("_", " ") for each in exits]
    for each in (replays.today, *replays.others):
        columns[csv_text(each.name)] = each.got.mean(0).round(4)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()
