"""Hands a pool's files to the reader of their format.

Where a guess could allow a transplant, the file is refused, with the flags that settle it.
`--column 'HEADING=NAME'` names a column in every table, and `--column donors.csv:3=NAME` only the
third of that file. The name may be `ignore`. `--column 'WORD=withdrawn'` or `'WORD=active'` says
whether an unknown mark rules its row out.

Untidy files are treated as follows.

- An unclear unit of cPRA, decimal mark or direction of a matrix: Refused.
- An unknown column or sheet that speaks of compatibility or availability: Refused, unless every
  value allows the transplant or a rule uses it.
- An error value in a known column, an uncalculated formula, struck-through text, a row of totals,
  or an unknown or repeated id: Refused.
- An arc to a donor's own recipient, or a recipient with no donor: Left out, with a warning.
- Hidden cells, a cell's note, or an arc across blood groups: Read, with a warning.
- Text that is not Unicode: Read as Windows-1252, with a warning.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Literal

from kpd.io.cells.input_file import InputFile, Reading
from kpd.io.cells.trees import load_json, load_xml, load_yaml
from kpd.people.pool import Pool
from kpd.pools.extracts.extract import crossmatched
from kpd.pools.extracts.virtual import TypedPool
from kpd.pools.graphs.kep import read_kep, tree_from_xml
from kpd.pools.graphs.kidney_solver import read_kidney_solver
from kpd.pools.graphs.preflib import read_preflib
from kpd.pools.opening import format_of, open_files
from kpd.pools.registry.tabular import needs_crossmatch, read_spreadsheet

TREES = ("xml", "json", "yaml")


def load_tree(source: InputFile) -> tuple[object, bool]:
    """Return a file of kep_solver or the UK tools as keys and values, and whether it is JSON."""
    form = format_of(source)
    if form == "xml":
        return tree_from_xml(source, load_xml(source)), False
    is_json = form == "json" and source.suffix not in (".yaml", ".yml")
    return load_json(source) if is_json else load_yaml(source), is_json


def with_listed_arcs(sources: list[InputFile]) -> Pool:
    by_format = {format_of(source): source for source in sources}
    formats = set(by_format)
    first = sources[0]
    if "txmatching" in formats:
        raise needs_crossmatch(by_format["txmatching"])
    if formats == {"table"}:
        return read_spreadsheet(sources).pool
    if formats == {"kidney_solver"}:
        return read_kidney_solver(sources)
    if formats - {"dat"} == {"wmd"} and len(formats) == len(sources):
        return read_preflib(by_format["wmd"], by_format.get("dat"))
    if len(sources) > 1:
        raise sources[-1].error(f"this file does not go with {first.name}")
    if formats == {"dat"}:
        raise first.error("a .dat file has no arcs; give the .wmd file too")
    return read_kep(first, *load_tree(first))


def read_files(files: Sequence[str | Path], reading: Reading) -> tuple[Pool, TypedPool | None]:
    """Return the pool, and after a virtual crossmatch everyone's antigens and antibodies."""
    sources = open_files(files, reading)
    name = " and ".join(map(str, files))
    if not reading.virtual_crossmatch:
        return replace(with_listed_arcs(sources), name=name), None
    extract = crossmatched(sources)
    return replace(extract.pool, name=name), extract.typed


def read_pool(
    *files: str | Path,
    cpra_unit: Literal["fraction", "percent"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    matrix_rows: Literal["donors", "recipients"] | None = None,
    virtual_crossmatch: bool = False,
    mfi_cutoff: float | None = None,
    hla_frequencies: str | Path | None = None,
    frequency_weights: Sequence[float] | None = None,
    wmda: str | Path | None = None,
    dates: Literal["dmy", "mdy", "ymd"] | None = None,
    as_of: date | str | None = None,
    limits: Sequence[str] = (),
) -> Pool:
    """Read a pool from its files, in any supported format. Check its `warnings`.

    The first keywords settle what a file leaves ambiguous. `columns` maps a heading to the column
    that it stands for, or to "ignore".

    With `virtual_crossmatch`, the arcs are worked out from blood groups, HLA typings and
    antibodies. An antibody counts from `mfi_cutoff` up. A missing cPRA is computed from the table
    `hla_frequencies`, whose population groups have `frequency_weights`, or else from the donors.
    `wmda` is that folder of IPD-IMGT/HLA, which tells the antigens and P groups of rare alleles.

    Dates of birth, of dialysis and of registering give ages, dialysis and waits `as_of` a day.
    `dates` is their order, if that is unclear.

    A column that looks like a limit is refused, unless one of the `limits` that you will give to
    `match` uses its field.
    """
    reading = Reading(
        encoding=encoding,
        cpra_unit=cpra_unit,
        decimal=decimal,
        columns=columns or {},
        matrix_rows=matrix_rows,
        virtual_crossmatch=bool(virtual_crossmatch),
        mfi_cutoff=mfi_cutoff,
        hla_frequencies=hla_frequencies,
        frequency_weights=frequency_weights,
        wmda=wmda,
        dates=dates,
        as_of=None if as_of is None else str(as_of),
        limits=[limits] if isinstance(limits, str) else limits,
        takes_encoding=True,
    )
    return read_files(files, reading)[0]
