"""Tells the pool formats apart."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal

from kpd.errors import InputError
from kpd.formats.cells.source import Reading, Source
from kpd.formats.cells.trees import load_json, load_xml, load_yaml
from kpd.formats.pools.headings import check_mapping
from kpd.formats.pools.kep import read_kep
from kpd.formats.pools.kep_xml import tree_from_xml
from kpd.formats.pools.kidney_solver import read_kidney_solver
from kpd.formats.pools.preflib import read_preflib
from kpd.formats.pools.tabular import read_spreadsheet
from kpd.people.pool import Pool

_SIGNS = {
    "xml": r"\A<",
    "json": r'\A(\{|\[\s*[\[{"\]])',
    "kidney_solver": r"\A-?\d+[ \t]+-?\d+[ \t]*$",
    "wmd": r"\A\d+[ \t]*,[ \t]*\d+[ \t]*$|^#[ \t]*(NUMBER ALTERNATIVES|DATA TYPE|FILE NAME)",
    "dat": r"\A\W*pair\W+patient\W+donor\W+wife",
    "yaml": r"""^["']?(schema|donors|recipients|data)["']?[ \t]*:[ \t]*(\d+[ \t]*)?($|[#&*\[{])""",
}
_SUFFIXES = {".input": "kidney_solver", ".ndds": "kidney_solver", ".yml": "yaml"}


def _format(source: Source) -> str:
    if source.is_workbook:
        return "table"
    if not (head := source.text.lstrip()[:65536]):
        raise source.error("the file is empty")
    if source.suffix in (".csv", ".tsv") and re.search(r"(?i)donor.*(recipient|patient)", head):
        return "table"  # whatever its title looks like
    for name, sign in _SIGNS.items():
        if re.search(sign, head, re.MULTILINE | re.IGNORECASE):
            return name
    name = _SUFFIXES.get(source.suffix, source.suffix[1:])
    return name if name in _SIGNS else "table"


def read_pool(
    *files: str | Path,
    cpra_unit: Literal["fraction", "percent"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    matrix_rows: Literal["donors", "recipients"] | None = None,
) -> Pool:
    """Read a pool from one file or two, in any supported format. Check its `warnings`.

    The keywords settle what a file leaves ambiguous. `columns` maps a heading to the column that
    it stands for, or to "ignore".
    """
    if len(files) not in (1, 2):
        raise InputError(f"a pool is one file or two, not {len(files)}")
    if cpra_unit not in (None, "fraction", "percent") or decimal not in (None, "point", "comma"):
        raise InputError("cpra_unit is fraction or percent, and decimal is point or comma")
    if matrix_rows not in (None, "donors", "recipients"):
        raise InputError("matrix_rows is donors or recipients")
    check_mapping(columns or {})
    reading = Reading(encoding, cpra_unit, decimal, columns or {}, matrix_rows)
    sources = [Source(file, reading) for file in files]
    by_format = {_format(source): source for source in sources}
    formats, first = set(by_format), sources[0]
    if formats == {"table"}:
        pool = read_spreadsheet(sources)
    elif formats == {"kidney_solver"}:
        pool = read_kidney_solver(sources)
    elif formats - {"dat"} == {"wmd"} and len(formats) == len(sources):
        pool = read_preflib(by_format["wmd"], by_format.get("dat"))
    elif len(sources) == 2:
        raise sources[1].error(f"this file does not go with {first.name}")
    elif formats == {"dat"}:
        raise first.error("a .dat file has no arcs; give the .wmd file too")
    elif formats == {"xml"}:
        pool = read_kep(first, tree_from_xml(first, load_xml(first)), is_json=False)
    else:
        is_json = formats == {"json"} and first.suffix not in (".yaml", ".yml")
        pool = read_kep(first, (load_json if is_json else load_yaml)(first), is_json)
    return replace(pool, name=" and ".join(map(str, files)))
