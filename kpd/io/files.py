"""Atomic writes, and JSON files that carry a version."""

import json
import os
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from kpd.errors import InputError

RECORD_VERSION = 1


def write_file(path: str | Path, content: str | bytes) -> None:
    """Replace `path` whole or not at all."""
    final = Path(path).expanduser()
    partial = final.parent / f".{final.name}.{os.getpid()}.partial"
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content.encode() if isinstance(content, str) else content)
            partial.replace(final)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from None


def record_text(content: dict[str, Any], indent: int | None = None) -> str:
    return json.dumps({"version": RECORD_VERSION, **content}, indent=indent, allow_nan=False) + "\n"


def write_record(path: str | Path, content: dict[str, Any]) -> None:
    write_file(path, record_text(content))


def read_record(path: str | Path) -> dict[str, Any]:
    try:
        content = json.loads(Path(path).read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read this record: {error}") from None
    if not isinstance(content, dict) or content.get("version") != RECORD_VERSION:
        raise InputError(f"{path}: not a kpd record of version {RECORD_VERSION}")
    return content


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)
