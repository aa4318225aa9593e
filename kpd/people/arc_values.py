"""Works out an expression for each arc.

Every value is a number, and NaN is a blank. A condition is 1 or 0, and a text is its number among
the texts met so far. Arithmetic on a blank gives a blank, as does a division by zero. `and` and
`or` follow Kleene's logic, so a blank matters only if the other operands leave the result open.
"""

import ast
from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from typing import Any, Literal, NamedTuple

import numpy as np

from kpd.arrays import Floats
from kpd.errors import InputError
from kpd.people.expressions import field_of, parse, words
from kpd.people.groups import Group
from kpd.people.pool import Arcs, People, blanks

GROUP_FIELDS = ("patient.blood_group", "patient.paired_group", "donor.blood_group")
_GROUP_CODES = {group.name.lower(): float(group) for group in Group}
_SHARES = ("patient.cpra", "failure_chance")
_TOLERANCE = 1e-9  # so that 45.1 - 30.1 <= 15, as on paper
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: lambda base, power: np.power(base, power) + 0 * base + 0 * power,  # blank ** 0 is 1
}
_HOLDS: dict[type, Callable[[Any], Any]] = {  # given the left side less the right
    ast.Eq: lambda excess: abs(excess) <= _TOLERANCE,
    ast.NotEq: lambda excess: abs(excess) > _TOLERANCE,
    ast.Lt: lambda excess: excess < -_TOLERANCE,
    ast.LtE: lambda excess: excess <= _TOLERANCE,
    ast.Gt: lambda excess: excess > _TOLERANCE,
    ast.GtE: lambda excess: excess >= -_TOLERANCE,
}

Kind = Literal["number", "condition", "text", "unknown"]


class _Value(NamedTuple):
    """The value of a part of an expression. What depends on one person is kept by person."""

    numbers: Any
    by: str  # "patient", "donor", "arc", or "" for a constant
    kind: Kind


def plain(text: object) -> str:
    """Return text as it is compared, without regard to case or spacing."""
    return " ".join(str(text).casefold().split())


def _people(arcs: Arcs, side: str) -> People:
    return arcs.patients if side == "patient" else arcs.donors


def field_names(arcs: Arcs) -> list[str]:
    """Return the fields that an expression can read from these arcs."""
    names = [f"{side}.{n}" for side in ("patient", "donor") for n in _people(arcs, side).fields]
    return [*names, *arcs.fields, "from_altruist"]


def stated(arcs: Arcs, field: str) -> Floats:
    """Return a field by patient, by donor or by arc."""
    side, _, name = field.rpartition(".")
    if field == "from_altruist":
        return arcs.from_altruist.astype(float)
    if not side:
        return arcs.fields[name]
    return np.asarray(_people(arcs, side).fields[name])


def by_arc(arcs: Arcs, values: Floats, by: str) -> Floats:
    """Return values for each arc, given those of each "patient" or "donor"."""
    if by in ("patient", "donor"):
        return values.take(arcs.patient_index if by == "patient" else arcs.donor_index)
    return values


def _finite(numbers: Any) -> Any:
    """Return the numbers with a blank in place of each that is infinite."""
    return numbers + 0 * numbers


def _both(one: Any, other: Any) -> Any:
    return np.where((one == 0) | (other == 0), 0.0, one * other)


def _either(one: Any, other: Any) -> Any:
    return np.where((one == 1) | (other == 1), 1.0, one + other)


def _check_constant(field: ast.expr, other: ast.expr) -> None:
    """Refuse to compare a field with a constant that lies outside all that it can hold."""
    name = field_of(field)
    if not isinstance(other, ast.Constant):
        return
    value = other.value
    if name in GROUP_FIELDS and plain(value) not in _GROUP_CODES:
        raise InputError(f'{value!r} is not a blood group: "O", "A", "B" or "AB"')
    if name in _SHARES and isinstance(value, int | float) and value > 1:
        raise InputError(f"{name} runs from 0 to 1, so write 0.8 for 80%")


class _Evaluation:
    """One expression's evaluation. With no arcs it finds the faults that need no data to show."""

    def __init__(self, arcs: Arcs | None) -> None:
        self.arcs = arcs
        self.codes = dict(_GROUP_CODES)  # so that a blood group's number is its code as text

    def _code(self, text: object) -> float:
        return self.codes.setdefault(plain(text), float(len(self.codes)))

    def _field(self, field: str) -> _Value:
        by = field.rpartition(".")[0] or "arc"
        if self.arcs is None:
            return _Value(np.zeros(0), "arc", "text" if field in GROUP_FIELDS else "unknown")
        values = stated(self.arcs, field)
        if field in GROUP_FIELDS:
            return _Value(values, by, "text")
        if values.dtype != object:
            kind: Kind = "unknown" if blanks(values).all() else "number"
            return _Value(values.astype(float, copy=False), by, kind)
        texts = values.tolist()
        codes = {text: self._code(text) for text in set(texts) if text == text}
        return _Value(np.array([codes.get(text, np.nan) for text in texts], float), by, "text")

    def _joined(
        self, operation: Callable[[Any, Any], Any], one: _Value, other: _Value, kind: Kind
    ) -> _Value:
        if one.by == other.by or not (one.by and other.by):
            return _Value(operation(one.numbers, other.numbers), one.by or other.by, kind)
        assert self.arcs is not None
        operands = [by_arc(self.arcs, value.numbers, value.by) for value in (one, other)]
        return _Value(operation(*operands), "arc", kind)

    def _all(self, operation: Callable[[Any, Any], Any], conditions: list[_Value]) -> _Value:
        return reduce(lambda a, b: self._joined(operation, a, b, "condition"), conditions)

    def number(self, node: ast.expr) -> _Value:
        value = self._value(node)
        if value.kind == "text":
            raise InputError(f"{words(node)} is text, so it can only be compared, with == or !=")
        if not value.by and np.isnan(value.numbers):
            raise InputError(f"{words(node)} is no finite number")
        return value

    def condition(self, node: ast.expr) -> _Value:
        """Return a comparison's value, or that of a field of yes and no as 1 and 0."""
        value = self._value(node)
        if value.kind == "condition":
            return value
        if value.kind == "text":
            raise InputError(f'{words(node)} is text, and no condition; compare it, as in == "yes"')
        if not (field_of(node) and np.isin(np.nan_to_num(value.numbers), (0, 1)).all()):
            raise InputError(f"{words(node)} is a number, and no condition; compare it, as in <= 4")
        return value

    def _comparison(self, left: ast.expr, sign: ast.cmpop, right: ast.expr) -> _Value:
        _check_constant(left, right)
        _check_constant(right, left)
        read = self._value if isinstance(sign, ast.Eq | ast.NotEq) else self.number
        one, other = read(left), read(right)
        if {one.kind, other.kind} in ({"text", "number"}, {"text", "condition"}):
            text, number = (left, right) if one.kind == "text" else (right, left)
            raise InputError(
                f"{words(text)} is text and {words(number)} is a number, so they cannot be compared"
            )
        excess = self._joined(np.subtract, one, other, "condition")
        return excess._replace(numbers=_HOLDS[type(sign)](excess.numbers) + 0 * excess.numbers)

    def _value(self, node: ast.expr) -> _Value:
        match node:
            case ast.Constant(str(text)):
                return _Value(np.float64(self._code(text)), "", "text")
            case ast.Constant(int(number) | float(number)):
                with suppress(OverflowError):
                    return _Value(_finite(np.float64(number)), "", "number")
                return _Value(np.float64(np.nan), "", "number")
            case ast.UnaryOp(ast.Not(), operand):
                value = self.condition(operand)
                return _Value(1 - value.numbers, value.by, "condition")
            case ast.UnaryOp(sign, operand):
                numbers, by, _ = self.number(operand)
                return _Value(-numbers if isinstance(sign, ast.USub) else numbers, by, "number")
            case ast.Call(_, [operand]):
                numbers, by, _ = self.number(operand)
                return _Value(abs(numbers), by, "number")
            case ast.BinOp(left, operator, right):
                one, other = self.number(left), self.number(right)
                if isinstance(operator, ast.Div) and not other.by and other.numbers == 0:
                    raise InputError(f"{words(node)} divides by zero")
                value = self._joined(_ARITHMETIC[type(operator)], one, other, "number")
                return value._replace(numbers=_finite(value.numbers))
            case ast.BoolOp(logic, operands):
                operation = _both if isinstance(logic, ast.And) else _either
                return self._all(operation, [*map(self.condition, operands)])
            case ast.Compare(first, signs, rest):
                return self._all(_both, [*map(self._comparison, [first, *rest], signs, rest)])
        field = field_of(node)
        assert field
        return self._field(field)


def _evaluate(text: str, arcs: Arcs | None, is_condition: bool) -> _Value:
    evaluation = _Evaluation(arcs)
    read = evaluation.condition if is_condition else evaluation.number
    with np.errstate(all="ignore"):
        return read(parse(text).tree)


def check_alone(text: str, is_condition: bool = False) -> None:
    """Raise an `InputError` for any fault of an expression that shows without the data."""
    _evaluate(text, None, is_condition)


def evaluate(text: str, arcs: Arcs, is_condition: bool = False) -> Floats:
    """Return an expression's value for each arc, or NaN where a blank leaves it undecided."""
    numbers, by, _ = _evaluate(text, arcs, is_condition)
    return by_arc(arcs, numbers, by) if by else np.full(len(arcs), numbers)
