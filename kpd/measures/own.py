"""A user's own measures. Each is a function of one run's patients, or an expression.

An expression is averaged over the transplants of all the runs together.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

from kpd.errors import InputError
from kpd.measures.estimates import Sample, ratio
from kpd.measures.quantities import Quantity
from kpd.measures.results import Means
from kpd.measures.summaries import Series
from kpd.user_code import checked_function, python_rule

if TYPE_CHECKING:
    import pandas as pd

PREFIX = "measures."
"""Begins the name of an own measure's series."""


def measures_in(columns: Iterable[str], measures: Mapping[str, str]) -> dict[str, str]:
    """Return those of the config's measures that these columns show."""
    names = {
        re.sub(r"^((difference|percent_change|yearly)\()+|\)+$", "", column) for column in columns
    }
    return {name: rule for name, rule in measures.items() if name in names}


def expressions_in(measures: Mapping[str, str]) -> dict[str, str]:
    """Return those of the measures that are expressions."""
    return {name: rule for name, rule in measures.items() if not python_rule(rule)}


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
    """Return each measure's value in each run, from that run's patients.

    An expression also has its sum and its count, and is None in a run in which it is never known.
    """
    series: Series = {}
    for name, rule in measures.items():
        key = PREFIX + name
        if python_rule(rule):
            function = measure_function(rule)
            numbered = (rows.assign(run=run)[["run", *rows]] for run, rows in enumerate(by_run))
            series[key] = [function(patients) for patients in numbered]
        else:
            known = [patients[key].dropna() for patients in by_run]
            series[key] = [float(values.mean()) if len(values) else None for values in known]
            series[f"sum.{key}"] = [float(values.sum()) for values in known]
            series[f"known.{key}"] = [len(values) for values in known]
    return series


def heading_of(name: str) -> str:
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:]


def quantity(name: str) -> Quantity:
    """Return the quantity that a measure's column shows."""
    key = PREFIX + name

    def of(means: Means) -> Sample:
        if f"sum.{key}" in means.series:
            return ratio(means[f"sum.{key}"], means[f"known.{key}"])
        return means[key]

    return lambda outcome: outcome.pooled(of)
