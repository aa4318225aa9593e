"""Kidney exchange matching and policy simulation. A research tool, not for clinical decisions.

The names in `__all__` are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kpd.config import Config
    from kpd.errors import InputError
    from kpd.exchanges import Matching, Transplant, match
    from kpd.formats.pools import read_pool
    from kpd.formats.weights import read_weights, write_weights
    from kpd.layers import load_config
    from kpd.model.people import Arcs, Group, Pool
    from kpd.model.policies import KeepO, Kpd, Myopic, Weights
    from kpd.runs import generate, learn, simulate

__version__ = "0.2.0"
__all__ = [
    "Arcs",
    "Config",
    "Group",
    "InputError",
    "KeepO",
    "Kpd",
    "Matching",
    "Myopic",
    "Pool",
    "Transplant",
    "Weights",
    "generate",
    "learn",
    "load_config",
    "match",
    "read_pool",
    "read_weights",
    "simulate",
    "write_weights",
]
_HOMES = (
    "errors config layers model.people model.policies formats.pools formats.weights exchanges runs"
)


def __getattr__(name: str) -> Any:
    """Import on first use, so that each workflow job loads only what it needs."""
    if name in __all__:
        for home in _HOMES.split():
            if hasattr(module := import_module(f"kpd.{home}"), name):
                return getattr(module, name)
    raise AttributeError(f"module 'kpd' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
