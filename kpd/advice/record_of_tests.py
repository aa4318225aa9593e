"""How the model did on real programmes' figures, for a page of advice to state.

The file is a copy of the study's table `calibration`, since an installed kpd has no results.
"""

import csv
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

from kpd.config.study import BUNDLE

TRACK_RECORD = BUNDLE / "workflow" / "track-record.csv"
PREFIXES = {"criteria": "", "thinned": "thinned_"}
"""The start of the names of each form's columns in that table."""


class Score(NamedTuple):
    """The verdicts on the unseen tests."""

    met: int
    missed: int
    undecided: int


class TrackRecord(NamedTuple):
    """Each form's score, and a warning for each lever of which either form missed any test."""

    scores: dict[str, Score]  # by the id of the form
    warnings: dict[str, str]  # by the id of the lever that was tested
    tested: frozenset[str]  # the ids of all levers that some figure tests


def _warning(row: dict[str, str], missed: list[str]) -> str:
    """State a test's miss, with the span of the ranges of the forms that missed it."""
    low = min(float(row[f"{PREFIXES[form]}ours_low"]) for form in missed)
    high = max(float(row[f"{PREFIXES[form]}ours_high"]) for form in missed)
    subject = "The model" if len(missed) == len(_verdicts(row)) else "One of the model's two forms"
    side = "less" if high < float(row["published"]) else "more"
    ends = f"{low:z.1f} to {high:z.1f}".replace("-", "−")
    return (
        f"{subject} missed a real test of this change. {row['programme']}, “{row['figure']}”: "
        f"{row['published']} was published, and the model gives {side}, {ends}."
    )


def _verdicts(row: dict[str, str]) -> dict[str, str]:
    """Return a test's verdict in each form that was fitted."""
    cells = {form: row.get(f"{prefix}verdict") for form, prefix in PREFIXES.items()}
    return {form: verdict for form, verdict in cells.items() if verdict}


def track_record(path: Path = TRACK_RECORD) -> TrackRecord:
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    warnings: dict[str, str] = {}
    for row in rows:
        verdicts = _verdicts(row)
        if row["use"] == "Unseen test":
            for form, verdict in verdicts.items():
                counts[form][verdict] += 1
        missed = [form for form, verdict in verdicts.items() if verdict == "Missed"]
        if row["lever"] and missed:
            warnings.setdefault(row["lever"], _warning(row, missed))
    scores = {form: Score(n["Met"], n["Missed"], n["Undecided"]) for form, n in counts.items()}
    return TrackRecord(scores, warnings, frozenset(row["lever"] for row in rows if row["lever"]))
