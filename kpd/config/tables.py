"""The keys that say how tables are printed."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from kpd.config.changes import Flat
from kpd.schema import Count, OrNone, Real, Section, key

Digits = Annotated[Count, Field(le=10)]


class Tables(Section):
    digits: Annotated[Digits | None, OrNone] = key(
        None, "Decimals in Markdown and LaTeX. With null, each column's intervals decide."
    )
    confidence: Annotated[Real, Field(ge=0.5, lt=1)] = key(0.95, "Coverage of the intervals.")
    decimals: Annotated[dict[str, Digits], Flat] = key({}, "Decimals for single columns, by name.")
    headings: Annotated[dict[str, str], Flat] = key(
        {}, "Your own headings, by the name of a column or a varied key."
    )
    intervals: bool = key(True, "Whether Markdown and LaTeX show the intervals.")
    bare: bool = key(False, "Write each LaTeX table as a `tabular`, with no caption or notes.")

    @property
    def text_digits(self) -> int:
        """The decimals of an estimate in a sentence."""
        return 2 if self.digits is None else self.digits


class PrintedTable(Section):
    columns: tuple[str, ...] = Field(min_length=1, description="Some of the experiment's columns.")
    caption: str = key("", "In place of the experiment's caption.")


def _printed_tables(given: Any) -> Any:
    """A list of columns stands for a table, and a list of names alone for the only one."""
    if not isinstance(given, list | tuple):
        return given
    if given and all(isinstance(item, str) for item in given):
        given = [given]
    return [{"columns": item} if isinstance(item, list | tuple) else item for item in given]


PrintedTables = Annotated[tuple[PrintedTable, ...], BeforeValidator(_printed_tables)]
