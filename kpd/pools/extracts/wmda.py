"""The user's own copy of the folder wmda/ of IPD-IMGT/HLA, which lists every allele."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from kpd.config.sources import wmda_files
from kpd.io.cells.input_file import InputFile, Reading
from kpd.pools.hla.alleles import Allele
from kpd.pools.hla.nomenclature import GENES
from kpd.pools.hla.release import AlleleAt, Release

_LOCI = {f"{gene}*": locus for locus, gene in GENES.items()}
_FIELDS = re.compile(r"(\d+):(\d+)")
_EXPERTS = 3  # the place among an allele's columns of antigens
_LAST_ANTIGEN_AT_C = 10


def _allele(source: InputFile, line: int, name: str) -> Allele:
    found = _FIELDS.match(name)
    if not found:
        raise source.error(f"{name!r} is not the name of an allele", f"line {line}")
    return int(found[1]), int(found[2])


def _rows(source: InputFile, columns: int) -> Iterator[tuple[int, str, list[str]]]:
    """Yield each row's line, locus and other cells. Refuse a partial release, which is unsafe."""
    unseen = set(GENES)
    for line, text in source.lines():
        gene, *cells = text.split(";")
        if text.startswith("#"):
            continue
        if len(cells) < columns - 1:
            raise source.error(f"expected {columns} columns, parted by semicolons", f"line {line}")
        if gene in _LOCI:
            unseen.discard(_LOCI[gene])
            yield line, _LOCI[gene], cells
    if unseen:
        lacking = ", ".join(sorted(GENES[locus] for locus in unseen))
        raise source.error(f"it has no allele of {lacking}; is the file cut off?")


def _antigens(source: InputFile) -> dict[AlleleAt, set[int]]:
    antigens: dict[AlleleAt, set[int]] = defaultdict(set)
    for line, locus, (name, *cells) in _rows(source, columns=6):
        allele = _allele(source, line, name)
        if locus == "C" and allele[0] > _LAST_ANTIGEN_AT_C:
            del cells[_EXPERTS]  # a stand-in for searches, as Cw7 is for C*17
        numbers = map(int, re.findall(r"\d+", " ".join(cells)))
        antigens[locus, allele].update(filter(None, numbers))  # 0 marks a null allele
    return dict(antigens)


def _proteins(source: InputFile) -> dict[AlleleAt, Allele]:
    return {
        (locus, _allele(source, line, name)): _allele(source, line, cells[1])
        for line, locus, cells in _rows(source, columns=3)
        if cells[1]
        for name in cells[0].split("/")
    }


def read_release(folder: str | Path) -> Release:
    antigens, proteins = (InputFile(file, Reading()) for file in wmda_files(folder))
    return Release(_antigens(antigens), _proteins(proteins))
