"""How a user's own mechanism is named in the config."""

from typing import Annotated, Any

from pydantic import AfterValidator

from kpd.mechanisms.base import Mechanism
from kpd.mechanisms.bundled import BUNDLED
from kpd.schema import OrNone, Params, Section, key
from kpd.user_code import python_rule


def _rule(given: Any) -> Any:
    if isinstance(given, str) and python_rule(given.strip()):
        return given.strip()
    if isinstance(given, type) and issubclass(given, Mechanism):
        return given
    raise ValueError(f"{given!r:.60} is not FILE.py:CLASS, or a subclass of kpd.Mechanism")


class MechanismSpec(Section):
    rule: Annotated[Any, AfterValidator(_rule)] = key(
        ..., "`FILE.py:CLASS`, a subclass of `kpd.Mechanism`. In Python, also the class itself."
    )
    params: Params = key({}, "Keyword arguments, with which the class is made for each run.")

    @property
    def file(self) -> str | None:
        return self.rule.rpartition(":")[0] if isinstance(self.rule, str) else None


def _in_use(named: dict[str, MechanismSpec | None]) -> dict[str, MechanismSpec | None]:
    for name in sorted(named.keys() & BUNDLED.keys()):
        raise ValueError(f"{name!r} is the name of a bundled mechanism; choose another")
    return {name: spec for name, spec in named.items() if spec}


Mechanisms = Annotated[dict[str, Annotated[MechanismSpec | None, OrNone]], AfterValidator(_in_use)]
