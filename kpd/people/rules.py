"""A programme's own rules: its limits, a patient's own limits, and a table of points."""

import ast
import difflib
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats
from kpd.errors import InputError
from kpd.matching.levels import MAX_VALUE
from kpd.people.arc_values import GROUP_FIELDS, by_arc, evaluate, field_names, plain, stated
from kpd.people.expressions import errors_in, field_of, parse, shown
from kpd.people.groups import Group
from kpd.people.pool import Arcs, Policy, blanks

MAX_DONOR_AGE = "patient.max_donor_age"
MAX_MISMATCHES = "patient.max_hla_mismatches"
OWN_LIMITS = {MAX_DONOR_AGE: "donor.age", MAX_MISMATCHES: "hla_mismatches"}
"""The fields that hold a patient's own limits, each with the field that it caps."""
_GROUP_NAMES = np.array([*(group.name for group in Group), np.nan], object)


def readable(field: str, values: Floats) -> Floats:
    """Return a field's values, with blood groups by their names."""
    if field not in GROUP_FIELDS:
        return values
    return _GROUP_NAMES[np.nan_to_num(values, nan=len(Group)).astype(np.int64)]


def field_by_arc(arcs: Arcs, field: str) -> Floats:
    """Return a field by arc. Blood groups are named, and an absent field is blank."""
    if field not in field_names(arcs):
        return np.full(len(arcs), np.nan)
    return by_arc(arcs, readable(field, stated(arcs, field)), field.rpartition(".")[0])


def _unknown(field: str, arcs: Arcs) -> str:
    """Say that a field does not exist, which ones do, and how to get it."""
    names = field_names(arcs)
    near = [name for name in names if name.rpartition(".")[2] == field]
    near = near or difflib.get_close_matches(field, names, 1, 0.85)
    guess = f" (did you mean {' or '.join(near)}?)" if near else ""
    cause = f"there is no field {field}{guess}; the fields are {', '.join(names)}"
    if arcs.is_simulated and not near and not arcs.fields and len(arcs.donors.fields) == 1:
        return (
            f"{cause}. Simulated people have further fields only if they come from a file, by "
            "population.extract or population.history, or if a mechanism adds them"
        )
    if field == "patient.waited":
        return f"{cause}. The column Months waited gives it"
    if "." not in field and not near:
        return f"{cause}. Text needs quotes"
    return cause


def _texts_compared(tree: ast.expr) -> Iterator[tuple[str, str]]:
    """Yield each field that is compared with a quoted text, and that text."""
    for node in ast.walk(tree):
        sides = [node.left, *node.comparators] if isinstance(node, ast.Compare) else []
        constants = [side.value for side in sides if isinstance(side, ast.Constant)]
        for field in filter(None, map(field_of, sides)):
            yield from ((field, text) for text in constants if isinstance(text, str))


def check(text: str, key: str, arcs: Arcs, is_condition: bool = False) -> None:
    """Refuse an expression that these people's fields do not fit, and warn of a misspelt text."""
    expression = parse(text)
    with errors_in(text, key):
        for field in expression.fields:
            if field not in field_names(arcs):
                raise InputError(_unknown(field, arcs))
        evaluate(text, arcs, is_condition)
    for field, wanted in _texts_compared(expression.tree):
        values = stated(arcs, field)
        if len(values) and field not in GROUP_FIELDS and plain(wanted) not in map(plain, values):
            warnings.warn(f"{key}: {shown(text)}: no {field} is {wanted!r}", stacklevel=1)


def warn_of_blanks(what: str, text: str, arcs: Arcs, undecided: Bools, effect: str) -> None:
    """Warn that blanks leave an expression undecided for these arcs.

    A simulation's warning has no count and no names, so that all its rounds give the same one.
    """
    if not undecided.any():
        return
    part = arcs.part(undecided)
    fields = [field for field in parse(text).fields if blanks(field_by_arc(part, field)).any()]
    cause = f"{' or '.join(fields)} is blank" if fields else "its arithmetic has no finite result"
    where = "for some transplants"
    if not arcs.is_simulated:
        more = f" and {len(part) - 1:,} more" if len(part) > 1 else ""
        where = f"for the arc from {part.donor_id[0]} to {part.patient_id[0]}{more}"
    warnings.warn(
        f"{what} {shown(text)} is undecided {where}, since {cause}; {effect}", stacklevel=1
    )


def measure_values(text: str, arcs: Arcs) -> Floats:
    """Return a measure's value for each of these transplants, with a warning about blanks."""
    with errors_in(text, "measures"):
        values = evaluate(text, arcs)
    warn_of_blanks("the measure", text, arcs, np.isnan(values), "its mean leaves those out")
    return values


class Limit(NamedTuple):
    """A condition that every transplant must meet."""

    text: str
    own_field: str | None = None  # the field of a patient's own limit, in which a blank means none

    @property
    def title(self) -> str:
        return "the recipient's own limit" if self.own_field else "the limit"

    def verdicts(self, arcs: Arcs) -> Floats:
        """Return 1 for each arc that meets it, 0 for one that breaks it, and otherwise NaN."""
        if not self.own_field:
            with errors_in(self.text, "limits"):
                return evaluate(self.text, arcs, is_condition=True)
        verdicts = np.full(len(arcs), np.nan)
        if OWN_LIMITS[self.own_field] in field_names(arcs):
            verdicts = evaluate(self.text, arcs, is_condition=True)
        return np.where(blanks(field_by_arc(arcs, self.own_field)), 1.0, verdicts)

    def allows(self, arcs: Arcs) -> Bools:
        """Return whether each arc is known to meet it, with a warning about those undecided."""
        verdicts = self.verdicts(arcs)
        warn_of_blanks(self.title, self.text, arcs, np.isnan(verdicts), "those are ruled out")
        return np.asarray(verdicts == 1)

    def objection(self, arc: Arcs) -> str | None:
        """Return a clause that says why it rules this one arc out, or None if it does not."""
        (verdict,) = self.verdicts(arc)
        if verdict == 1:
            return None
        fields = parse(self.text).fields
        facts = ", ".join(f"{name} is {_in_words(field_by_arc(arc, name)[0])}" for name in fields)
        verb = "breaks" if verdict == 0 else "is not known to meet"
        return f"it {verb} {self.title} {shown(self.text)} ({facts})"


def _in_words(value: float | str) -> str:
    if value != value:
        return "blank"
    return repr(value) if isinstance(value, str) else f"{value:.6g}"


def limits_on(arcs: Arcs, texts: Sequence[str]) -> list[Limit]:
    """Return a programme's limits, checked against these arcs' fields, and the patients' own."""
    for text in texts:
        check(text, "limits", arcs, is_condition=True)
    limits = [Limit(text) for text in texts]
    for field, capped in OWN_LIMITS.items():
        if arcs.patients.has(field.removeprefix("patient.")):
            limits.append(Limit(f"{capped} <= {field}", field))
    return limits


@dataclass(frozen=True)
class PointsTable:
    """The rule `points`: the sum of each expression times its points. A blank earns nothing."""

    points: Mapping[str, float]
    altruist_weight: float = 0.0

    def check(self, arcs: Arcs) -> None:
        for text in self.points:
            check(text, "points", arcs)

    def __call__(self, arcs: Arcs) -> Floats:
        if not arcs.is_simulated:  # a simulation has checked it against all its people
            self.check(arcs)
        earned = np.zeros(len(arcs))
        for text, points in self.points.items():
            with errors_in(text, "points"):
                values = evaluate(text, arcs)
                if points and (abs(values) > MAX_VALUE / abs(points)).any():
                    raise InputError(f"its points for a transplant exceed ±{MAX_VALUE:g}")
            undecided = np.isnan(values)
            if undecided.any():
                warn_of_blanks("the term", text, arcs, undecided, "those get no points for it")
                values = np.where(undecided, 0.0, values)
            earned += points * values
        if self.altruist_weight:
            earned += self.altruist_weight * arcs.from_altruist
        return earned


def fields_used(arcs: Arcs, limits: Sequence[str], policy: Policy | None) -> dict[str, Floats]:
    """Return each arc's value of the fields that the limits and a table of points read."""
    texts: Iterable[str] = [*limits, *(limit.text for limit in limits_on(arcs, ()))]
    if isinstance(policy, PointsTable):
        texts = [*texts, *policy.points]
    fields = dict.fromkeys(field for text in texts for field in parse(text).fields)
    return {field: field_by_arc(arcs, field) for field in fields}
