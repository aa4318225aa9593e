"""The sheets of an OpenDocument spreadsheet, in which each cell holds the text that it shows."""

import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from xml.etree.ElementTree import Element

from defusedxml import ElementTree

from kpd.io.cells.number_formats import number_text, time_text
from kpd.io.cells.sheet import MAX_CELLS, Area, Sheet, check_rows
from kpd.io.cells.values import HIDDEN_ZERO, Formatted, trim


def _parse(xml: bytes) -> Element:
    """Parse XML without namespaces. Of two attributes that then share a name, keep the first."""
    root: Element = ElementTree.fromstring(xml)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {
            key.rpartition("}")[2]: text for key, text in reversed([*element.items()])
        }
    return root


def _pieces(element: Element) -> Iterator[str]:
    yield " " if element.tag in ("s", "tab", "line-break") else element.text or ""
    for child in element:
        yield from _pieces(child)
        yield child.tail or ""


def _paragraphs(element: Element) -> str:
    text = "\n".join("".join(_pieces(paragraph)) for paragraph in element.findall("p"))
    return trim(unicodedata.normalize("NFC", text))


def _cell_text(cell: Element) -> str:
    """Return a cell's text. A number keeps its padding, percent sign and words, unrounded."""
    text = _paragraphs(cell)
    kind = cell.get("value-type")
    if kind == "boolean":
        return cell.get("boolean-value", text)
    if kind == "date":
        return cell.get("date-value", text)
    time = re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", cell.get("time-value", ""))
    if time:
        return time_text(3600 * int(time[1]) + 60 * int(time[2]) + float(time[3]))
    if kind not in ("float", "percentage", "currency"):
        return text or trim(cell.get("string-value", ""))
    value = float(cell.attrib["value"])
    if kind == "percentage" or text.endswith("%"):
        return number_text(value, "0%" if kind == "percentage" else '0"%"')
    if value == 0 and not re.search(r"\w", text):
        return HIDDEN_ZERO
    plain = number_text(value, "General")
    has_words = re.search(r"[^\W\dE]", text)
    if has_words and not re.search(r"\d", text):
        return text
    if plain.isdigit() and (text.isdigit() or has_words):
        return Formatted(text, plain)
    return plain


class _Styles:
    def __init__(self, roots: list[Element]) -> None:
        self.by_name = {style.get("name"): style for root in roots for style in root.iter("style")}
        self.by_label = {
            style.get("display-name", name): style for name, style in self.by_name.items()
        }

    def _lineage(self, name: str | None) -> list[Element]:
        """Return a style and those from which it inherits."""
        styles: list[Element] = []
        style = self.by_name.get(name, self.by_label.get(name))
        while style is not None and style not in styles:
            styles.append(style)
            style = self.by_name.get(style.get("parent-style-name"))
        return styles

    def strikes(self, name: str | None) -> bool:
        for style in self._lineage(name):
            for properties in style.findall("text-properties[@text-line-through-style]"):
                return properties.attrib["text-line-through-style"] != "none"
        return False

    def hides_table(self, name: str | None) -> bool:
        hiding = "table-properties[@display='false']"
        return any(style.findall(hiding) for style in self._lineage(name))

    def striking_rules(self, table: Element) -> set[str]:
        """Return the ranges of cells that a conditional format may strike through."""
        found = {
            formatting.get("target-range-address", "")
            for formatting in table.iter("conditional-format")
            if any(self.strikes(rule.get("apply-style-name")) for rule in formatting)
        }
        names = {element.get("style-name") for element in table.iter("table-cell")}
        names |= {element.get("default-cell-style-name") for element in table.iter()}
        return found or {
            f"from {rule.get('base-cell-address', 'the first')}"
            for name in names
            for style in self._lineage(name)
            for rule in style.findall("map")
            if self.strikes(rule.get("apply-style-name"))
        }


class _OdsReader:
    def __init__(self, styles: _Styles) -> None:
        self.styles = styles
        self.cells = 0

    def _count(self, cells: int) -> None:
        self.cells += cells
        if self.cells > MAX_CELLS:
            raise ValueError(f"it has more than {MAX_CELLS:,} cells")

    def _is_struck(self, cell: Element, row: Element, column: int) -> bool:
        style = cell.get("style-name") or row.get("default-cell-style-name")
        style = style or next((name for end, name in self.column_styles if column < end), None)
        spans = [span for span in cell.findall("p//span") if "".join(span.itertext()).strip()]
        names = [style, *(span.get("style-name") for span in spans)]
        return any(map(self.styles.strikes, names))

    def _row(self, row: Element, number: int, sheet: Sheet) -> list[str]:
        texts: list[str] = []
        column = 0
        for cell in row:
            repeats = int(cell.get("number-columns-repeated", 1))
            text = _cell_text(cell) if cell.tag == "table-cell" else ""
            for note in cell.findall("annotation"):
                sheet.add_note(number, column, _paragraphs(note))
            if "formula" in cell.attrib and "value-type" not in cell.attrib and not len(cell):
                sheet.add_uncalculated(number, column, cell.attrib["formula"])
            if text:
                self._count(column + repeats - len(texts))
                texts += [""] * (column - len(texts)) + [text] * repeats
                if self._is_struck(cell, row, column):
                    sheet.add_struck(number, column, text)
                last_row = number + int(cell.get("number-rows-spanned", 1)) - 1
                last_column = column + int(cell.get("number-columns-spanned", 1)) - 1
                if (last_row, last_column) != (number, column):
                    self.merged.append(Area(number, last_row, column, last_column))
            column += repeats
        return texts

    def sheet(self, table: Element) -> Sheet:
        sheet = Sheet()
        self.merged: list[Area] = []
        self.column_styles: list[tuple[int, str | None]] = []  # where each run of columns ends
        end = 0
        for column in table.iter("table-column"):
            end += int(column.get("number-columns-repeated", 1))
            self.column_styles.append((end, column.get("default-cell-style-name")))
        number = 1
        for row in table.iter("table-row"):
            repeats = int(row.get("number-rows-repeated", 1))
            texts = self._row(row, number, sheet)
            if texts:
                self._count((repeats - 1) * max(len(texts), 25))
                sheet.rows += [(number + copy, [*texts]) for copy in range(repeats)]
            number += repeats
        for kind in ("column", "row"):
            parts = table.iter(f"table-{kind}")
            if any(part.get("visibility", "visible") != "visible" for part in parts):
                sheet.add_hidden(f"{kind}s")
        if self.styles.hides_table(table.get("style-name")):
            sheet.cautions.append("this hidden sheet is read like any other")
        for cells in sorted(self.styles.striking_rules(table)):
            sheet.add_striking_rule(cells)
        sheet.fill_merged(self.merged)
        return sheet


def read_ods(archive: zipfile.ZipFile, is_ignored: Callable[[str], bool]) -> dict[str, Sheet]:
    """Return each sheet by its title, except those whose title `is_ignored`."""
    names = [name for name in ("styles.xml", "content.xml") if name in archive.namelist()]
    parts = [archive.read(name) for name in names]
    check_rows(len(re.findall(rb"</(?:\w+:)?table-row>", parts[-1])), archive)
    roots = [*map(_parse, parts)]
    reader = _OdsReader(_Styles(roots))
    return {
        table.attrib["name"]: reader.sheet(table)
        for table in roots[-1].findall("body/spreadsheet/table")
        if not is_ignored(table.attrib["name"])
    }
