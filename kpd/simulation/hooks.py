"""Makes a run's mechanisms, calls their hooks in order, and checks what a user's hooks return."""

import copy
import difflib
import math
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from operator import index
from typing import Any

import numpy as np

from kpd.arrays import Bools
from kpd.config.settings import MechanismSpec, Settings
from kpd.errors import InputError
from kpd.mechanisms.base import Arrivals, Mechanism
from kpd.mechanisms.bundled import BUNDLED, switched_on
from kpd.mechanisms.exchange import Exchange
from kpd.mechanisms.run import Run
from kpd.people.locks import read_only
from kpd.people.pool import Arcs
from kpd.schema import MAX_PAIRS
from kpd.user_code import load, locate_errors, python_rule

HOOKS = (
    "populate",
    "compatible",
    "start",
    "before_round",
    "screen",
    "rematch",
    "after_booking",
    "after_round",
    "fails",
    "recourse",
    "falls_whole",
    "after_surgery",
    "after_cpra_change",
    "totals",
)
_RETURN_NOTHING = [name for name in HOOKS if name.startswith(("start", "before_", "after_"))]
Hook = Callable[..., Any]
_LOCKED = re.compile("read-only|cannot (assign to|delete) field|can't set attribute|mappingproxy")


def _bools(answer: Any, shape: tuple[int, ...], what: str) -> Bools:
    """Return a hook's answer as a boolean array of this shape, or refuse it."""
    flags = np.asarray(answer)
    if flags.shape not in ((), shape) or (flags.size and flags.dtype != np.bool_):
        raise InputError(f"this hook must return one True or False for each {what}")
    return np.broadcast_to(flags, shape).astype(np.bool_)


def _arrivals(answer: Iterable[Any]) -> list[Arrivals]:
    """Return the answer of `populate` as a list, having checked its types and rates."""
    groups = list(answer)
    if not all(isinstance(group, Arrivals) for group in groups):
        raise InputError("this hook must return a list of kpd.Arrivals")
    for group in groups:
        for given in (group.pair_rate, group.donor_rate, index(group.initial_pairs)):
            rates = np.asarray(given, float)
            if rates.ndim > 1 or not rates.size or not ((rates >= 0) & (rates <= MAX_PAIRS)).all():
                raise InputError(f"the numbers of {group.name!r} must be from 0 to {MAX_PAIRS:,}")
    return groups


def _months(_: Any, exchange: Exchange) -> None:
    """Check the months to surgery that `after_booking` may have changed."""
    months = exchange.months
    if len(months) != len(exchange.patients) or not all(0 <= each < math.inf for each in months):
        raise InputError("exchange.months must have a number from 0 up for each patient")


def _totals(answer: Mapping[str, float]) -> dict[str, float]:
    """Return the answer of `totals` as finite numbers by name, or refuse it."""
    totals = {str(name): float(value) for name, value in dict(answer).items()}
    if not all(map(math.isfinite, totals.values())):
        raise InputError("this hook must return finite numbers")
    return totals


_CHECKS: dict[str, Hook] = {  # each takes a hook's answer, and then its arguments
    "populate": _arrivals,
    "compatible": lambda answer, allowed: _bools(answer, allowed.shape, "group and patient"),
    "screen": lambda answer, arcs: _bools(answer, (len(arcs),), "arc"),
    "rematch": lambda answer, _: bool(answer),
    "after_booking": _months,
    "fails": lambda answer, donors, _: _bools(answer, donors.shape, "transplant"),
    "recourse": lambda answer, *_: [int(member) for member in answer],
    "falls_whole": lambda answer, _: bool(answer),
    "totals": _totals,
}


def _locked(argument: Any) -> Any:
    """Return a read-only view of a hook's argument."""
    if isinstance(argument, Arcs):
        return argument.locked()
    return read_only(argument) if isinstance(argument, np.ndarray) else argument


def _guarded(mechanism: Mechanism, name: str, accept_writes: Callable[[], None]) -> Hook:
    """Wrap a user's hook, so that an error in it, its answer or its writes names its line."""
    hook = getattr(mechanism, name)
    code = getattr(hook, "__code__", None)
    file = code.co_filename if code else repr(hook)
    line = code.co_firstlineno if code else None
    whose = f"mechanisms.{mechanism.name} ({type(mechanism).__name__}.{name})"

    def call(*arguments: Any) -> Any:
        given = arguments if name == "compatible" else map(_locked, arguments)  # it gets a copy
        try:
            with locate_errors(file, name, line):
                answer = hook(*given)
                if answer is not None and name in _RETURN_NOTHING:
                    warnings.warn(f"{whose}: what this hook returns is not used", stacklevel=1)
                answer = _CHECKS[name](answer, *arguments) if name in _CHECKS else None
                accept_writes()
        except InputError as error:
            message = f"{whose}: {error}"
            if _LOCKED.search(str(error)):
                message += "; docs/mechanisms.md lists what a mechanism may write, and when"
            raise InputError(message) from None
        return answer

    return call


def _check_spelling(kind: type[Mechanism]) -> None:
    """Report a method whose name is close to a hook's.

    That is an error if the class has no real hook. Otherwise the method may be a helper, so it gets
    a warning.
    """
    has_a_hook = any(getattr(kind, name) is not getattr(Mechanism, name) for name in HOOKS)
    for method in sorted(vars(kind).keys() - vars(Mechanism).keys()):
        near = difflib.get_close_matches(method, HOOKS, 1, 0.85)
        if near and not method.startswith("_") and callable(getattr(kind, method)):
            message = f"{kind.__name__}.{method} is not a hook; did you mean {near[0]}?"
            if not has_a_hook:
                raise InputError(message)
            warnings.warn(message, stacklevel=1)
    if not has_a_hook:
        message = f"{kind.__name__} changes nothing, since it has none of the hooks"
        warnings.warn(f"{message} {', '.join(HOOKS)}", stacklevel=1)


def make_mechanism(name: str, spec: MechanismSpec) -> Mechanism:
    """Return a new instance of a user's mechanism, loading its file if it has one."""
    params = copy.deepcopy(spec.params)
    place = python_rule(spec.rule) if isinstance(spec.rule, str) else None
    kind = load(*place) if place else spec.rule
    mechanism: Mechanism
    if place:
        with locate_errors(*place):
            if not (isinstance(kind, type) and issubclass(kind, Mechanism)):
                raise InputError("the file defines no such subclass of kpd.Mechanism")
            mechanism = kind(**params)
    else:
        mechanism = kind(**params)
    _check_spelling(kind)
    if vars(mechanism).get("name", name) != name:
        message = f"{kind.__name__}: self.name is replaced by the config's name for the mechanism"
        warnings.warn(f"{message}, {name}; call yours something else", stacklevel=1)
    mechanism.name = name
    return mechanism


class Hooks:
    """A run's mechanisms. `hooks["screen"]` lists that hook of each one that overrides it."""

    def __init__(self, settings: Settings, of_source: Iterable[Mechanism] = ()) -> None:
        own = [make_mechanism(name, spec) for name, spec in settings.mechanisms.items() if spec]
        self.mechanisms = [*of_source, *switched_on(settings.programme), *own]
        self.has_users = bool(own)
        self._find(lambda: None)

    def join(self, run: Run, accept_writes: Callable[[], None]) -> None:
        """Give the mechanisms their run. From now on each user's hook ends with `accept_writes`."""
        for mechanism in self.mechanisms:
            mechanism.run = run
        self._find(accept_writes)

    def _find(self, accept_writes: Callable[[], None]) -> None:
        """Collect the hooks. For speed the bundled ones are unchecked, except in the tests."""
        self._by_name: dict[str, list[Hook]] = {name: [] for name in HOOKS}
        for mechanism in self.mechanisms:
            for name, hooks in self._by_name.items():
                if getattr(type(mechanism), name) is getattr(Mechanism, name):
                    continue
                if mechanism.name in BUNDLED:
                    hooks.append(getattr(mechanism, name))
                else:
                    hooks.append(_guarded(mechanism, name, accept_writes))

    def __getitem__(self, name: str) -> list[Hook]:
        return self._by_name[name]

    def call(self, name: str, *arguments: Any) -> None:
        for hook in self._by_name[name]:
            hook(*arguments)

    def gather(self, name: str, *arguments: Any) -> list[Any]:
        """Call each mechanism's hook, and return all their items in one list."""
        return [item for hook in self._by_name[name] for item in hook(*arguments)]
