"""The language of limits, points and measures: its grammar, and the check of one expression.

An expression has fields, numbers, quoted text, arithmetic, comparisons, `abs`, `and`, `or` and
`not`. Python's parser reads it, but nothing compiles or runs it: `arc_values.py` walks the tree,
in which only the nodes that are listed here can occur.
"""

import ast
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple

from kpd.errors import InputError, errors_at

MAX_LENGTH = 1000
MAX_DEPTH = 60
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.UAdd, ast.USub, ast.Not)
_COMPARISONS = (ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE)
_GRAMMAR = (
    "an expression has fields, numbers, quoted text, + - * / **, comparisons, abs(...), and, or "
    "and not"
)
_QUOTES = str.maketrans("“”„\u2018\u2019", '"""\'\'')
_SIGNS = str.maketrans({"≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "–": "-", "×": "*", "÷": "/"})
_QUOTED = re.compile(r"""("[^"]*"|'[^']*')""")
_PERSONS_FIELD = re.compile(r"\b(patient|recipient|donor) ?\. ?(?=\w)")
_HINTS = {
    "%": "write a share as a number, such as 0.8 for 80%",
    ",": "write a decimal with a point, and join conditions with and or or",
    "^": "write a power with **",
    "&": "write and",
    "|": "write or",
    '"': "a quotation mark is not closed",
    "'": "a quotation mark is not closed",
}


class Written(str):
    """The text of an expression, which remembers its file and key for the sake of errors."""

    place = ""


@contextmanager
def errors_in(text: str, key: str) -> Iterator[None]:
    """Begin any error with an expression and its place, or else with its `key`."""
    with errors_at(f"{getattr(text, 'place', '') or key}: {shown(text)}"):
        yield


def shown(text: str) -> str:
    """Return an expression on one line and within quotes, for a message."""
    return f"`{' '.join(text.split()):.200}`"


class Expression(NamedTuple):
    tree: ast.expr
    fields: tuple[str, ...]  # in order of appearance, as patient.age, donor.age or hla_mismatches


def words(node: ast.expr) -> str:
    """Return a part of an expression as a user would write it."""
    return ast.unparse(node).replace("._", ".")


def field_of(node: ast.expr) -> str | None:
    """Return the name of the field that a node is, or None if it is no field."""
    if isinstance(node, ast.Name):
        return "patient.waited" if node.id == "waited" else node.id
    if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
        return f"{node.value.id}.{node.attr[1:]}"
    return None


def _code(part: str) -> str:
    """Return unquoted text in Python's spelling.

    A person's field gains a _ before it, since a column may be called `class` or `2nd_kidney`.
    """
    code = part.translate(_SIGNS).lower().replace("<>", "!=")
    odd = re.search(r"[^\w .+\-*/()<>=!]", code)
    if odd:
        raise InputError(_HINTS.get(odd[0], f"it cannot have {odd[0]}, since {_GRAMMAR}"))
    code = re.sub(r"(?<![<>=!])=(?![<>=])", "==", code)
    return _PERSONS_FIELD.sub(lambda found: f"{found[1].replace('recipient', 'patient')}._", code)


def _tree(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise InputError(f"it exceeds the limit of {MAX_LENGTH:,} characters")
    line = " ".join(text.split())
    parts = _QUOTED.split(line if _QUOTED.search(line) else line.translate(_QUOTES))
    parts[::2] = map(_code, parts[::2])
    parts[1::2] = [repr(quoted[1:-1]) for quoted in parts[1::2]]
    try:
        with warnings.catch_warnings(action="ignore"):  # Python's own, as on 1and 2
            return ast.parse("".join(parts), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        example = "donor.age - patient.age <= 15"
        raise InputError(f"it cannot be read; {_GRAMMAR}, as in {example}") from None


def _operands(node: ast.expr) -> list[ast.expr]:
    """Return the operands of a node, or refuse it if the language has no such thing."""
    match node:
        case ast.Constant(value) if type(value) in (int, float, str):
            return []
        case ast.Name():
            return []
        case ast.Attribute(ast.Name("patient" | "donor"), name) if name.startswith("_"):
            return []
        case ast.Attribute():
            raise InputError(f"{words(node)} is no field; write patient.NAME or donor.NAME")
        case ast.UnaryOp(operator, operand) if isinstance(operator, _OPERATORS):
            return [operand]
        case ast.BinOp(left, operator, right) if isinstance(operator, _OPERATORS):
            return [left, right]
        case ast.BoolOp(_, operands):
            return operands
        case ast.Compare(left, signs, rest) if all(isinstance(s, _COMPARISONS) for s in signs):
            return [left, *rest]
        case ast.Call(ast.Name("abs"), [operand], []):
            return [operand]
    raise InputError(f"{words(node)} is not allowed, since {_GRAMMAR}")


def _check_depth(tree: ast.AST) -> None:
    level = [tree]
    for _ in range(MAX_DEPTH):
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    if level:
        raise InputError(f"it exceeds the limit of {MAX_DEPTH} operations within each other")


def _fields(node: ast.expr) -> Iterator[str]:
    for operand in _operands(node):
        yield from _fields(operand)
    name = field_of(node)
    if name:
        yield name


@lru_cache(1000)
def parse(text: str) -> Expression:
    """Return an expression's tree and fields, or raise an `InputError` if it is no expression."""
    tree = _tree(text)
    _check_depth(tree)
    return Expression(tree, tuple(dict.fromkeys(_fields(tree))))
