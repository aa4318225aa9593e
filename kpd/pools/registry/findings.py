"""Warnings about an extract, each also as a count that names nobody."""

from collections.abc import Collection

from kpd.io.cells.input_file import InputFile
from kpd.io.cells.values import shown

_IDS_SHOWN = 5


def say(source: InputFile, text: str) -> None:
    """Warn with a text that holds no id and no antigen."""
    source.note(text)


def say_of(source: InputFile, ids: Collection[object], role: str, text: str) -> None:
    """Warn of these people, if there are any. The note has their number and not their ids."""
    if not ids:
        return
    counted = f"{text}: {len(ids):,} {role}{'s' if len(ids) > 1 else ''}"
    source.reading.notes.append(f"{source.name}: {counted}")
    listed = ", ".join(map(shown, list(ids)[:_IDS_SHOWN]))
    source.warn(f"{counted} ({listed}{' and others' if len(ids) > _IDS_SHOWN else ''})")
