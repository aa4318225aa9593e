"""JSON, YAML and XML as nested dicts, lists and text, within limits.

Scalars stay text, so that an id such as 007 or "no" survives. A repeated key is an error.
"""

import io
import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import numpy as np
import yaml
from defusedxml import DefusedXmlException, ElementTree

from kpd.io.cells.input_file import InputFile
from kpd.io.cells.values import shown

MAX_DEPTH = 32
MAX_ALIASED = 100_000
_TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep"
_IS_QUOTE_OR_BRACKET = np.isin(np.arange(256), list(b'"[]{}'))
_SECOND_COLON = re.compile(r":\s.*:(\s|$)")
_NO_BREAK = "[\xa0\u2007\u202f]"
_ODD_SPACE = re.compile(
    rf"^ *(?:{_NO_BREAK}\s*(?:- |[\w.]+:)|(?:-|(?:- +)?[\w.]+:){_NO_BREAK})", re.MULTILINE
)


Keyed = dict[str, object]
"""Keys and values as a file has them. A value is text, None, a list or another of these."""


def _unique(pairs: list[tuple[str, object]]) -> Keyed:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        repeated, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise ValueError(f"the key {shown(repeated)} is repeated")
    return mapping


def _depth(text: str) -> int:
    """Return how deeply JSON's brackets are nested, leaving out those within strings."""
    signs = np.frombuffer(re.sub(r"\\.", "", text).encode(errors="replace"), np.uint8)
    signs = signs[_IS_QUOTE_OR_BRACKET[signs]]
    is_quote = signs == ord('"')
    is_in_string = np.logical_xor.accumulate(is_quote)
    brackets = signs[~is_quote & ~is_in_string]
    opens = (brackets == ord("{")) | (brackets == ord("["))
    return int(np.where(opens, 1, -1).cumsum().max(initial=0))


def load_json(source: InputFile) -> Any:
    text = source.text
    if _depth(text) > MAX_DEPTH:
        raise source.error(_TOO_DEEP)
    try:
        return json.loads(
            text, object_pairs_hook=_unique, parse_int=str, parse_float=str, parse_constant=str
        )
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise source.error(f"invalid or cut-off JSON: {error.msg}", place) from None
    except ValueError as error:
        raise source.error(error) from None


class _Yaml:
    """Builds values from parser events, counting what aliases would expand to."""

    def __init__(self, text: str) -> None:
        self.events = yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        self.anchors: dict[str, tuple[object, int]] = {}  # with the size of each value
        self.size = 0
        self.aliased = 0
        self.line = 0

    def next(self) -> Any:
        event: Any = next(self.events)
        self.line = event.start_mark.line + 1
        return event

    def document(self) -> object:
        self.next()
        if isinstance(self.next(), yaml.StreamEndEvent):
            return None
        value = self.value(self.next(), 1)
        self.next()
        if not isinstance(self.next(), yaml.StreamEndEvent):
            raise ValueError("a second YAML document starts here")
        return value

    def _alias(self, anchor: str) -> object:
        if anchor not in self.anchors:
            raise ValueError(f"the alias {shown(anchor)} is unknown, or contains itself")
        value, size = self.anchors[anchor]
        self.size += size
        self.aliased += size
        if self.aliased > MAX_ALIASED:
            raise ValueError(f"aliases expand to more than {MAX_ALIASED:,} values")
        return value

    def _until(self, end: type[yaml.Event]) -> Iterator[yaml.Event]:
        """Yield the first event of each entry of a list or a mapping."""
        event = self.next()
        while not isinstance(event, end):
            yield event
            event = self.next()

    def value(self, event: Any, depth: int) -> object:
        if depth > MAX_DEPTH:
            raise ValueError(_TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(str(event.anchor))
        size_before = self.size
        self.size += 1
        value: object
        if isinstance(event, yaml.ScalarEvent):
            is_null = event.implicit[0] and event.value.lower() in ("", "~", "null")
            value = None if is_null else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.value(item, depth + 1) for item in self._until(yaml.SequenceEndEvent)]
        else:
            value = self.mapping(depth)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.size - size_before)
        return value

    def mapping(self, depth: int) -> Keyed:
        mapping: Keyed = {}
        for item in self._until(yaml.MappingEndEvent):
            key = self.value(item, depth + 1)
            if not isinstance(key, str):
                raise ValueError("a key must be a word or a number")
            if key in mapping:
                raise ValueError(f"the key {shown(key)} is repeated")
            mapping[key] = self.value(self.next(), depth + 1)
        inherited = mapping.get("<<")
        if not isinstance(inherited, dict):
            return mapping
        del mapping["<<"]
        return inherited | mapping


def parse_yaml(text: str) -> object:
    """Return the value of a piece of YAML, such as a cell holds. It may raise a YAMLError."""
    return _Yaml(text).document()


def _check_spaces(source: InputFile) -> None:
    """Refuse a no-break space where YAML needs a plain one, and would read it as a letter."""
    found = _ODD_SPACE.search(source.text)
    if found:
        line = source.text.count("\n", 0, found.end()) + 1
        cause = "a no-break space stands where YAML needs a plain one; type the spaces again"
        raise source.error(cause, f"line {line}")


def _yaml_cause(source: InputFile, problem: str | None, line: int) -> str:
    lines = source.text.split("\n")[max(line - 2, 0) : line]
    near = "".join(lines)
    if "\t" in near:
        return "a tab stands where YAML needs spaces; put spaces in its place"
    if "\xa0" in near:
        return f"invalid YAML, perhaps for a no-break space in place of a plain one: {problem}"
    if "mapping values are not allowed" in (problem or "") and _SECOND_COLON.search(lines[-1]):
        return 'a name or other text with a colon in it needs quotes, as in name: "North: living"'
    return f"invalid or cut-off YAML: {problem}"


def load_yaml(source: InputFile) -> Any:
    if source.is_workbook or source.is_old_workbook:
        raise source.error(
            "this is a spreadsheet or another office document, but kpd wants a YAML file here: "
            "plain text with a key and its value on each line, such as max_cycle: 3"
        )
    _check_spaces(source)
    builder = _Yaml(source.text)
    try:
        return builder.document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else builder.line
        raise source.error(_yaml_cause(source, error.problem, line), f"line {line}") from None
    except (ValueError, yaml.YAMLError) as error:
        raise source.error(error, f"line {builder.line}") from None


def load_xml(source: InputFile) -> Element:
    depth = 0
    text = io.StringIO(source.text.lstrip())
    try:
        for event, element in ElementTree.iterparse(text, ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_DEPTH:
                raise source.error(_TOO_DEEP)
            element.tag = element.tag.rpartition("}")[2].lower()
            root: Element = element
    except ParseError as error:
        raise source.error(f"invalid or cut-off XML: {error}") from None
    except DefusedXmlException:
        raise source.error("XML entities are not allowed") from None
    return root
