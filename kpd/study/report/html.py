"""All the report's pages, figures and tables in one HTML file that stands alone."""

import base64
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt
from markdown_it.token import Token

from kpd.io.templates import html_template

_MOST_OPEN_ROWS = 12


class Heading(NamedTuple):
    tag: str
    anchor: str
    text: str


def _anchor(file: str, heading: str = "") -> str:
    """Return the id of a page or of a heading in it. Full stops are dropped, as in Markdown."""
    words = f"{file.removesuffix('.md')} {heading}".replace(".", "")
    return re.sub(r"[^a-z0-9]+", "-", words.lower()).strip("-")


def _point_inwards(token: Token, file: str, files: set[str], folder: Path) -> None:
    """Embed an image, or turn a link to another page into one within this file."""
    if token.type == "image":
        data = base64.b64encode((folder / str(token.attrs["src"])).read_bytes()).decode()
        token.attrs["src"] = f"data:image/png;base64,{data}"
    elif token.type == "link_open" and not str(token.attrs["href"]).startswith("https:"):
        target, _, heading = str(token.attrs.pop("href")).partition("#")
        if (target or file) in files:
            token.attrs["href"] = f"#{_anchor(target or file, heading)}"


def _folded(table: re.Match[str]) -> str:
    """Fold a long table away. Users' text is escaped by now, so each tag is our own."""
    rows = table[0].count("<tr>") - 1
    if rows <= _MOST_OPEN_ROWS:
        return table[0]
    return f"<details><summary>Show the table of {rows} rows</summary>{table[0]}</details>"


def report_html(pages: Mapping[str, str], tables: list[str], folder: Path) -> str:
    """Join the Markdown `pages`, by file name, and the `tables` in `folder` into one HTML page."""
    texts = dict(pages)
    for file in tables:
        texts[file] = f"### Table: `{Path(file).stem}`\n\n{(folder / file).read_text('utf-8')}"
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    contents = []
    sections = []
    for file, text in texts.items():
        tokens = markdown.parse(text)
        for place, token in enumerate(tokens):
            for child in token.children or ():
                _point_inwards(child, file, set(texts), folder)
            if token.type == "heading_open":
                words = tokens[place + 1].content
                token.attrs["id"] = _anchor(file, words if place else "")
                if token.tag in ("h1", "h2"):
                    contents.append(Heading(token.tag, str(token.attrs["id"]), words))
        html = markdown.renderer.render(tokens, markdown.options, {})
        sections.append(re.sub(r"<table>.*?</table>", _folded, html, flags=re.DOTALL))
    return html_template(Path(__file__).with_name("report.html.j2")).render(
        pages=sections, contents=contents
    )
