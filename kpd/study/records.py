"""What the jobs write, where no other part of kpd has a name for it."""

from typing import TypedDict

from kpd.model.records import RunRecord


class Evaluation(TypedDict):
    accounting: str
    runs: list[RunRecord]


class Receipt(TypedDict):
    made: dict[str, str]  # the digest of each published file
