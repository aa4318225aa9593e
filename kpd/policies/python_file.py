"""A policy in a user's own Python file."""

import copy
import inspect
from collections.abc import Mapping
from functools import partial
from typing import Any

from kpd.arrays import Floats
from kpd.errors import InputError
from kpd.people.pool import Arcs, Policy, weigh
from kpd.user_code import load, locate_errors


class FilePolicy:
    """A policy that is loaded from a file.

    `name` is a function of the arcs and the params, or a class that is made with the params.
    """

    def __init__(
        self, file: str, name: str, params: Mapping[str, Any], altruist_weight: float
    ) -> None:
        self.file = file
        self.name = name
        self.params = params
        self.altruist_weight = altruist_weight
        found: Any = load(file, name)
        with locate_errors(file, name):
            if found is None:
                raise InputError("the file defines no such function")
            if isinstance(found, type):
                self.function: Policy = found(**copy.deepcopy(params))
            else:
                inspect.signature(found).bind(None, **params)
                self.function = partial(found, **copy.deepcopy(params))

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy runs the file anew, and so shares no state with this one."""
        return FilePolicy, (self.file, self.name, self.params, self.altruist_weight)

    def __call__(self, arcs: Arcs) -> Floats:
        with locate_errors(self.file, self.name):
            return weigh(self.function, arcs) + self.altruist_weight * arcs.from_altruist
