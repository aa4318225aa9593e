"""Opens a user's file: size limits, compression and text encoding."""

import codecs
import gzip
import io
import lzma
import re
import unicodedata
import zlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal

from kpd.errors import InputError
from kpd.io.cells.values import shown
from kpd.io.guard import expand_home

IGNORE = "ignore"
MAX_BYTES = 256 * 2**20
_IDS_SHOWN = 5
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")


def label_key(label: str) -> str:
    """Return a heading or a sheet's title in the form in which --column is compared with it."""
    return " ".join(label.casefold().split())


class FullPlace(str):
    """A place that names its file, so that a reader of several files can report it."""


@dataclass
class Reading:
    """The choices that settle an ambiguous file, and what has been found in the files so far."""

    encoding: str | None = None
    cpra_unit: str | None = None
    decimal: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    matrix_rows: str | None = None
    virtual_crossmatch: bool = False
    mfi_cutoff: float | None = None
    hla_frequencies: str | Path | None = None
    frequency_weights: Sequence[float] | None = None
    wmda: str | Path | None = None
    dates: str | None = None  # the order of day, month and year
    as_of: str | None = None  # the day as of which a pool's dates give ages and waits
    history: Literal["refuse", "read", "ignore"] = "refuse"  # what to do with dates of leaving
    takes_encoding: bool = False  # whether the user has a way to name this file's encoding
    limits: Sequence[str] = ()  # the config's, which may use a column of the user's own
    expressions: Sequence[str] = ()  # its other expressions, such as those of points
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # some of the warnings, with nobody named
    summary: list[str] = field(default_factory=list)  # a line for each table, with nobody named
    labels: list[str] = field(default_factory=list)  # of every column and sheet, as `label_key`s
    unknown: list[str] = field(default_factory=list)  # the headings that merely get a warning
    questions: list[str] = field(default_factory=list)
    is_asking: bool = False

    @contextmanager
    def asking(self) -> Iterator[None]:
        """Gather the questions that arise, and raise them as one error after the outermost block.

        An error that ends the reading sooner joins them.
        """
        if self.is_asking:
            yield
            return
        for found in (self.summary, self.labels, self.unknown, self.questions):
            found.clear()
        self.is_asking = True
        try:
            yield
        except InputError as error:
            if not self.questions:
                raise
            self.questions.append(str(error))
        finally:
            self.is_asking = False
        if self.questions:
            raise InputError(self._all_questions())

    def _all_questions(self) -> str:
        questions = list(dict.fromkeys(self.questions))
        if len(questions) > 1:
            questions = [f"{len(questions)} points to settle", *(f"- {each}" for each in questions)]
        if self.unknown:
            headings = ", ".join(map(repr, dict.fromkeys(self.unknown)))
            questions.append(f"Unknown headings, to which --column can give a meaning: {headings}")
        return "\n".join(questions)

    @property
    def ignored(self) -> set[str]:
        """The `label_key` of each column, key and sheet that the user said to ignore."""
        return {label_key(heading) for heading, name in self.columns.items() if name == IGNORE}


class InputFile:
    def __init__(self, path: str | Path, reading: Reading) -> None:
        self.name = str(path)
        self.reading = reading
        path = expand_home(path)
        try:
            if path.stat().st_size > MAX_BYTES:
                raise self.too_large()
            with path.open("rb") as file:
                data = file.read(MAX_BYTES + 1)
            for magic, opener in ((b"\xfd7zXZ\0", lzma.LZMAFile), (b"\x1f\x8b", gzip.open)):
                if data.startswith(magic):
                    data = opener(io.BytesIO(data)).read(MAX_BYTES + 1)
        except (EOFError, lzma.LZMAError, zlib.error, gzip.BadGzipFile):
            raise self.error("the compressed data is cut off or damaged") from None
        except OSError as error:
            raise self.error(f"cannot read: {error.strerror}") from None
        if len(data) > MAX_BYTES:
            raise self.too_large()
        self.data = data

    def error(self, cause: object, place: str = "") -> InputError:
        return InputError(self._locate(cause, place))

    @contextmanager
    def at(self, place: str = "") -> Iterator[None]:
        """Turn a parser's ValueError into an InputError that names this file and place."""
        try:
            yield
        except ValueError as error:
            raise self.error(error, place) from None

    def ask(self, cause: object, place: str = "") -> None:
        """Refuse the file with a question, which waits for others within `Reading.asking`."""
        if not self.reading.is_asking:
            raise self.error(cause, place)
        self.reading.questions.append(self._locate(cause, place))

    def address(self, *parts: object) -> str:
        """Return a name such as pool.csv:3, by which --column can pick one column or sheet."""
        return ":".join(map(str, filter(None, (Path(self.name).name, *parts))))

    def title_of(self, sheet: str) -> str:
        """Return a sheet's title. A file with no sheets, or with a default one, gives its name."""
        is_default = re.fullmatch(r"(?i)(sheet ?\d*)?", sheet)
        return Path(self.name).name.partition(".")[0] if is_default else sheet

    def ignores_sheet(self, title: str) -> bool:
        return not self.reading.ignored.isdisjoint(map(label_key, (title, self.address(title))))

    def warn(self, cause: str, place: str = "") -> None:
        self.reading.warnings.append(self._locate(cause, place))

    def note(self, cause: str, place: str = "") -> None:
        """Warn with a text that names nobody, and so may go to a log."""
        self.warn(cause, place)
        self.reading.notes.append(self.reading.warnings[-1])

    def note_people(self, ids: Collection[object], role: str, cause: str) -> None:
        """Warn about these people, if there are any. The note has their number, and no id."""
        if not ids:
            return
        counted = f"{cause}: {len(ids):,} {role}{'s' if len(ids) > 1 else ''}"
        self.reading.notes.append(self._locate(counted, ""))
        listed = ", ".join(map(shown, list(ids)[:_IDS_SHOWN]))
        others = " and others" if len(ids) > _IDS_SHOWN else ""
        self.warn(f"{counted} ({listed}{others})")

    def full_place(self, place: str) -> FullPlace:
        if isinstance(place, FullPlace):
            return place
        return FullPlace(f"{self.name}, {place}" if place else self.name)

    def _locate(self, cause: object, place: str) -> str:
        return f"{self.full_place(place)}: {cause}"

    def too_large(self) -> InputError:
        return self.error(f"the content is larger than the limit of {MAX_BYTES // 2**20} MiB")

    @property
    def suffix(self) -> str:
        return Path(re.sub(r"\.(xz|gz)$", "", self.name.lower())).suffix

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith(b"PK\x03\x04")

    @property
    def is_old_workbook(self) -> bool:
        return self.data.startswith(b"\xd0\xcf\x11\xe0")

    def _known_encoding(self) -> str | None:
        for mark, encoding in _BYTE_ORDER_MARKS:
            if self.data.startswith(mark):
                return encoding
        head = self.data[:400]
        for half, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
            if half.count(0) > len(half) / 2:
                return encoding
        declared = _DECLARED.match(head)
        return self.reading.encoding or (declared[1].decode() if declared else None)

    @cached_property
    def text(self) -> str:
        """The content, with Unix line ends."""
        if self.is_old_workbook:
            raise self.error("this is an old or encrypted Excel file; save it as xlsx or CSV")
        known = self._known_encoding()
        hint = "save it as UTF-8"
        if self.reading.takes_encoding:
            hint += ", or name its encoding with --encoding"
        try:
            text = self.data.decode(known or "utf-8")
        except LookupError:
            raise self.error(f"{known!r} is not a text encoding") from None
        except UnicodeError as error:
            line = self.data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            text = self.data.decode("cp1252", "replace")
            if known or "\ufffd" in text or "\0" in text:
                cause = f"not {known or 'UTF-8'} text; {hint}"
                raise self.error(cause, f"line {line}") from None
            cause = f"not UTF-8, so read as Windows-1252; if its letters come out wrong, {hint}"
            self.note(cause, f"line {line}")
        text = text.lstrip("\ufeff").rstrip("\x1a")
        if "\0" in text:
            raise self.error("this is not a text file")
        if "\r" in text:
            text = re.sub(r"\r+\n?", "\n", text)
        return unicodedata.normalize("NFC", text)

    def lines(self, end: int | None = None) -> list[tuple[int, str]]:
        """Return the numbered lines that are not blank, up to the character `end`."""
        stripped = map(str.strip, self.text[:end].split("\n"))
        return [(number, text) for number, text in enumerate(stripped, 1) if text]
