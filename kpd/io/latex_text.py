"""Escapes text for LaTeX, so that users' text stays text and pdfLaTeX can set it."""

import re
import unicodedata

from kpd.io.digits import DIGIT_SPACE, POINT_SPACE, SIGN_SPACE, WORD_SPACE

_COMMANDS = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: "{" + sign + "}" for sign in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "–": "--",
    "—": "---",
    "’": "'",
    "\N{LEFT SINGLE QUOTATION MARK}": "{`}",
    "“": "``",
    "”": "''",
    "−": "$-$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "÷": r"$\div$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "∞": r"$\infty$",
    "λ": r"$\lambda$",
    "Λ": r"$\Lambda$",
    **{
        letter: f"$\\{unicodedata.name(letter).split()[-1].lower()}$"
        for letter in "αβγδεζηθικμνξπρστυφχψω"
    },
    **{
        letter: f"$\\{unicodedata.name(letter).split()[-1].capitalize()}$" for letter in "ΓΔΘΞΠΣΦΨΩ"
    },
    DIGIT_SPACE: r"\phantom{0}",
    POINT_SPACE: r"\phantom{.}",
    SIGN_SPACE: r"\phantom{$-$}",
    WORD_SPACE: r"\phantom{~}",
}
_OTHER_LETTERS = "ßøØæÆœŒłŁıșȘțȚ"  # that the default fonts have, and that are no plain accents
_T1_LETTERS = "ąĄęĘįĮųŲðÐđĐþÞŋŊ"  # that only the fonts of the T1 encoding have


def _character(char: str) -> str:
    if char in _COMMANDS:
        return _COMMANDS[char]
    if char in _T1_LETTERS:
        return rf"{{\fontencoding{{T1}}\selectfont {char}}}"
    is_latin = ord(char) < 0x180 and unicodedata.normalize("NFD", char)[0].isascii()
    if char.isprintable() and (is_latin or char in _OTHER_LETTERS):
        return char
    return f"(U+{ord(char):04X})"


def latex_text(text: str) -> str:
    """Escape text for LaTeX. A character that pdfLaTeX's fonts lack becomes its code point."""
    text = unicodedata.normalize("NFC", re.sub(r"\s+", " ", text, flags=re.ASCII).strip(" "))
    pieces = re.split("(?<=-)(?=-)", text)  # two hyphens must not become a dash
    return "{}".join("".join(map(_character, piece)) for piece in pieces)
