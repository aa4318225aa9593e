"""A replay as the record that `--json` prints, which names nobody."""

from typing import Any

from kpd.io.tables import Cell, Estimate, ValueRange
from kpd.replay.results import ALL, Replay, Transplants
from kpd.replay.tables import case_rows
from kpd.replay.text import verdict


def _plain(cell: Cell) -> Any:
    return cell._asdict() if isinstance(cell, Estimate | ValueRange) else cell


def _measures(replay: Replay, case: Transplants) -> dict[str, dict[str, Any]]:
    """Return the columns of the table's CSV, for each class of patients."""
    return {
        name: {key: _plain(cell) for key, cell in row.items() if key not in ("variant", "patients")}
        for name, row in case_rows(replay, case).items()
    }


def _other_json(replay: Replay, other: Transplants) -> dict[str, Any]:
    gain, lose = replay.gainers_and_losers(other)
    differences = replay.differences(other)
    changes = {name: replay.range_of(by_run)._asdict() for name, by_run in differences.items()}
    return {
        "name": other.name,
        "transplants": float(other.received.sum(1).mean()),
        "difference": changes.pop(ALL),
        "gain": gain,
        "lose": lose,
        "by_class": changes,
        "measures": _measures(replay, other),
    }


def replay_json(replay: Replay) -> dict[str, Any]:
    """Return the result. Only `checked` and `check` leave out what the record cannot hold yet."""
    rows = [
        {"of": name, "actual": actual} | replayed._asdict()
        for name, (actual, replayed) in replay.check().items()
    ]
    total = replay.range_of(replay.today.received.sum(1))
    return {
        "transplants": total.value,
        "low": total.low,
        "high": total.high,
        "actual_transplants": int(replay.real.received.sum()) if replay.real else None,
        "runs": replay.runs,
        "failure_probability": replay.settings.programme.failure_probability,
        "lost_share": replay.today.lost_share,
        "fitted": replay.is_fitted,
        "verdict": verdict(replay),
        "checked": rows[0],
        "check": rows[1:],
        "measures": _measures(replay, replay.today),
        "actual_measures": _measures(replay, replay.real) if replay.real else None,
        "variants": [_other_json(replay, other) for other in replay.others],
    }
