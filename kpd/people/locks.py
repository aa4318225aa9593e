"""Read-only arrays, lists and attributes, so that a mechanism's stray write is an error."""

from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

Item = TypeVar("Item")
Array = TypeVar("Array", bound=NDArray[Any])


def read_only(array: Array) -> Array:
    """Return a read-only view, which follows later changes to the array."""
    view = array.view()
    view.flags.writeable = False
    return view


def set_locked(locked: object, **values: object) -> None:
    """Set attributes of a read-only object. Only the simulator may do this."""
    vars(locked).update(values)


def lock_arrays(holder: object) -> None:
    """Replace each of an object's arrays with a read-only view."""
    for name, value in vars(holder).items():
        if isinstance(value, np.ndarray):
            vars(holder)[name] = read_only(value)


class LockedList(list[Item]):
    """A list of fixed length, whose items can be set only while `is_open` is true."""

    is_open = False

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("this list is read-only")

    append = extend = insert = pop = remove = clear = sort = reverse = _refuse
    __delitem__ = __iadd__ = __imul__ = _refuse

    def __setitem__(self, place: Any, value: Any) -> None:
        if not self.is_open:
            self._refuse()
        super().__setitem__(place, value)

    def __reduce__(self) -> tuple[Any, ...]:
        """Make every copy or pickle of it a plain list."""
        return list, (self[:],)


class LockedDict(dict[str, Item]):
    """A dict that cannot be changed. Unlike a mapping proxy, it can be copied and pickled."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("this mapping is read-only")

    pop = popitem = clear = update = setdefault = _refuse
    __setitem__ = __delitem__ = __ior__ = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)
