"""Kidney exchange matching and policy simulation. A research tool, not for clinical decisions.

The names in `__all__` are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kpd.advice.advise import advise
    from kpd.config.layers import load_config
    from kpd.config.study import Config
    from kpd.errors import InputError
    from kpd.mechanisms.base import Arrivals, Mechanism
    from kpd.people.groups import Group
    from kpd.people.pool import Arcs, Pool
    from kpd.policies.comparison import compare
    from kpd.policies.evaluation import patients, simulate
    from kpd.policies.keep_o import KeepO
    from kpd.policies.kpd_points import Kpd
    from kpd.policies.myopic import Myopic
    from kpd.policies.naming import learn
    from kpd.policies.weights import Weights
    from kpd.policies.weights_file import read_weights, write_weights
    from kpd.pools.generate import generate
    from kpd.pools.match import match
    from kpd.pools.reader import read_pool
    from kpd.pools.result import Matching, Transplant

__version__ = "0.5.0"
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


_MODULES = {
    "Arcs": "people.pool",
    "Arrivals": "mechanisms.base",
    "Config": "config.study",
    "Group": "people.groups",
    "InputError": "errors",
    "KeepO": "policies.keep_o",
    "Kpd": "policies.kpd_points",
    "Matching": "pools.result",
    "Mechanism": "mechanisms.base",
    "Myopic": "policies.myopic",
    "Pool": "people.pool",
    "Transplant": "pools.result",
    "Weights": "policies.weights",
    "advise": "advice.advise",
    "compare": "policies.comparison",
    "generate": "pools.generate",
    "learn": "policies.naming",
    "load_config": "config.layers",
    "match": "pools.match",
    "patients": "policies.evaluation",
    "read_pool": "pools.reader",
    "read_weights": "policies.weights_file",
    "simulate": "policies.evaluation",
    "write_weights": "policies.weights_file",
}


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that each workflow job loads only what it needs."""
    if name not in _MODULES:
        raise AttributeError(f"module 'kpd' has no attribute {name!r}")
    return getattr(import_module(f"kpd.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
