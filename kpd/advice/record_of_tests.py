"""How the model did on real programmes' figures, for a page of advice to state.

The file is a copy of the study's table `calibration`, since an installed kpd has no results.
"""

import csv
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from kpd.config.study import BUNDLE

TRACK_RECORD = BUNDLE / "workflow" / "track-record.csv"


class TrackRecord(NamedTuple):
    """The model's score on unseen tests, and a warning for each lever that missed any test."""

    met: int
    missed: int
    undecided: int
    warnings: dict[str, str]  # by the id of the lever that was tested
    tested: frozenset[str]  # the ids of all levers that some figure tests


def _warning(row: dict[str, str]) -> str:
    low, high = (f"{float(row[end]):z.1f}".replace("-", "−") for end in ("ours_low", "ours_high"))
    side = "less" if float(row["ours_high"]) < float(row["published"]) else "more"
    return (
        f"The model missed a real test of this change. {row['programme']}, “{row['figure']}”: "
        f"{row['published']} was published, and the model gives {side}, {low} to {high}."
    )


def track_record(path: Path = TRACK_RECORD) -> TrackRecord:
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    verdicts = Counter(row["verdict"] for row in rows if row["use"] == "Unseen test")
    warnings: dict[str, str] = {}
    for row in rows:
        if row["lever"] and row["verdict"] == "Missed":
            warnings.setdefault(row["lever"], _warning(row))
    tested = frozenset(row["lever"] for row in rows if row["lever"])
    return TrackRecord(verdicts["Met"], verdicts["Missed"], verdicts["Undecided"], warnings, tested)
