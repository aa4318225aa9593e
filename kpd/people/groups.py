"""Blood groups and cPRA bands."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.errors import InputError


class Group(IntEnum):
    """A blood group. Its bits are its antigens."""

    O = 0  # noqa: E741
    A = 1
    B = 2
    AB = 3


def _coded(value: Any) -> Any:
    """Blood groups' names as their numbers, and anything else as a plain array would be."""
    if isinstance(value, Groups):
        return value.view(np.ndarray)
    if isinstance(value, list | tuple | set | frozenset):
        return [_coded(item) for item in value]
    if isinstance(value, str):
        if value not in Group.__members__:
            raise InputError(f"{value!r} is not a blood group: O, A, B or AB")
        return Group[value].value
    return value.value if isinstance(value, Group) else value


def _comparable_with_names(number: Any) -> type:
    """A type for one person's blood group. A plain number is unequal to every name, in silence."""
    methods = {
        "__eq__": lambda self, other: number(self) == _coded(other),
        "__ne__": lambda self, other: number(self) != _coded(other),
        "__hash__": number.__hash__,
    }
    return type(number.__name__, (number,), methods)


_ONE_GROUP = {number: _comparable_with_names(number) for number in (np.int64, np.float64)}


class Groups(np.ndarray[Any, np.dtype[Any]]):
    """Blood groups as numbers, which can also be compared with names such as "O"."""

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return _ONE_GROUP[type(found)](found) if type(found) in _ONE_GROUP else found

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        if "out" in options:
            options["out"] = tuple(_coded(options["out"]))
        return getattr(ufunc, method)(*_coded(inputs), **options)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        if function is np.isin:
            return function(*_coded(inputs), **{k: _coded(v) for k, v in options.items()})
        return super().__array_function__(function, types, inputs, options)


def abo_compatible(donor: Ints, patient: Ints) -> Bools:
    return np.asarray(donor & ~patient == 0)


def band_of(cpra: Floats, last_percents: Sequence[int]) -> Ints:
    """The band of each cPRA's whole percent, rounded half up."""
    return np.searchsorted(last_percents, np.floor(cpra * 100 + 0.5 + 1e-9))


def ranges(last_percents: Sequence[int]) -> list[tuple[int, int]]:
    """The first and the last whole percent of each band."""
    return list(zip((0, *(last + 1 for last in last_percents)), last_percents, strict=False))
