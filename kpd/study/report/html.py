"""All the report's pages, figures and tables in one HTML file that stands alone."""

import base64
import re
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt
from markdown_it.token import Token

from kpd.io.digits import BLANKS
from kpd.io.markdown import split_title
from kpd.io.templates import html_template

# The parser would strip the blanks that align a column's decimal points, but keeps entities.
_ENTITIES = str.maketrans({blank: f"&#{ord(blank)};" for blank in BLANKS})
_LONG_NAME = 20  # letters
_PANEL = re.compile(r"<tr>\n<td[^>]*><strong>(.*)</strong></td>\n((?:<td[^>]*></td>\n)*)</tr>")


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


def _panel_title(row: re.Match[str]) -> str:
    columns = 1 + row[2].count("<td")
    return f'<tr class="panel"><th colspan="{columns}"><span>{row[1]}</span></th></tr>'


def _scrolling(table: re.Match[str]) -> str:
    """Put a table in a frame that scrolls. Users' text is escaped, so each tag is our own."""
    html = _PANEL.sub(_panel_title, table[0])
    names = re.findall(r"<tr>\n<td[^>]*>(.*)</td>", html)
    classes = "frame"
    if any(name == before for before, name in pairwise(names)):  # such as a policy, and then W
        classes += " two-names"
    elif any(len(name) > _LONG_NAME for name in names):
        classes += " long-names"
    hint = '<p class="hint">Scroll sideways for more columns →</p>'
    return f'<div class="{classes}" tabindex="0">{hint}{html}</div>'


def report_html(pages: Mapping[str, str], tables: list[str], folder: Path) -> str:
    """Join the Markdown `pages`, by file name, and the `tables` in `folder` into one HTML page."""
    texts = dict(pages)
    for file in tables:
        title, rest = split_title((folder / file).read_text("utf-8"))
        texts[file] = f"### {title}\n\n{rest}"
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    contents = []
    sections = []
    for file, text in texts.items():
        tokens = markdown.parse(text.translate(_ENTITIES))
        for place, token in enumerate(tokens):
            for child in token.children or ():
                _point_inwards(child, file, set(texts), folder)
            if token.type == "heading_open":
                words = tokens[place + 1].content
                token.attrs["id"] = _anchor(file, words if place else "")
                if token.tag in ("h1", "h2"):
                    contents.append(Heading(token.tag, str(token.attrs["id"]), words))
        html = markdown.renderer.render(tokens, markdown.options, {})
        sections.append(re.sub(r"<table>.*?</table>", _scrolling, html, flags=re.DOTALL))
    return html_template(Path(__file__).with_name("report.html.j2")).render(
        pages=sections, contents=contents
    )
