"""Keeps a command from writing over any file that it reads.

Python reports every file that is opened, as an audit event. So no reader has to declare its files,
and those that a user's policy imports or opens count too. Outside a command nothing is recorded,
so a program may read a file and write it back.
"""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from kpd.errors import InputError


@dataclass
class _Command:
    outputs: list[str]  # those that its flags name
    inputs: set[Path] = field(default_factory=set)  # all that it has opened so far


_command: _Command | None = None


def expand_home(path: str | Path) -> Path:
    """Return the path with `~` expanded. Unlike `Path.expanduser`, leave an unknown `~user` be."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def destination_of(output: str | Path) -> Path:
    """Return the file that an output names, also by way of a folder that is yet to be made."""
    return Path(os.path.realpath(expand_home(output)))


def _is_same_file(path: Path, destination: Path) -> bool:
    try:
        return path.samefile(destination)
    except (OSError, ValueError):  # one of them does not exist
        return False


def _refusal(output: str | Path) -> InputError:
    return InputError(f"{output}: this is an input, and is left as it is; name another output")


def record_input(path: str | Path) -> None:
    """Note that the command reads this file, and refuse at once if it is one of the outputs."""
    if _command is None:
        return
    _command.inputs.add(Path(path))
    for output in _command.outputs:
        if _is_same_file(Path(path), destination_of(output)):
            raise _refusal(output)


def check_output(path: str | Path) -> None:
    """Refuse to write a file that the command has read."""
    if _command is None:
        return
    destination = destination_of(path)
    if any(_is_same_file(read, destination) for read in list(_command.inputs)):
        raise _refusal(path)


def _on_audit_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or _command is None:
        return
    path, _, flags = arguments
    if isinstance(path, int) or flags & os.O_WRONLY:
        return
    name = os.fsdecode(path)
    if not name.endswith(".pyc"):  # imports open thousands
        record_input(name)


@cache
def _listen() -> None:
    """Add the audit hook, once in a process, since it cannot be removed."""
    sys.addaudithook(_on_audit_event)


@contextmanager
def _recording_for(command: _Command | None) -> Iterator[None]:
    global _command
    before = _command
    _command = command
    try:
        yield
    finally:
        _command = before


@contextmanager
def guarding_inputs(outputs: Mapping[str, str]) -> Iterator[None]:
    """Run a command whose flags name these outputs. It may write others too."""
    flags: dict[Path, str] = {}  # by destination
    for flag, output in outputs.items():
        other = flags.setdefault(destination_of(output), flag)
        if other != flag:
            raise InputError(f"{output}: {other} and {flag} need a file each")
    _listen()
    with _recording_for(_Command(list(outputs.values()))):
        yield


def read_own_file(path: str | Path) -> bytes:
    """Read a file that kpd made and may replace, such as a checkpoint. That is not an input."""
    with _recording_for(None):
        return Path(path).read_bytes()
