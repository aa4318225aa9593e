"""kpd's facts on alleles, against WMDA's tables in IPD-IMGT/HLA and against HATS.

The tables are parsed here anew, so that a fault in kpd's own reader cannot hide.
"""

import csv
import re
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import print_table
from kpd.pools.extracts.wmda import read_release
from kpd.pools.hla.crossmatch import Antibodies, objections
from kpd.pools.hla.lists import parse_list
from kpd.pools.hla.nomenclature import GENES, SPLITS
from kpd.pools.hla.release import Release
from kpd.pools.hla.typings import typing_of

Case = tuple[str, str]
"""A donor's allele, and an antibody that must rule it out."""

_ANTIGEN_PREFIXES = {"A*": "A", "B*": "B", "DRB1*": "DR", "DQB1*": "DQ"}
_SHOWN = 10


def _rows(file: Path) -> list[list[str]]:
    return [line.split(";") for line in file.read_text().splitlines() if not line.startswith("#")]


def _two_fields(gene: str, name: str) -> str:
    return gene + re.match(r"\d+:\d+", name)[0]


def _wmda_antigens(folder: Path) -> Iterator[Case]:
    for gene, name, *columns in _rows(folder / "rel_dna_ser.txt"):
        for number in re.findall(r"\d+", " ".join(columns)):
            if gene in _ANTIGEN_PREFIXES and int(number):
                yield _two_fields(gene, name), _ANTIGEN_PREFIXES[gene] + number


def _p_groups(folder: Path, common: set[str]) -> Iterator[Case]:
    """Each allele with its group's name and its common members, both ways round."""
    for gene, names, group in _rows(folder / "hla_nom_p.txt"):
        if group and gene[:-1] in GENES.values():
            members = {_two_fields(gene, name) for name in names.split("/")}
            for other in (members & common) | {gene + group, gene + group[:-1]}:
                yield from ((member, other) for member in members)
                yield from ((other, member) for member in members)


def _hats(folder: Path) -> tuple[set[Case], set[str]]:
    """Each allele with its antigens and its Bw4 or Bw6, and the alleles that are common."""
    cases = set()
    common = set()
    for file in folder.glob("output/TWO*/*_Protein_Antigen_*.csv"):
        for row in csv.DictReader(file.read_text().splitlines()):
            allele = row.get("Protein") or row["Allele"]
            names = [row.get(column) for column in ("Associated", "Split", "Broad")]
            names += [row.get("Bw4/Bw6")] if allele.startswith("B*") else []
            cases |= {(allele, name) for name in names if name and name[-1].isdecimal()}
            if row["CIWD3.0"] == "C":
                common.add(allele)
    return cases, common


def _cleared(cases: set[Case], release: Release) -> list[str]:
    cleared = []
    for allele, antibody in sorted(cases):
        donor = [release.refined(each.antigen) for each in parse_list(allele, is_typing=True)]
        # So that a reason cannot be that the donor is not typed there.
        typing = typing_of(donor)._replace(loci=frozenset(GENES))
        listed = {release.refined(each.antigen): None for each in parse_list(antibody)}
        if not objections(typing, Antibodies(listed)):
            cleared.append(f"{allele} of {antibody}")
    return cleared


def _has_splits(folder: Path) -> bool:
    listed = defaultdict(set)
    for locus, broad, splits, _ in _rows(folder / "rel_ser_ser.txt"):
        if splits and locus != "Dw":
            listed[locus.removesuffix("w"), int(broad)] = set(map(int, splits.split("/")))
    listed["A", 10].add(43)  # as OPTN has it
    print(f"Broads and splits: {'the same' if listed == SPLITS else 'NOT the same'} as WMDA's")
    return listed == SPLITS


def nomenclature(args: Namespace) -> bool:
    """Check the facts on alleles against the folder wmda/ of ANHIG/IMGTHLA, and --hats FOLDER."""
    hats, common = _hats(args.hats)
    rules = {
        "WMDA's antigens": set(_wmda_antigens(args.folder)),
        "WMDA's P groups": set(_p_groups(args.folder, common)),
        "HATS's antigens": hats,
    }
    checks = []
    for rule, cases in rules.items():
        of_common = {case for case in cases if case[0] in common}
        if "P groups" in rule:
            of_common = {case for case in of_common if case[1].removesuffix("P") in common}
        checks.append((rule, "built in", "common", of_common, Release({}, {})))
    release = read_release(args.folder)
    for rule, cases in rules.items():
        if rule.startswith("WMDA"):
            checks.append((rule, "the folder", "all", cases, release))
    rows = []
    for rule, facts, alleles, cases, release in checks:
        cleared = _cleared(cases, release)
        row = {"rule": rule, "facts": facts, "alleles": alleles, "cases": len(cases)}
        rows.append(row | {"wrongly cleared": len(cleared), "such as": ", ".join(cleared[:_SHOWN])})
    print(f"{len(common)} alleles are common.")
    print_table(rows)
    agrees = all(row["cases"] and not row["wrongly cleared"] for row in rows)
    return _has_splits(args.folder) and agrees
