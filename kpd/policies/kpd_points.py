"""Canada's point system, KPD, from the paper's Section 3.2.

`point_rows` is the paper's Table 3.1, and `Kpd` gives each arc the sum of the rows that it earns.
The points themselves are the config's `kpd_points`. As in the paper, simulated people earn only the
rows on blood groups and cPRA. A user's own pool earns every row for which it has the fields.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kpd.arrays import Floats
from kpd.config.settings import KpdPoints
from kpd.errors import InputError
from kpd.people.groups import Group
from kpd.people.pool import Arcs


class PointRow(NamedTuple):
    """A row of the point system. `earned` takes the fields in `needs`, each with a value by arc."""

    key: str
    label: str
    needs: tuple[str, ...]
    earned: Callable[..., ArrayLike]


@cache
def point_rows(points: KpdPoints) -> list[PointRow]:
    """Return the rows of Table 3.1. In a rule, p is the patient's field and d is the donor's."""
    groups = ("donor blood_group", "recipient blood_group")
    cpra = points.sensitised_from
    child = points.paediatric_below
    gap = points.close_age_within
    return [
        PointRow("transplant", "Any transplant", (), lambda: 1),
        PointRow(
            "sensitised", f"cPRA of {cpra:g} or more", ("recipient cpra",), lambda p: p >= cpra
        ),
        PointRow("o_to_o", "O to O", groups, lambda d, p: (d == p) & (p == Group.O.value)),
        PointRow(
            "same_group",
            "A to A, B to B, AB to AB",
            groups,
            lambda d, p: (d == p) & (p != Group.O.value),
        ),
        PointRow("paediatric", f"Aged under {child:g}", ("recipient age",), lambda p: p < child),
        PointRow("prior_donor", "Prior living donor", ("recipient prior_donor",), lambda p: p == 1),
        PointRow("zero_mismatch", "HLA 0/6 mismatch", ("arc hla_mismatches",), lambda a: a == 0),
        PointRow(
            "dialysis",
            "Each 30 days on dialysis",
            ("recipient dialysis_days",),
            lambda p: np.nan_to_num(p) / 30,
        ),
        PointRow("same_city", "Same city", ("donor city", "recipient city"), lambda d, p: d == p),
        PointRow(
            "close_age",
            f"Age gap of at most {gap:g} years",
            ("donor age", "recipient age"),
            lambda d, p: abs(d - p) <= gap,
        ),
        PointRow(
            "ebv_negative",
            "EBV negative to negative",
            ("donor ebv", "recipient ebv"),
            lambda d, p: (d == 0) & (p == 0),
        ),
    ]


@dataclass(frozen=True)
class Kpd:
    """Canada's point system: each row for which the pool has the fields. A blank earns nothing."""

    altruist_weight: float = 0.0
    points: KpdPoints = field(default_factory=KpdPoints)

    def _in_a_simulation(self, arcs: Arcs) -> Floats:
        """Look the points up in a small table, which is enough for blood groups and the cPRA."""
        patients = arcs.patients.fields
        sensitised = patients["cpra"] >= self.points.sensitised_from
        # These two sum to the arc's place in the flattened table of `_table`.
        by_patient = (patients["blood_group"] + len(Group) * sensitised).astype(np.int64)
        by_donor = (2 * len(Group) * arcs.donors.fields["blood_group"]).astype(np.int64)
        places = by_donor.take(arcs.donor_index) + by_patient.take(arcs.patient_index)
        return _table(self.points).take(places)

    def _in_any_pool(self, arcs: Arcs) -> Floats:
        known = known_fields(arcs, self.points)
        rows = [row for row in point_rows(self.points) if known.keys() >= {*row.needs}]
        if len(rows) == 1 and len(arcs):
            arcs.require("recipient cpra", "recipient blood_group", "donor blood_group")
        return _earned(self.points, known, len(arcs))

    def __call__(self, arcs: Arcs) -> Floats:
        points = self.points
        if arcs.is_simulated and points.further_fields:
            _check_further_fields(arcs, points)
        simple = arcs.is_simulated and not (points.waiting_as_dialysis or points.further_fields)
        earned = self._in_a_simulation(arcs) if simple else self._in_any_pool(arcs)
        if self.altruist_weight:
            earned += float(self.altruist_weight) * arcs.from_altruist
        return earned


def _earned(points: KpdPoints, known: dict[str, Floats], count: int) -> Floats:
    """Return each arc's points, summed over the rows whose fields are known."""
    earned = np.zeros(count)
    for row in point_rows(points):
        if known.keys() >= {*row.needs}:
            earned += getattr(points, row.key) * row.earned(*map(known.get, row.needs))
    return earned


def simulated_fields(points: KpdPoints) -> set[str]:
    """Return the fields that earn points in a simulation. Any other field earns none there."""
    fields = {"recipient blood_group", "recipient cpra", "donor blood_group"}
    for name in points.further_fields:
        fields |= {f"recipient {name}", f"donor {name}"}
    return fields


def known_fields(arcs: Arcs, points: KpdPoints) -> dict[str, Floats]:
    """Return each field that the pool gives, by arc.

    Blood groups and the cPRA must be given for everyone or for nobody.
    """
    sides = ((arcs.patients, arcs.patient_index), (arcs.donors, arcs.donor_index))
    arcs.require(*(f"{s.role} {n}" for s, _ in sides for n in ("blood_group", "cpra") if s.has(n)))
    known = {
        f"{side.role} {name}": values.take(index)
        for side, index in sides
        for name, values in side.fields.items()
        if side.has(name)
    }
    if arcs.is_simulated:
        wanted = simulated_fields(points) | {"recipient waited"}
        known = {name: values for name, values in known.items() if name in wanted}
    else:
        known |= {f"arc {name}": values for name, values in arcs.fields.items()}
    if points.waiting_as_dialysis and "recipient waited" in known:
        known.setdefault("recipient dialysis_days", 30 * known["recipient waited"])
    return known


def _check_further_fields(arcs: Arcs, points: KpdPoints) -> None:
    """Refuse a further field that can earn no points, since the simulated people lack it."""
    sides = (arcs.patients, arcs.donors)
    present = {f"{side.role} {name}" for side in sides for name in side.fields}
    used = {need for row in point_rows(points) if present >= {*row.needs} for need in row.needs}
    for name in points.further_fields:
        if f"recipient {name}" not in used:
            raise InputError(f"kpd_points.further_fields: the simulated people lack {name}")


@cache
def _table(points: KpdPoints) -> Floats:
    """Return the points for each donor group, sensitised or not, and each patient group."""
    donor, sensitised, patient = np.indices((len(Group), 2, len(Group)), float).reshape(3, -1)
    known = {"donor blood_group": donor, "recipient blood_group": patient}
    known["recipient cpra"] = np.where(sensitised, np.inf, -np.inf)
    return _earned(points, known, len(donor))
