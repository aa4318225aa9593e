"""Reads the dates and outcomes in a history's table, and asks about any that are not understood.

The usual forms of dates are read, and 0 or 9999-12-31 is a blank. If their order is unclear, kpd
asks for `--dates`. It warns of dates before 1990, far from the others, at odds with the rounds,
half swapped by a spreadsheet, or in order only if day and month are swapped.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from kpd.io.cells.dates import is_blank, is_date, note_swapped_list, read_dates
from kpd.io.cells.input_file import IGNORE, label_key
from kpd.io.cells.marks import column_flag
from kpd.io.cells.tables import InputTable, words
from kpd.io.words import listed
from kpd.pools.registry.history_headings import (
    DATES,
    EXITS,
    LEAVING,
    Meaning,
    column_meaning,
    outcome_named,
    transplant_named,
)

OUTCOMES = "exchange, other_transplant, died, waiting, or for any other leaving, withdrawn"
_WORD_COLUMNS: dict[str, tuple[Callable[[str], Meaning | None], str]] = {
    "outcome": (outcome_named, OUTCOMES),
    "transplant type": (transplant_named, "exchange or other_transplant"),
}
"""For each column of words, the function that understands them, and their possible meanings."""
_MOST_CATEGORIES = 40  # a column with more unknown words than this holds free text
_LONGEST_CODE = 4  # in characters, as in TX1
_LONGEST_CATEGORY = 3  # in words; a longer text of the user's may be a remark on someone

Row = tuple[int, dict[str, str]]


class DatedRow(NamedTuple):
    """What one row says of its people's time in the pool, keyed by the meaning of each column."""

    line: int
    dates: dict[Meaning, int]
    words: dict[Meaning, Meaning]


def all_rows(table: InputTable) -> list[Row]:
    """Return a history's rows in the file's order, with those of people who registered again."""
    later = [row for rows in table.again.values() for row in rows]
    return sorted(table.rows + later, key=lambda row: row[0])


def history_meanings(table: InputTable) -> dict[str, Meaning]:
    """Return the meaning of each of the history's own columns, by its name in the rows."""
    meanings = {name: column_meaning(name) for name in table.headings}
    return {name: meaning for name, meaning in meanings.items() if meaning}


def _ask_for_columns(table: InputTable, rows: list[Row], columns: Mapping[str, Meaning]) -> None:
    """Ask for each column that a history needs and this table lacks."""
    names = {meaning.name for meaning in columns.values()}
    ends = [name for name, each in columns.items() if each.name == "left" and each.role != "donor"]
    anyone_left = any(not is_blank(row[name]) for _, row in rows for name in ends)
    missing = {}
    if names.isdisjoint(LEAVING):
        missing["left"] = "the dates of leaving"
    if (anyone_left or "left" in missing) and names.isdisjoint(["outcome", *EXITS]):
        missing["outcome"] = "the outcomes"
    for name, what in missing.items():
        table.ask(f"no column has {what}; name one with {column_flag('HEADING', name)}")


def _holds_dates(table: InputTable, rows: list[Row], name: str) -> bool:
    """Ask about a column whose heading calls for dates, if it holds only other things."""
    cells = {row[name] for _, row in rows if not is_blank(row[name])}
    if not cells or any(is_date(cell) or sum(map(str.isdigit, cell)) > 3 for cell in cells):
        return True
    column = table.header.index(table.headings[name])
    hint = f"other columns have the outcomes and their dates, give {table.flag(column, IGNORE)}"
    if "outcome" not in table.headings:
        hint = f"it holds the outcomes, give {table.flag(column, 'outcome')}; if {hint}"
    cause = f"the column {table.label(column)!r} is taken for the dates of {name}, but holds none"
    table.ask_about(column, f"{cause}. If {hint}")
    return False


def _word_key(table: InputTable, word: str) -> str:
    """Return the name of a word in --column. It has a prefix if some heading is the same word."""
    is_heading = label_key(word) in table.source.reading.labels
    return f"outcome:{word}" if is_heading else word


def _without_ids(table: InputTable, texts: Collection[str]) -> list[str]:
    """Return the texts that hold nobody's id, or none if they are too many to be categories."""
    if len(texts) > _MOST_CATEGORIES:
        return []
    ids = {row.get(role, "").lower() for _, row in table.rows for role in ("donor", "recipient")}
    names = {each for each in ids if not each.isdecimal()}
    return [text for text in texts if names.isdisjoint([*words(text), *text.lower().split()])]


def _ask_about_words(table: InputTable, name: str, choices: str, cells: dict[int, str]) -> None:
    """List the unknown words, which are given by line. Any that may name someone stays hidden."""
    shown = _without_ids(table, dict.fromkeys(cells.values()))
    heading = table.headings[name]
    if shown:
        flags = " ".join(column_flag(_word_key(table, word), "MEANING") for word in shown)
        table.ask(
            f"these words are not understood: {', '.join(map(repr, shown))}. Give {flags}, where "
            f"each MEANING is {choices}",
            next(line for line, word in cells.items() if word in shown),
            heading,
        )
    hidden = [line for line, word in cells.items() if word not in shown]
    if hidden:
        cause = f"this text is not understood, and may name someone ({len(hidden):,} in all)"
        table.ask(f"{cause}; write {choices}", hidden[0], heading)


def _is_category(text: str) -> bool:
    """Return whether a text is an outcome in our own words, a code, or a short label."""
    if outcome_named(text) or transplant_named(text):
        return text.isascii()  # other scripts are passed over in reading, and may spell a name
    if len(text.split()) == 1 and len(text) <= _LONGEST_CODE:
        return True
    return len(text.split()) <= _LONGEST_CATEGORY and not re.search(r"[\d(\[,;:@]", text)


def _summarise_words(table: InputTable, name: str, meanings: Mapping[str, Meaning]) -> None:
    """Record the meaning given to each word that differs from it. Free text is only counted."""
    shown = [word for word in _without_ids(table, meanings) if _is_category(word)]
    by_meaning = defaultdict(list)
    for word, meaning in meanings.items():
        if words(word) != words(meaning.name) or word not in shown:
            by_meaning[meaning].append(word)
    parts = []
    for meaning, texts in by_meaning.items():
        quoted = [repr(text) for text in texts if text in shown]
        hidden = len(texts) - len(quoted)
        if hidden:
            quoted.append(f"text that is not shown ({hidden:,} in all)")
        parts.append(f"{listed(quoted)} as {meaning}")
    if parts:
        table.summarise(f"under {table.headings[name]!r}, {'; '.join(parts)}")


def _read_words(
    table: InputTable, rows: list[Row], name: str, columns: Mapping[str, Meaning]
) -> dict[str, Meaning]:
    """Return the meaning of each word in a column. The user's own meanings come first."""
    understand, choices = _WORD_COLUMNS[columns[name].name]
    given = {label_key(word): meant for word, meant in table.source.reading.columns.items()}
    meanings = {}
    for word in dict.fromkeys(row[name] for _, row in rows if row[name]):
        meant = given.get(label_key(f"outcome:{word}")) or given.get(label_key(word), "")
        meaning = understand(meant) or understand(word)
        if meaning:
            meanings[word] = meaning
    _summarise_words(table, name, meanings)
    own_end = str(columns[name]._replace(name="left"))
    unknown = {}
    for line, row in rows:
        word = row[name]
        # A word such as 0 or none is a blank, unless it is the outcome of someone who left.
        has_left = columns[name].name == "outcome" and not is_blank(row.get(own_end, ""))
        if word and word not in meanings and (has_left or not is_blank(word)):
            unknown[line] = word
    if unknown:
        _ask_about_words(table, name, choices, unknown)
    return meanings


def read_dated_rows(
    table: InputTable, other_dates: list[tuple[str, str]]
) -> tuple[list[DatedRow], dict[str, int]]:
    """Return the dates and outcomes of every row, and the day that each date's text stands for.

    They are whole only if no question was asked. `other_dates` has the places and texts of those
    in the export's other tables, which have the same order of day and month.
    """
    rows = all_rows(table)
    columns = history_meanings(table)
    _ask_for_columns(table, rows, columns)
    meanings = {
        name: _read_words(table, rows, name, columns)
        for name, meaning in columns.items()
        if meaning.name in _WORD_COLUMNS
    }
    dated = [name for name, meaning in columns.items() if meaning.name in DATES]
    dated = [name for name in dated if _holds_dates(table, rows, name)]
    cells = (
        (table.place(line, table.headings[name]), row[name])
        for line, row in rows
        for name in dated
        if not is_blank(row[name])
    )
    days = read_dates(table.source, [*cells, *other_dates])
    for name in dated:
        if columns[name].name == "registered":
            column = [days[row[name]] for _, row in rows if row[name] in days]
            note_swapped_list(table.source, column, "the dates of registering")
    dated_rows = [
        DatedRow(
            line,
            {columns[name]: days[row[name]] for name in dated if row[name] in days},
            {columns[name]: of[row[name]] for name, of in meanings.items() if row[name] in of},
        )
        for line, row in rows
    ]
    return dated_rows, days
