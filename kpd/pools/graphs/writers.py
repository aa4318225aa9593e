"""Writes a drawn pool in the formats of other tools."""

import json
from pathlib import Path
from typing import TypedDict

from kpd.io.files import write_file
from kpd.people.groups import Group
from kpd.people.pool import Pool

_END = "-1\t-1\t-1"


class _KepArc(TypedDict):
    recipient: str
    score: float


class _Donor(TypedDict):
    id: str
    paired_recipients: list[str]
    bloodtype: str
    outgoing_transplants: list[_KepArc]


def _kep_donors(pool: Pool) -> list[_Donor]:
    patients = [str(name) for name in pool.patients.ids]
    groups = pool.donors.complete("blood_group")
    donors = [
        _Donor(
            id=str(name),
            paired_recipients=[patients[owner]] if owner >= 0 else [],
            bloodtype=Group(int(group)).name,
            outgoing_transplants=[],
        )
        for name, owner, group in zip(pool.donors.ids, pool.owner, groups, strict=True)
    ]
    arcs = zip(pool.arc_donor, pool.arc_patient, pool.arc_fields["score"], strict=True)
    for donor, patient, score in arcs:
        transplant = _KepArc(recipient=patients[patient], score=score)
        donors[donor]["outgoing_transplants"].append(transplant)
    return donors


def kep_json_text(pool: Pool) -> str:
    """Return a pool that has blood groups and cPRA as kep_solver's JSON, in schema 3."""
    donors = {donor["id"]: donor for donor in _kep_donors(pool)}
    groups = pool.patients.complete("blood_group")
    cpras = pool.patients.complete("cpra")
    recipients = {
        str(name): {"id": str(name), "cPRA": 100 * cpra, "bloodtype": Group(int(group)).name}
        for name, group, cpra in zip(pool.patients.ids, groups, cpras, strict=True)
    }
    return json.dumps({"schema": 3, "donors": donors, "recipients": recipients}) + "\n"


def kidney_solver_text(pool: Pool) -> str:
    """Return both blocks of kidney_solver's format, in which a pair's donors become one."""
    pairs = len(pool.patients.ids)
    altruists = int((pool.owner < 0).sum())
    givers = pool.donor_vertices[pool.arc_donor]
    arcs = dict.fromkeys(zip(givers, pool.arc_patient, pool.arc_fields["score"], strict=True))
    lines = []
    for first, size in ((0, pairs), (pairs, altruists)):
        block = [
            f"{giver - first}\t{taker}\t{score:.15g}"
            for giver, taker, score in arcs
            if first <= giver < first + size
        ]
        lines += [f"{size}\t{len(block)}", *block, _END]
    return "\n".join(lines) + "\n"


def write_pool(pool: Pool, path: str | Path, form: str) -> list[Path]:
    """Write a pool, and return the files. A kidney_solver `.input` gets its `.ndds` beside it."""
    path = Path(path)
    text = kidney_solver_text(pool) if form == "kidney_solver" else kep_json_text(pool)
    files = {path: text}
    if form == "kidney_solver" and path.suffix == ".input":
        pairs, end, altruists = text.partition(f"{_END}\n")
        files = {path: pairs + end, path.with_suffix(".ndds"): altruists}
    for file, content in files.items():
        write_file(file, content)
    return list(files)
