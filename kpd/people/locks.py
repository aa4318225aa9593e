"""What a mechanism may read but not write is locked, so that no write is lost in silence."""

from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

Item = TypeVar("Item")
Array = TypeVar("Array", bound=NDArray[Any])


def read_only(array: Array) -> Array:
    """A view, which follows later changes to the array."""
    view = array.view()
    view.flags.writeable = False
    return view


def force(locked: object, **values: object) -> None:
    """Set attributes past a lock, as only the simulator may."""
    vars(locked).update(values)


def lock_arrays(holder: object) -> None:
    for name, value in vars(holder).items():
        if isinstance(value, np.ndarray):
            vars(holder)[name] = read_only(value)


class LockedList(list[Item]):
    """It keeps its length. Its items can be set only while it is open."""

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
        """A copy is a plain list."""
        return list, (self[:],)
