"""Measures of the fields that a source of people or a mechanism has added, such as age.

They leave out blanks, and show a dash in a row whose people lack the field.
"""

import re
import warnings

from kpd.errors import InputError
from kpd.measures import classes
from kpd.measures.quantities import Measure, mean_of
from kpd.measures.results import CaseResult


def _words(field: str) -> str:
    """Name a field in a heading. It may follow an outcome, as in transplanted.age."""
    outcome, _, name = field.rpartition(".")
    if name in ("blood_group", "cpra"):
        raise ValueError(f"{name} has measures of its own, such as matched_at and group_o_rate")
    return name.replace("_", " ") + (f" of the {outcome}" if outcome else "")


def _share(heading: str, above: str, below: str, scale: float = 1) -> Measure:
    counts = f"fields.{above}", f"fields.{below}"
    return Measure(heading, lambda o: scale * o.pooled(lambda m: classes.share(m, *counts)))


def _mean(field: str) -> Measure:
    return _share(f"Mean {_words(field)}", f"sum.{field}", f"known.{field}")


def _sum(field: str) -> Measure:
    return Measure(f"Total {_words(field)}", mean_of(f"fields.sum.{field}"))


def _matched(field: str) -> Measure:
    heading = f"Matched, of those marked {_words(field)}, %"
    return _share(heading, f"sum.transplanted.{field}", f"sum.{field}", 100)


BY_FIELD = {"mean": _mean, "sum": _sum, "matched": _matched}


def check_recorded(column: str, cases: list[CaseResult]) -> None:
    """Refuse a column that is empty in every row because its field is unknown.

    An unknown count gets only a warning, since no mechanism may have counted it in these runs.
    """
    call = re.search(rf"\b({'|'.join(BY_FIELD)}|total)\(([^()]+)\)", column)
    if not call:
        return
    function, name = call.groups()
    prefix = "totals." if function == "total" else "fields.sum."
    keys = {key for outcome in cases for key in outcome.case.trials[0].series}
    known = sorted(key.removeprefix(prefix) for key in keys if key.startswith(prefix))
    if name in known:
        return
    listed = ", ".join(each for each in known if function == "total" or "." not in each) or "none"
    if function == "total":
        warnings.warn(
            f"{column}: no mechanism counted {name}; the counts are: {listed}", stacklevel=1
        )
    else:
        raise InputError(
            f"{column}: no row has the field {name}; the fields are: {listed}. "
            "A field may follow transplanted., departed. or waiting."
        )
