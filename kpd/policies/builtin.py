"""The policies of the study. Each turns arcs into weights."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple, Self, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from kpd.arrays import Floats
from kpd.config.policy import PolicySpec
from kpd.config.population import Population
from kpd.config.settings import KpdPoints, Settings
from kpd.errors import InputError
from kpd.model.shares import band_shares, last_percents
from kpd.people.groups import Group, band_of
from kpd.people.pool import Arcs, Policy


@dataclass(frozen=True)
class Myopic:
    """One point for each patient, and `altruist_weight` for each chain."""

    altruist_weight: float = 0.0

    def __call__(self, arcs: Arcs) -> Floats:
        return np.where(arcs.from_altruist, 1.0 + self.altruist_weight, 1.0)


class PointRow(NamedTuple):
    """A row of the point system. `earned` takes the fields in `needs`, each with a value by arc."""

    key: str
    label: str
    needs: tuple[str, ...]
    earned: Callable[..., ArrayLike]


@cache
def point_rows(points: KpdPoints) -> list[PointRow]:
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


def simulated_fields(points: KpdPoints) -> set[str]:
    """Those that earn points in a simulation. A field that merely appears there earns none."""
    fields = {"recipient blood_group", "recipient cpra", "donor blood_group"}
    for name in points.further_fields:
        fields |= {f"recipient {name}", f"donor {name}"}
    return fields


def known_fields(arcs: Arcs, points: KpdPoints) -> dict[str, Floats]:
    """Each field that the pool gives, by arc. Blood groups and cPRA may not be partly blank."""
    sides = ((arcs.patients, arcs.patient_index), (arcs.donors, arcs.donor_index))
    arcs.require(*(f"{s.role} {n}" for s, _ in sides for n in ("blood_group", "cpra") if s.has(n)))
    known = {f"arc {name}": values for name, values in arcs.fields.items()} | {
        f"{side.role} {name}": values.take(index)
        for side, index in sides
        for name, values in side.fields.items()
        if side.has(name)
    }
    if arcs.is_simulated:
        wanted = simulated_fields(points) | {"recipient waited"}
        known = {name: values for name, values in known.items() if name in wanted}
    if points.waiting_as_dialysis and "recipient waited" in known:
        known.setdefault("recipient dialysis_days", 30 * known["recipient waited"])
    return known


def _check_further_fields(arcs: Arcs, points: KpdPoints) -> None:
    """Each must be in some row for which the simulated people have all the fields."""
    sides = (arcs.patients, arcs.donors)
    present = {f"{side.role} {name}" for side in sides for name in side.fields}
    used = {need for row in point_rows(points) if present >= {*row.needs} for need in row.needs}
    for name in points.further_fields:
        if f"recipient {name}" not in used:
            raise InputError(f"kpd_points.further_fields: the simulated people lack {name}")


def _earned(points: KpdPoints, known: dict[str, Floats], count: int) -> Floats:
    earned = np.zeros(count)
    for row in point_rows(points):
        if known.keys() >= {*row.needs}:
            earned += getattr(points, row.key) * row.earned(*map(known.get, row.needs))
    return earned


@cache
def _table(points: KpdPoints) -> Floats:
    """The points by donor group, by whether the patient is sensitised, and by patient group."""
    donor, sensitised, patient = np.indices((len(Group), 2, len(Group)), float).reshape(3, -1)
    known = {"donor blood_group": donor, "recipient blood_group": patient}
    known["recipient cpra"] = np.where(sensitised, np.inf, -np.inf)
    return _earned(points, known, len(donor))


@dataclass(frozen=True)
class Kpd:
    """Canada's point system: each row for which the pool has the fields. A blank earns nothing."""

    altruist_weight: float = 0.0
    points: KpdPoints = field(default_factory=KpdPoints)

    def _in_a_simulation(self, arcs: Arcs) -> Floats:
        """Where only blood groups and the cPRA earn points, a small table serves."""
        patients = arcs.patients.fields
        sensitised = patients["cpra"] >= self.points.sensitised_from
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


@dataclass(frozen=True)
class KeepO(Kpd):
    """KPD, keeping O kidneys for O patients.

    A pair that takes an O kidney and gives another earns `points.keep_o`. The reverse loses them.
    """

    def __call__(self, arcs: Arcs) -> Floats:
        needs, brings = (arcs.patients.complete(n) == 0 for n in ("blood_group", "paired_group"))
        earned = self.points.keep_o * (1.0 * needs - brings)
        return np.asarray(super().__call__(arcs) + earned.take(arcs.patient_index))


@dataclass(frozen=True)
class SpareB(KeepO):
    """`KeepO`, with points for those who would lose by it: group B, and the hardest to match."""

    def __call__(self, arcs: Arcs) -> Floats:
        patients = arcs.patients
        points = self.points
        earned = points.group_b * (patients.complete("blood_group") == Group.B)
        earned += points.hardest * (patients.complete("cpra") >= points.hardest_from)
        return np.asarray(super().__call__(arcs) + earned.take(arcs.patient_index))


@dataclass(frozen=True)
class LevelQueues(KeepO):
    """`KeepO`, with points for the top cPRA band and for the bands whose queues are longest.

    A queue is a band's number in the pool over its share of the population. Fixed weights level
    the queues at one horizon only; these follow the pool.
    """

    population: Population = field(default_factory=Population)

    def __call__(self, arcs: Arcs) -> Floats:
        shares = band_shares(self.population)
        band = band_of(arcs.patients.complete("cpra"), last_percents(self.population))
        band = band.clip(max=len(shares) - 1)
        queue = np.bincount(band, minlength=len(shares)) / np.where(shares, shares, np.inf)
        earned = (self.points.long_queue * (queue / (queue.max() or 1)) ** 4).round(-1)
        earned[-1] += self.points.top_band
        return np.asarray(super().__call__(arcs) + earned[band].take(arcs.patient_index))


MAKERS: dict[str, Callable[[float, Settings], Policy]] = {
    "myopic": lambda weight, settings: Myopic(weight),
    "kpd": lambda weight, settings: Kpd(weight, settings.kpd_points),
    "keep-o": lambda weight, settings: KeepO(weight, settings.kpd_points),
    "spare-b": lambda weight, settings: SpareB(weight, settings.kpd_points),
    "level": lambda weight, settings: LevelQueues(weight, settings.kpd_points, settings.population),
}
"""Makes each built-in rule from its altruist weight and the settings."""

_SIMULATED_POINTS = {"transplant", "sensitised", "sensitised_from", "o_to_o", "same_group"}
_FURTHER_POINTS = {
    "kpd": set(),
    "keep-o": {"keep_o"},
    "spare-b": {"keep_o", "group_b", "hardest", "hardest_from"},
    "level": {"keep_o", "top_band", "long_queue"},
}


def points_in_use(spec: PolicySpec, points: KpdPoints) -> KpdPoints:
    """The points that matter to a rule in a simulation, with the others at their defaults."""
    if spec.rule not in _FURTHER_POINTS:
        return KpdPoints()
    used = _SIMULATED_POINTS | _FURTHER_POINTS[spec.rule]
    if points.waiting_as_dialysis or "waiting_as_dialysis" in spec.params:
        used |= {"waiting_as_dialysis", "dialysis"}
    if points.further_fields or "further_fields" in spec.params:
        used |= KpdPoints.model_fields.keys()
    return KpdPoints(**points.model_dump(include=used - spec.params.keys()))


@dataclass(frozen=True, eq=False)
class Weights:
    """A weight for each pair type and for each altruist blood group."""

    pairs: Floats
    """By patient group, paired donor's group and cPRA band."""
    altruists: Floats
    """By blood group."""
    last_percents: tuple[int, ...]
    """The highest whole percent of cPRA in each band."""

    def __post_init__(self) -> None:
        groups = len(Group)
        shapes = (groups, groups, len(self.last_percents)), (groups,)
        if (self.pairs.shape, self.altruists.shape) != shapes:
            raise InputError(f"weights must have the shapes {shapes[0]} and {shapes[1]}")

    def __repr__(self) -> str:
        pairs = f"{self.pairs.size} pair types, from {self.pairs.min():g} to {self.pairs.max():g}"
        return f"<Weights: {pairs}; altruists {self.altruists.tolist()}>"

    def with_altruist_weight(self, weight: float) -> Self:
        return replace(self, altruists=np.full(len(Group), float(weight)))

    def __call__(self, arcs: Arcs) -> Floats:
        patients = arcs.patients
        donors = arcs.donors
        arcs.require("recipient blood_group", "recipient cpra", "donor blood_group")
        own = self.pairs[
            patients.groups("blood_group"),
            patients.groups("paired_group"),
            band_of(patients.complete("cpra"), self.last_percents),
        ]
        chain = self.altruists[donors.groups("blood_group")]
        starts = chain.take(arcs.donor_index) * arcs.from_altruist
        return np.asarray(own.take(arcs.patient_index) + starts)


class CourseRecord(TypedDict):
    """The weights at the start of learning and after each step, as a job stores them."""

    last_percents: tuple[int, ...]
    pairs: list[list[list[list[float]]]]
    altruists: list[list[float]]
    terms: dict[str, float] | None  # of a tuned policy's last weights


def stored_course(record: Mapping[str, Any]) -> list[Weights]:
    """The weights after each step, from a learning job's record."""
    steps = zip(record["pairs"], record["altruists"], strict=True)
    return [Weights(np.array(p), np.array(a), tuple(record["last_percents"])) for p, a in steps]


def course_record(course: list[Weights], terms: dict[str, float] | None = None) -> CourseRecord:
    return {
        "last_percents": course[-1].last_percents,
        "pairs": [weights.pairs.tolist() for weights in course],
        "altruists": [weights.altruists.tolist() for weights in course],
        "terms": terms,
    }
