"""Kidney exchange matching and policy simulation. A research tool, not for clinical decisions.

The names in `__all__` are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kpd.api.advising import advise
    from kpd.api.comparison import compare
    from kpd.api.configs import load_config
    from kpd.api.exchanges import match
    from kpd.api.learning import learn
    from kpd.api.patients import patients
    from kpd.api.pools import generate
    from kpd.api.simulating import simulate
    from kpd.config.study import Config
    from kpd.errors import InputError
    from kpd.formats.detect import read_pool
    from kpd.formats.weights import read_weights, write_weights
    from kpd.mechanisms.base import Arrivals, Mechanism
    from kpd.people.groups import Group
    from kpd.people.pool import Arcs, Pool
    from kpd.people.transplants import Matching, Transplant
    from kpd.policies.builtin import KeepO, Kpd, Myopic, Weights

__version__ = "0.4.0"
__all__ = [
    "Arcs",
    "Arrivals",
    "Config",
    "Group",
    "InputError",
    "KeepO",
    "Kpd",
    "Matching",
    "Mechanism",
    "Myopic",
    "Pool",
    "Transplant",
    "Weights",
    "advise",
    "compare",
    "generate",
    "learn",
    "load_config",
    "match",
    "patients",
    "read_pool",
    "read_weights",
    "simulate",
    "write_weights",
]
_HOMES = (
    "errors",
    "people.groups",
    "people.pool",
    "people.transplants",
    "mechanisms.base",
    "policies.builtin",
    "config.study",
    "api.configs",
    "formats.detect",
    "formats.weights",
    "api.simulating",
    "api.exchanges",
    "api.pools",
    "api.learning",
    "api.comparison",
    "api.patients",
    "api.advising",
)


def __getattr__(name: str) -> Any:
    """Import on first use, so that each workflow job loads only what it needs."""
    if name in __all__:
        for home in _HOMES:
            module = import_module(f"kpd.{home}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module 'kpd' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
