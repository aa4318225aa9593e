"""A user's own measures. Each is a function of one run's patients, and returns a number."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

from kpd.errors import InputError
from kpd.measures.summaries import Series
from kpd.user_code import checked_function

if TYPE_CHECKING:
    import pandas as pd

PREFIX = "measures."
"""Begins the name of an own measure's series."""


def measures_in(columns: Iterable[str], measures: Mapping[str, str]) -> dict[str, str]:
    """Return those of the config's measures that these columns show."""
    names = {re.sub(r"^((difference|yearly)\()+|\)+$", "", column) for column in columns}
    return {name: rule for name, rule in measures.items() if name in names}


def _number(result: Any, *_: Any) -> float:
    if getattr(result, "shape", None) == ():
        result = result.item()
    if not isinstance(result, Real):
        kind = "nothing" if result is None else f"a value of type {type(result).__name__}"
        raise InputError(f"a measure must return one number, but this returned {kind}")
    if not math.isfinite(result):
        raise InputError(f"a measure must return a finite number, but this returned {result}")
    return float(result)


def measure_function(rule: str) -> Callable[["pd.DataFrame"], float]:
    """Load the measure that FILE.py:NAME names."""
    return checked_function(rule, {}, _number)


def own_series(measures: Mapping[str, str], by_run: Sequence["pd.DataFrame"]) -> Series:
    """Return each measure's value in each run, from that run's patients."""
    series: Series = {}
    for name, rule in measures.items():
        function = measure_function(rule)
        values = []
        for run, patients in enumerate(by_run):
            values.append(function(patients.assign(run=run)[["run", *patients]]))
        series[PREFIX + name] = values
    return series
