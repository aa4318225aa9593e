"""The parts of an xlsx file, mended so that openpyxl reads them, and what it does not report.

openpyxl's streaming mode bounds memory, but is silent on merged cells, notes and conditional
formats. Those are found here.
"""

import codecs
import io
import posixpath
import re
import zipfile
from xml.etree.ElementTree import Element, SubElement, tostring

from defusedxml import ElementTree
from openpyxl.utils import coordinate_to_tuple, range_boundaries

from kpd.io.cells.sheet import Area, Sheet

STRUCK = "\ue000"
"""The mark put before struck text within a cell, since openpyxl joins a cell's runs."""

_STRICT = b"http://purl.oclc.org/ooxml/"
_USUAL = b"http://schemas.openxmlformats.org/"
_NAMESPACES = {
    b"spreadsheetml/main": b"spreadsheetml/2006/main",
    b"officeDocument/relationships": b"officeDocument/2006/relationships",
}
_DECORATION = re.compile(  # of a run of text, and of a sheet's tab or conditional format
    rb"<((?:\w+:)?rPr)\b[^>]*(?<!/)>.*?</\1>|<(?:\w+:)?(?:tabColor|color)\b[^>]*/>", re.DOTALL
)
_EMPTY_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*(?:/>|></(?:\w+:)?c>)")
_UNPLACED_CELL = re.compile(rb"<(?:\w+:)?c(?=[\s/>])(?![^>]*\br=)")
_EMPTY_ROW = re.compile(rb"<(?:\w+:)?row\s[^>]*(?:/>|>\s*</(?:\w+:)?row>)")
_UNPLACED_ROW = re.compile(rb"<(?:\w+:)?row(?=[\s/>])(?![^>]*\br=)")
_ROW = re.compile(rb"<(?:\w+:)?row[\s/>]")
_STRIKE = rb"""<(?:\w+:)?strike\b(?![^>]*val=["'](?:0|false))"""
_STRUCK_RUN = re.compile(
    _STRIKE + rb"[^>]*>(?:\s*<[^>]*>){0,40}?\s*<(?:\w+:)?t\b[^>]*(?<!/)>(?=\s*[^<\s])"
)
_ESCAPE = re.compile(rb"_x([0-9A-Fa-f]{4})_")
_CELLS = re.compile(rb"<((?:\w+:)?sheetData)\b[^>]*(?<!/)>.*</\1>", re.DOTALL)
_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)\b[^>]*\bhidden=["'](?:1|true)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
_NEVER_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)|calcCompleted=["'](0|false)""")
_FALSE = ("0", "false")


def _unescaped(escape: re.Match[bytes]) -> bytes:
    """Turn Excel's escape, such as _x000D_, into XML's, if XML can hold that character."""
    code = int(escape[1], 16)
    allowed = code in (9, 10, 13) or 0x20 <= code < 0xD800 or 0xE000 <= code < 0xFFFE
    return b"&#%d;" % code if allowed else escape[0]


def _mended(xml: bytes) -> bytes:
    if xml.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        xml = re.sub(r"\A<\?xml[^>]*>", "", xml.decode("utf-16")).encode()
    for strict, usual in _NAMESPACES.items():
        xml = xml.replace(_STRICT + strict, _USUAL + usual)
    if b"styleSheet" in xml[:500]:
        return _plain_styles(xml)
    if not _UNPLACED_CELL.search(xml):  # otherwise an empty cell places those after it
        xml = _EMPTY_CELL.sub(b"", xml)
    if not _UNPLACED_ROW.search(xml):
        xml = _EMPTY_ROW.sub(b"", xml)
    xml = _STRUCK_RUN.sub(lambda run: run[0] + STRUCK.encode(), xml)
    return _ESCAPE.sub(_unescaped, _DECORATION.sub(b"", xml))


def _plain_styles(xml: bytes) -> bytes:
    """Reduce the styles to number formats and strikes, since openpyxl refuses some others."""
    styles = ElementTree.fromstring(xml)
    plain = Element("styleSheet")
    formats = SubElement(plain, "numFmts")
    for each in styles.findall("{*}numFmts/{*}numFmt"):
        SubElement(formats, "numFmt", _only(each, "numFmtId", "formatCode"))
    cells = SubElement(plain, "cellXfs")
    for each in styles.findall("{*}cellXfs/{*}xf"):
        SubElement(cells, "xf", _only(each, "numFmtId", "fontId"))
    for kind in ("font", "dxf"):  # a dxf is the style of a conditional format
        kept = SubElement(plain, f"{kind}s")
        for each in styles.findall(f"{{*}}{kind}s/{{*}}{kind}"):
            style = SubElement(kept, kind)
            if _strikes(each):
                SubElement(style if kind == "font" else SubElement(style, "font"), "strike")
    return bytes(tostring(plain))


def _only(element: Element, *names: str) -> dict[str, str]:
    return {name: value for name, value in element.items() if name in names}


def _strikes(element: Element) -> bool:
    return any(strike.get("val") not in _FALSE for strike in element.findall(".//{*}strike"))


def _text(element: Element) -> str:
    return "".join(element.itertext()).replace(STRUCK, "")


class Package:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        names = [name for name in archive.namelist() if name.endswith((".xml", ".rels"))]
        self.parts = {name: _mended(archive.read(name)) for name in names}
        (book,) = self._related("", "officeDocument").values()
        self.never_calculated = bool(_NEVER_CALCULATED.search(self.parts[book]))
        paths = self._related(book, "worksheet")
        self._paths = {
            sheet.get("name"): paths[value]
            for sheet in self._tree(book).findall(".//{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id") and value in paths
        }
        self._striking_formats = {
            str(number)
            for styles in self._related(book, "styles").values()
            for number, format_ in enumerate(self._tree(styles).findall("{*}dxfs/{*}dxf"))
            if _strikes(format_)
        }

    def _tree(self, path: str) -> Element:
        """Parse a part of the package, leaving out its cells."""
        tree: Element = ElementTree.fromstring(_CELLS.sub(b"", self.parts.get(path, b"<none/>")))
        return tree

    def _related(self, path: str, kind: str) -> dict[str, str]:
        """Return the parts of one kind that a part refers to, by the id of the reference."""
        folder, name = posixpath.split(path)
        links = self._tree(posixpath.join(folder, "_rels", f"{name}.rels"))
        return {
            link.attrib["Id"]: posixpath.normpath(
                posixpath.join(folder, link.attrib["Target"])
            ).lstrip("/")
            for link in links
            if link.attrib["Type"].endswith(f"/{kind}")
        }

    def file(self) -> io.BytesIO:
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for name, xml in self.parts.items():
                archive.writestr(name, xml)
        return content

    def rows(self) -> dict[str, int]:
        """Return the number of rows that are stored for each sheet."""
        return {
            str(title): len(_ROW.findall(self.parts[path])) for title, path in self._paths.items()
        }

    def has_formulas(self, title: str) -> bool:
        return bool(_FORMULA.search(self.parts[self._paths[title]]))

    def hides_zeros(self, title: str) -> bool:
        views = self._tree(self._paths[title]).findall(".//{*}sheetView")
        return any(view.get("showZeros") in _FALSE for view in views)

    def annotate(self, title: str, sheet: Sheet) -> None:
        """Add to a sheet its hidden cells, conditional strikes, notes and merged cells."""
        path = self._paths[title]
        tree = self._tree(path)
        for kind in sorted(set(_HIDDEN.findall(self.parts[path]))):
            sheet.add_hidden("rows" if kind == b"row" else "columns")
        for formatting in tree.findall(".//{*}conditionalFormatting"):
            used = {rule.get("dxfId") for rule in formatting}
            if used & self._striking_formats or _strikes(formatting):
                sheet.add_striking_rule(
                    formatting.get("sqref", formatting.findtext("{*}sqref", ""))
                )
        threads = self._related(path, "threadedComment")
        for part in (*self._related(path, "comments").values(), *threads.values()):
            for note in self._tree(part).findall(".//*[@ref]"):
                row, column = coordinate_to_tuple(note.attrib["ref"])
                sheet.add_note(row, column - 1, _text(note))
        areas = []
        for merged in tree.findall(".//{*}mergeCell"):
            left, top, right, bottom = range_boundaries(merged.attrib["ref"])
            areas.append(Area(top or 1, bottom or 2**20, (left or 1) - 1, (right or 2**14) - 1))
        sheet.fill_merged(areas)
