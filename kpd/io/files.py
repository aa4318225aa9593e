"""The one writer of files, and the JSON records that carry a version."""

import json
import os
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from kpd.errors import InputError
from kpd.io.guard import check_output, expand_home, read_own_file

RECORD_VERSION = 1


def write_file(path: str | Path, content: str | bytes) -> None:
    """Replace `path` whole or not at all, and never if the running command has read it."""
    check_output(path)
    final = expand_home(path)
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
    """Return a record as JSON, with the format's version."""
    return json.dumps({"version": RECORD_VERSION, **content}, indent=indent, allow_nan=False) + "\n"


def write_record(path: str | Path, content: dict[str, Any]) -> None:
    write_file(path, record_text(content))


def read_record(path: str | Path) -> dict[str, Any]:
    """Return a record that kpd wrote. A command may update one, as it does a checkpoint."""
    try:
        content = json.loads(read_own_file(path))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read this record: {error}") from None
    if not isinstance(content, dict) or content.get("version") != RECORD_VERSION:
        raise InputError(f"{path}: not a kpd record of version {RECORD_VERSION}")
    return content


class Stored(BaseModel):
    """The base of the immutable models that are stored in records."""

    model_config = ConfigDict(frozen=True, defer_build=True)
