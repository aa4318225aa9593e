"""A workbook's number as text, as its format shows it."""

import operator
import re

from kpd.io.cells.values import GROUPED, HIDDEN_ZERO, Formatted

_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|General|.', re.IGNORECASE)
_CONDITION = re.compile(r"\[(<>|<=|>=|[<>=])(-?[\d.]+)\]")
_TESTS = {"=": operator.eq, "<>": operator.ne, "<": operator.lt, ">": operator.gt}
_TESTS |= {"<=": operator.le, ">=": operator.ge}
_EXACT_BELOW = 1e15  # a spreadsheet program keeps 15 digits


def _section(value: float, number_format: str) -> list[str]:
    """Return the tokens of the part of the format that applies to `value`."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    if not _CONDITION.search(number_format):
        if value < 0 and len(sections) > 1:
            return sections[1]
        if value == 0 and len(sections) > 2:
            return sections[2]
        return sections[0]
    for tokens in sections:
        test = _CONDITION.search("".join(tokens))
        if not test or _TESTS[test[1]](value, float(test[2])):
            return tokens
    return []


def _literal(token: str) -> str:
    """Return the text that a token shows. A colour, a condition or a filler shows none."""
    if token[0] in "[_*":
        return ""
    return token[1:] if token[0] == "\\" else token.strip('"')


def _plain(value: float) -> str:
    if abs(value) >= _EXACT_BELOW and (isinstance(value, float) or value % 10 == 0):
        return f"{value:.15e}"  # digits may have been lost, so it is no id
    text = str(value) if isinstance(value, int) else f"{value:.15g}"
    return text + "0" if GROUPED.fullmatch(text) else text  # a true number is never ambiguous


def _hides_zero(number_format: str) -> bool:
    """Return whether 0 shows as a blank or a dash, as under `0;-0;;@` or an accounting format."""
    visible = "".join(_literal(token) for token in _section(0, number_format))
    return not re.search(r"[\w@%]", visible)


def time_text(seconds: float) -> str:
    """Return a time with all its hours, since a spreadsheet makes one of the allele 26:01."""
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def number_text(value: float, number_format: str) -> str:
    """Return a number with its format's padding, percent sign and words, but never rounded."""
    if number_format == "General":
        return _plain(value)
    tokens = [
        "#" if token.lower() == "general" else token for token in _section(value, number_format)
    ]
    slots = [index for index, token in enumerate(tokens) if token in "0#?@"]
    pieces = [_literal(token) for token in tokens]
    if not slots and any(map(str.isalpha, "".join(pieces))):
        return "".join(pieces).strip()
    if value == 0 and _hides_zero(number_format):
        return HIDDEN_ZERO
    if "%" in "".join(pieces):
        return f"{value * 100 ** tokens.count('%'):.13g}%"
    plain = _plain(value)
    if not (slots and plain.isdigit()) or {".", ",", "E", "/"} & set(tokens):
        return plain
    digits = [*plain]
    for index in reversed(slots):
        padding = "0" if tokens[index] == "0" else ""
        pieces[index] = digits.pop() if digits else padding
    pieces[slots[0]] = "".join(digits) + pieces[slots[0]]
    return Formatted("".join(pieces).strip() or plain, plain)
