"""Arrays of blood groups that a user's code can compare with names such as "O"."""

from typing import Any

import numpy as np

from kpd.errors import InputError
from kpd.people.groups import Group


def _coded(value: Any) -> Any:
    """Return a value with blood groups' names replaced by their numbers, and with plain arrays."""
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
    """Return a subtype of a NumPy scalar that equals its blood group's name.

    A plain number would be unequal to every name, with no error to show the mistake.
    """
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
