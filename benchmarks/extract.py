"""The virtual crossmatch: agreement with known arcs and cPRA, and its time and memory."""

import csv
import json
import random
import sys
from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import kpd
from benchmarks.common import print_table, run

OPTN_WEIGHTS = (0.687, 0.147, 0.143, 0.023)
OPTN_CPRA = {"A9": 0.236670, "B57": 0.067053, "A9 B57": 0.292067, "DR52": 0.622892}
"""From the tests of github.com/persistentsystems/open-cpra-calculator."""

HEADER = "donor,recipient,donor_blood_group,recipient_blood_group,donor_hla,recipient_hla"
_BY_RANK = {  # made up: at each locus, the antigen of rank r is drawn in proportion to 1 / r
    "A": "2 1 3 24 11 68 30 26 29 23 32 31 33 25 34 66",
    "B": "44 7 35 8 51 62 60 18 27 57 39 65 13 38 49 53 58 61 55 50 37 45 52 41",
    "Cw": "7 4 6 10 5 12 9 2 16 8 1 15 14 17",
    "DR": "4 15 7 13 17 11 1 8 14 12 16 9 10",
    "DQ": "6 2 7 5 8 9 4",
}
_SENSITISATION = {0: 40, 2: 14, 5: 14, 12: 12, 30: 20}  # antibodies drawn, and percent of patients

_TIMED = """
import json, sys, time
start = time.perf_counter()
import kpd
pool = kpd.read_pool(*sys.argv[1:], virtual_crossmatch=True)
print(json.dumps({"arcs": len(pool.arc_donor), "seconds": time.perf_counter() - start}))
"""


class Person(NamedTuple):
    group: str
    typing: list[str]


def _antigen(draw: random.Random, locus: str) -> str:
    numbers = _BY_RANK[locus].split()
    weights = [1 / rank for rank in range(1, len(numbers) + 1)]
    return locus + draw.choices(numbers, weights)[0]


def _person(draw: random.Random) -> Person:
    group = draw.choices(["O", "A", "B", "AB"], [46, 42, 9, 3])[0]
    typing = [_antigen(draw, locus) for locus in _BY_RANK for _ in range(2)]
    return Person(group, list(dict.fromkeys(typing)))


def _incompatible_pair(draw: random.Random) -> tuple[Person, Person, list[str]]:
    """A donor, their patient, and the patient's unacceptable antigens."""
    while True:
        donor = _person(draw)
        patient = _person(draw)
        count = draw.choices(list(_SENSITISATION), list(_SENSITISATION.values()))[0]
        met = {_antigen(draw, draw.choice(list(_BY_RANK))) for _ in range(count)}
        antibodies = sorted(met - set(patient.typing))
        suits = donor.group in ("O", patient.group) or patient.group == "AB"
        if not suits or set(antibodies) & set(donor.typing):
            return donor, patient, antibodies


def made_up_extract(pairs: int, altruists: int, seed: int = 0) -> str:
    """A list of registrants as CSV, whose loci are independent."""
    draw = random.Random(seed)
    lines = [f"{HEADER},unacceptable"]
    for number in range(1, pairs + 1):
        donor, patient, antibodies = _incompatible_pair(draw)
        lists = ",".join(" ".join(names) for names in (donor.typing, patient.typing, antibodies))
        lines.append(f"D{number},R{number},{donor.group},{patient.group},{lists}")
    for number in range(1, altruists + 1):
        donor = _person(draw)
        lines.append(f"N{number},,{donor.group},,{' '.join(donor.typing)},,")
    return "\n".join(lines) + "\n"


def _has_known_arcs(folder: Path) -> bool:
    pool = kpd.read_pool(folder / "extract.csv", virtual_crossmatch=True)
    ends = zip(pool.arc_donor, pool.arc_patient, strict=True)
    found = {(pool.donors.ids[donor], pool.patients.ids[patient]) for donor, patient in ends}
    rows = csv.DictReader((folder / "arcs.csv").read_text().splitlines())
    known = {(row["donor"], row["recipient"]) for row in rows}
    counts = {"known arcs": len(known), "found": len(found)}
    print_table([counts | {"missing": len(known - found), "extra": len(found - known)}])
    return found == known


def _has_known_cpra(folder: Path) -> bool:
    rows = [f"D{row},R{row},O,O,A1 B8 DR1,,{listed}" for row, listed in enumerate(OPTN_CPRA)]
    with TemporaryDirectory() as scratch:
        file = Path(scratch, "extract.csv")
        file.write_text("\n".join([f"{HEADER},unacceptable", *rows, ""]))
        pool = kpd.read_pool(
            file,
            virtual_crossmatch=True,
            hla_frequencies=folder / "haplotypes.csv.xz",
            frequency_weights=OPTN_WEIGHTS,
        )
    found = dict(zip(OPTN_CPRA, pool.patients.complete("cpra").round(6), strict=True))
    for listed, known in OPTN_CPRA.items():
        print(f"cPRA of {listed}: {found[listed]:.6f}, and known to be {known:.6f}")
    return found == OPTN_CPRA


def crossmatch(args: Namespace) -> bool:
    """Get a folder's arcs.csv from its extract.csv, and known cPRAs from its haplotypes.csv.xz."""
    return all([_has_known_arcs(args.folder), _has_known_cpra(args.folder)])


def extract(args: Namespace) -> bool:
    """Read and crossmatch a made-up extract of 3,000 pairs, in under 3 s and 1 GB."""
    with TemporaryDirectory() as scratch:
        file = Path(scratch, "extract.csv")
        file.write_text(made_up_extract(3000, 100))
        process = run(sys.executable, "-c", _TIMED, file)
    measured = json.loads(process.output)
    print_table([measured | {"CPU seconds": process.cpu_seconds, "peak MB": process.peak_mb}])
    return measured["seconds"] < 3 and process.peak_mb < 1000
