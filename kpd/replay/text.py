"""A replay as text and as JSON, which name nobody, and as a table of patients."""

import csv
import io
from textwrap import fill
from typing import Any

import numpy as np

from kpd.io.cells.dates import as_date
from kpd.io.plain import plain_grid, terminal_width
from kpd.io.tables import Row, ValueRange, csv_text
from kpd.io.words import number
from kpd.replay.history import History
from kpd.replay.results import Replay, Transplants, recorded_until
from kpd.replay.summary import counted, exit_name, people_read, rounds_read

_COPIES = (
    "The people whom a rule adds are copies of yours. The change leaves their transplants out."
)


def _ranged(found: ValueRange, sign: str = "") -> str:
    low, high = (f"{end:{sign}.0f}" if end else "0" for end in found[1:])
    return f"{found.value:{sign}z.1f} ({low} to {high})".replace("-", "−")


def _never_zero(mean: float) -> str:
    """Format a mean so that a rare event does not round to none."""
    return "under 0.1" if 0 < mean < 0.05 else f"{mean:.1f}"


def _paragraph(text: str) -> str:
    return fill(text, min(terminal_width(), 100), break_on_hyphens=False)


def _grid(rows: list[Row]) -> str:
    cells = [[str(cell) for cell in row.values()] for row in rows]
    return plain_grid([*rows[0]], cells, 1, terminal_width())


def read_text(history: History) -> str:
    """Say what was read: the people, the rounds, and the meaning given to each column."""
    lines = [f"{people_read(history)} {rounds_read(history)}", *history.summary]
    return "\n".join(map(_paragraph, lines))


def _about(replay: Replay) -> str:
    matching = replay.settings.matching
    programme = replay.settings.programme
    goals = f", under the goals {', '.join(matching.objective)}" if matching.objective else ""
    unit = "month" if programme.surgery_months == 1 else "months"
    return (
        f"Replayed {counted(programme.all_periods, 'round')}. "
        f"Today's rules are taken to be cycles of up to {matching.max_cycle}, chains of up to "
        f"{matching.max_chain} and the policy {replay.policy}{goals}, with "
        f"{programme.surgery_months:g} {unit} to surgery. Each figure counts transplants to the "
        f"history's patients, as a mean of {counted(len(replay.today.days), 'run')}. The range in "
        f"brackets holds at least {replay.confidence:.0%} of the runs."
    )


def _unchecked(replay: Replay) -> list[str]:
    """Say which transplants the first table leaves out, if there are any."""
    if replay.real is None:
        return []
    cases = replay.real, replay.today
    real, replayed = ((case.days >= replay.check_end).sum(1).mean() for case in cases)
    if not (real or replayed):
        return []
    text = (
        f"The record ends on {as_date(recorded_until(replay.history))}, before the last surgeries "
        f"were due. So this table and any fit leave out those from {as_date(replay.check_end)} on: "
        f"{real:.0f} that happened, and {replayed:.1f} in the replay."
    )
    return [_paragraph(text)]


def _called_off(replay: Replay) -> list[str]:
    """Say how many of the transplants that today's rules chose were called off, if any were."""
    today = replay.today
    if not today.called_off:
        return []
    text = (
        f"In the replay, the rounds chose {today.chosen:.1f} transplants on average, and "
        f"{_never_zero(today.called_off)} of those were called off. That happens when someone in "
        "the exchange dies, leaves or is suspended before surgery, or an arc is refused or fails."
    )
    return [_paragraph(text)]


def _check_rows(replay: Replay) -> list[dict[str, Any]]:
    real = replay.checked_counts(replay.real) if replay.real else {}
    return [
        {"of": name, "actual": int(real[name][0]) if real else None}
        | replay.range_of(runs)._asdict()
        for name, runs in replay.checked_counts(replay.today).items()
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
            f"We fitted the chance that each chosen arc is refused or fails: {chance:.1%}. With "
            "the exchanges that this breaks, and any departures before surgery, "
            f"{replay.today.lost_share:.0%} of the chosen transplants are lost. The total agrees "
            "by design, so only the other rows test the replay."
        )
    real = int(replay.real.before(replay.check_end).received.sum())
    found = replay.range_of(replay.today.before(replay.check_end).received.sum(1))
    if real < found.low:
        return (
            f"The replay finds {found.value - real:.1f} more transplants than happened. That is "
            "usual, since real refusals and failures are seldom in the file. If the rules above "
            "are right, --fit-refusals fits one chance of refusal to the real total."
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
    if not replay.others:
        return ["To try other rules, add such flags as --versus max_cycle=3 or --lever all."]
    totals: list[Row] = []
    classes: list[Row] = []
    any_called_off = any(case.called_off for case in (replay.today, *replay.others))
    for other in replay.others:
        changes = replay.differences(other)
        total = _ranged(changes.pop("All"), "+")
        totals.append({"Other rules": other.name, "Change in transplants": total})
        if any_called_off:
            totals[-1]["Chosen"] = f"{other.chosen:.1f}"
            totals[-1]["Called off"] = _never_zero(other.called_off)
        row: Row = {"Change in\ntransplants": other.name}
        for name, change in changes.items():
            row[name.replace(" ", "\n", 1)] = number(change.value, signed=True)
        classes.append(row)
    parts = [_grid(totals)]
    if any(other.adds_people for other in replay.others):
        parts.append(_paragraph(_COPIES))
    return [*parts, _grid(classes)] if changes else parts


def replay_text(replay: Replay) -> str:
    parts = [_paragraph(_about(replay)), _check_table(replay)]
    parts += [*_unchecked(replay), *_called_off(replay), _paragraph(verdict(replay))]
    return "\n\n".join([*parts, *_other_rules(replay)])


def _other_json(replay: Replay, other: Transplants) -> dict[str, Any]:
    gain, lose = replay.gainers_and_losers(other)
    changes = {name: change._asdict() for name, change in replay.differences(other).items()}
    return {
        "name": other.name,
        "transplants": float(other.received.sum(1).mean()),
        "difference": changes.pop("All"),
        "gain": gain,
        "lose": lose,
        "by_class": changes,
    }


def replay_json(replay: Replay) -> dict[str, Any]:
    """Return the result. Only `checked` and `check` leave out what the record cannot hold yet."""
    rows = _check_rows(replay)
    total = replay.range_of(replay.today.received.sum(1))
    return {
        "transplants": total.value,
        "low": total.low,
        "high": total.high,
        "actual_transplants": int(replay.real.received.sum()) if replay.real else None,
        "runs": len(replay.today.days),
        "failure_probability": replay.settings.programme.failure_probability,
        "lost_share": replay.today.lost_share,
        "fitted": replay.is_fitted,
        "verdict": verdict(replay),
        "checked": rows[0],
        "check": rows[1:],
        "variants": [_other_json(replay, other) for other in replay.others],
    }


def patients_csv(replay: Replay) -> str:
    """Return each patient's id, real outcome, and chance of a transplant in each case, as CSV."""
    history = replay.history
    columns: dict[str, Any] = {"recipient": map(csv_text, map(str, history.pool.patients.ids))}
    if replay.real:
        exits = history.members.exit[: history.pairs]
        columns["outcome"] = map(exit_name, exits)
    for each in (replay.today, *replay.others):
        columns[csv_text(each.name)] = each.received.mean(0).round(4)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()
