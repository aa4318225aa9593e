"""Where each job's result is kept, and how a record is written and known to be whole.

A job's name, such as simulate/exp-1/max_chain~10/seed~3-8d4f4aae1c2b7e90, starts with its stage and
ends with its digest. What is slow to compute is a record: JSON under xz, in results/records/, small
enough to commit. The rest can be made again from the records, and lies in results/raw/.
"""

import hashlib
import json
import lzma
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kpd.errors import InputError
from kpd.io.files import read_record, write_file

VERSION = 2
SUFFIX = ".json.xz"
_RAW_SUFFIXES = {"patients": ".npz", "aggregate": ".json", "publish": ".json"}
_COMPRESSION = [{"id": lzma.FILTER_LZMA2, "preset": 6, "pb": 0, "dict_size": 1 << 20}]
_ITEMS = "[]"


@dataclass(frozen=True)
class Job:
    """What a stage is told beside its spec."""

    results: Path
    name: str
    cores: int = 1

    @property
    def checkpoint(self) -> Path:
        """The file from which a long search resumes."""
        return self.results / "raw" / f"{self.name}.checkpoint"


def stage_of(name: str) -> str:
    return name.partition("/")[0]


def is_record(name: str) -> bool:
    return stage_of(name) not in _RAW_SUFFIXES


def result_path(results: Path, name: str) -> Path:
    if is_record(name):
        return results / "records" / f"{name}{SUFFIX}"
    return results / "raw" / f"{name}{_RAW_SUFFIXES[stage_of(name)]}"


def _first_line(name: str, rest: bytes) -> bytes:
    """Return a record's first line, whose checksum ties the rest of it to its job."""
    checksum = hashlib.sha256(name.encode() + rest).hexdigest()[:16]
    return f'{{"version":{VERSION},"checksum":"{checksum}",\n'.encode()


def write_result(results: Path, name: str, content: Mapping[str, Any]) -> None:
    """Write a job's record. The same content gives the same bytes."""
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    rest = text.removeprefix("{").encode()
    packed = lzma.compress(_first_line(name, rest) + rest, filters=_COMPRESSION)
    write_file(result_path(results, name), packed)


def _whole_text(results: Path, name: str) -> bytes | None:
    try:
        text = lzma.decompress(result_path(results, name).read_bytes())
    except (OSError, lzma.LZMAError):
        return None
    rest = text.partition(b"\n")[2]
    return text if text.startswith(_first_line(name, rest)) else None


def is_whole(results: Path, name: str) -> bool:
    """Whether a job's record is there, and is all that this very job wrote."""
    return _whole_text(results, name) is not None


def read_result(results: Path, name: str) -> dict[str, Any]:
    path = result_path(results, name)
    if not is_record(name):
        return read_record(path)
    text = _whole_text(results, name)
    if text is None:
        raise InputError(f"{path}: this record is missing or damaged; run the study to remake it")
    return dict(json.loads(text))


def by_column(values: Sequence[Any]) -> Any:
    """Turn a value from each run into one such value, with a list by run for each of its numbers.

    Like numbers then stand together, and compress better. The items of a list go under "[]".
    """
    first = values[0]
    if all(isinstance(value, dict) and [*value] == [*first] for value in values):
        return {key: by_column([value[key] for value in values]) for key in first}
    if all(isinstance(value, list) and len(value) == len(first) for value in values):
        return {_ITEMS: [by_column(items) for items in zip(*values, strict=True)]}
    return list(values)


def _by_run(columns: Any, count: int) -> list[Any]:
    """Undo `by_column`, for so many runs."""
    if isinstance(columns, list):
        return columns
    parts = [_by_run(part, count) for part in columns.get(_ITEMS, columns.values())]
    rows = zip(*parts, strict=True) if parts else [()] * count
    if _ITEMS in columns:
        return [list(row) for row in rows]
    return [dict(zip(columns, row, strict=True)) for row in rows]


def runs_of(record: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return the totals of each run in a simulation's record. Version 1 lists them by run."""
    runs = record["runs"]
    if record["version"] == 1:
        return list(runs)
    return _by_run(runs, record["count"])
