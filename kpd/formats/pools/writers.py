"""Writes a drawn pool for other tools."""

import json
from pathlib import Path

from kpd.files import write_file
from kpd.formats.pools.kep import Entry
from kpd.people.groups import Group
from kpd.people.pool import Pool

_END = "-1\t-1\t-1"


def kep_json_text(pool: Pool) -> str:
    """Schema 3, of a pool with blood groups and cPRA."""
    patients = [str(name) for name in pool.patients.ids]
    donors: list[Entry] = [
        {
            "id": str(name),
            "paired_recipients": [patients[owner]] if owner >= 0 else [],
            "bloodtype": Group(int(group)).name,
            "outgoing_transplants": [],
        }
        for name, owner, group in zip(
            pool.donors.ids, pool.owner, pool.donors.complete("blood_group"), strict=True
        )
    ]
    arcs = zip(pool.arc_donor, pool.arc_patient, pool.arc_fields["score"], strict=True)
    for donor, patient, score in arcs:
        donors[donor]["outgoing_transplants"].append(
            {"recipient": patients[patient], "score": score}
        )
    groups, cpras = pool.patients.complete("blood_group"), pool.patients.complete("cpra")
    recipients = {
        name: {"id": name, "cPRA": 100 * cpra, "bloodtype": Group(int(group)).name}
        for name, group, cpra in zip(patients, groups, cpras, strict=True)
    }
    by_id = {donor["id"]: donor for donor in donors}
    return json.dumps({"schema": 3, "donors": by_id, "recipients": recipients}) + "\n"


def kidney_solver_text(pool: Pool) -> str:
    """Both blocks, joined. The format has no donors, so those of a pair become one."""
    pairs, vertex = len(pool.patients.ids), pool.donor_vertices[pool.arc_donor]
    arcs = dict.fromkeys(zip(vertex, pool.arc_patient, pool.arc_fields["score"], strict=True))
    lines = []
    for first, size in ((0, pairs), (pairs, int((pool.owner < 0).sum()))):
        block = [f"{u - first}\t{v}\t{w:.15g}" for u, v, w in arcs if first <= u < first + size]
        lines += [f"{size}\t{len(block)}", *block, _END]
    return "\n".join(lines) + "\n"


def write_pool(pool: Pool, path: str | Path, form: str) -> list[Path]:
    """A kidney_solver `.input` file gets its `.ndds` beside it."""
    path = Path(path)
    text = kidney_solver_text(pool) if form == "kidney_solver" else kep_json_text(pool)
    files = {path: text}
    if form == "kidney_solver" and path.suffix == ".input":
        pairs, end, altruists = text.partition(f"{_END}\n")
        files = {path: pairs + end, path.with_suffix(".ndds"): altruists}
    for file, content in files.items():
        write_file(file, content)
    return list(files)
