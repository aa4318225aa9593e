"""The classes of a history's patients: by blood group, by cPRA band, and by any other field.

The other fields are those of `--by`, and of a limit or term of points that a variant changes. A
number with over six values is divided at its rounded quartiles. Texts that fewer than five
patients share are pooled, since they could be names.
"""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from kpd.arrays import Bools, Floats
from kpd.config.settings import Settings
from kpd.errors import InputError
from kpd.people.groups import Group, band_of, ranges
from kpd.people.pool import blanks
from kpd.people.rules import readable
from kpd.replay.history import History
from kpd.simulation.shares import last_percents

_MOST_NUMBERS = 6  # a field with more is divided at its quartiles
_FEWEST_PATIENTS = 5  # a text that fewer share is not printed, since it could be a name
USUAL_FIELDS = ("patient.blood_group", "patient.cpra")


def usual_classes(history: History, settings: Settings, days: Floats) -> dict[str, Bools]:
    """Return who is in each blood group and cPRA band, on days that are by run and patient."""
    patients = history.pool.patients
    classes: dict[str, Bools] = {}
    if patients.has("blood_group"):
        groups = patients.fields["blood_group"]
        named = {f"Group {group.name}": groups == group.value for group in Group}
        named["Group not given"] = np.isnan(groups)
        classes |= {name: among for name, among in named.items() if among.any()}
    if patients.has("cpra"):
        percents = last_percents(settings.population)
        cpras = history.cpras_on(days)
        ever = np.append(patients.fields["cpra"], [each.cpra for each in history.cpra_changes])
        bands = band_of(cpras, percents)
        for band, ends in enumerate(ranges(percents)):
            if band in band_of(ever, percents):
                classes[f"cPRA {'–'.join(map(str, dict.fromkeys(ends)))}%"] = bands == band
        if np.isnan(ever).any():
            classes["cPRA not given"] = np.isnan(cpras)
    return classes


def patient_fields(history: History) -> dict[str, Floats]:
    """Return each patient's fields, and their own first donor's, as an expression names them."""
    pool = history.pool
    owners, firsts = np.unique(pool.owner, return_index=True)
    own_donors = np.full(history.pairs, -1)
    own_donors[owners[owners >= 0]] = firsts[owners >= 0]
    fields = {f"patient.{name}": values for name, values in pool.patients.fields.items()}
    for name, values in pool.donors.fields.items():
        fields[f"donor.{name}"] = np.append(values, np.nan)[own_donors]
    known = [name for name in fields if not blanks(fields[name]).all()]
    return {name: readable(name, fields[name]) for name in known}


def field_named(history: History, given: str) -> str:
    """Return the full name of a field of --by. A heading such as Centre means the patient's."""
    name = "_".join(given.lower().split())
    fields = patient_fields(history)
    for full_name in (name, f"patient.{name}"):
        if full_name in fields:
            return full_name
    known = ", ".join(fields) or "none"
    raise InputError(f"--by: the history has no field {given}; it has {known}")


def class_fields(history: History, names: Iterable[str]) -> dict[str, Floats]:
    """Return those of these fields that patients have, beside their blood group and cPRA."""
    fields = patient_fields(history)
    return {name: fields[name] for name in names if name in fields and name not in USUAL_FIELDS}


def _by_text(values: Floats) -> dict[str, Bools]:
    """Give each common text a class. As in an expression, its letter case does not count."""
    known = ~blanks(values)
    texts = np.char.strip(values.astype(str))
    folded = np.char.lower(texts)
    classes = {}
    rare = known.copy()
    for text in np.unique(folded[known]):
        among = known & (folded == text)
        if among.sum() >= _FEWEST_PATIENTS:
            classes[str(texts[among][0])] = among
            rare &= ~among
    return classes | {"(all others)": rare}


def _by_number(values: Floats) -> dict[str, Bools]:
    """Give each number a class, or if there are many, each band between rounded quartiles."""
    known = values[~np.isnan(values)]
    distinct = np.unique(known)
    if len(distinct) <= _MOST_NUMBERS:
        return {f"{value:.10g}": values == value for value in distinct}
    decimals = 1 - math.floor(math.log10(np.ptp(known)))
    edges = np.unique(np.quantile(known, [0.25, 0.5, 0.75]).round(decimals))
    if edges[-1] <= distinct[0]:  # most have the lowest value
        edges = distinct[1:2]
    classes = {f"under {edges[0]:.10g}": values < edges[0]}
    for low, high in pairwise(edges):
        classes[f"{low:.10g} to under {high:.10g}"] = (low <= values) & (values < high)
    return classes | {f"{edges[-1]:.10g} or more": values >= edges[-1]}


def field_classes(name: str, values: Floats) -> dict[str, Bools]:
    """Return who is in each class of a field such as donor.age. Everyone is in exactly one."""
    role, _, field = name.replace("_", " ").partition(".")
    title = f"Own donor's {field}" if role == "donor" else field.capitalize()
    classes = _by_text(values) if values.dtype == object else _by_number(values)
    classes["(not given)"] = blanks(values)
    return {f"{title}: {label}": among for label, among in classes.items() if among.any()}
