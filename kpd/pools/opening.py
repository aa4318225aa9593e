"""Opens a pool's files with the user's options, and tells their formats apart."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from kpd.errors import InputError
from kpd.io.cells.dates import ORDERS
from kpd.io.cells.input_file import InputFile, Reading
from kpd.pools.registry.headings import check_mapping
from kpd.pools.registry.txmatching import is_txmatching

_SIGNS = {
    "xml": r"\A<",
    "json": r'\A(\{|\[\s*[\[{"\]])',
    "kidney_solver": r"\A-?\d+[ \t]+-?\d+[ \t]*$",
    "wmd": r"\A\d+[ \t]*,[ \t]*\d+[ \t]*$|^#[ \t]*(NUMBER ALTERNATIVES|DATA TYPE|FILE NAME)",
    "dat": r"\A\W*pair\W+patient\W+donor\W+wife",
    "yaml": r"""^["']?(schema|donors|recipients|data)["']?[ \t]*:[ \t]*(\d+[ \t]*)?($|[#&*\[{])""",
}
_SUFFIXES = {".input": "kidney_solver", ".ndds": "kidney_solver", ".yml": "yaml"}


def format_of(source: InputFile) -> str:
    if source.is_workbook:
        return "table"
    head = source.text.lstrip()[:65536]
    if not head:
        raise source.error("the file is empty")
    if source.suffix in (".csv", ".tsv") and re.search(r"(?i)donor.*(recipient|patient)", head):
        return "table"  # whatever its title looks like
    if is_txmatching(source):
        return "txmatching"
    for name, sign in _SIGNS.items():
        if re.search(sign, head, re.MULTILINE | re.IGNORECASE):
            return name
    name = _SUFFIXES.get(source.suffix, source.suffix[1:])
    return name if name in _SIGNS else "table"


def _check_crossmatch_options(reading: Reading) -> None:
    options = {"--mfi-cutoff": reading.mfi_cutoff, "--hla-frequencies": reading.hla_frequencies}
    options["--wmda"] = reading.wmda
    for flag, value in options.items():
        if value is not None and not reading.virtual_crossmatch:
            raise InputError(f"{flag} is used only with --virtual-crossmatch")
    if reading.frequency_weights is not None and reading.hla_frequencies is None:
        raise InputError("--frequency-weights is used only with --hla-frequencies")
    if reading.mfi_cutoff is not None and not 0 <= reading.mfi_cutoff < math.inf:
        raise InputError(f"--mfi-cutoff: {reading.mfi_cutoff} is not a number of 0 or more")


def open_files(files: Sequence[str | Path], reading: Reading) -> list[InputFile]:
    if not files:
        raise InputError("give a pool's file")
    knows_unit = reading.cpra_unit in (None, "fraction", "percent")
    if not knows_unit or reading.decimal not in (None, "point", "comma"):
        raise InputError("cpra_unit is fraction or percent, and decimal is point or comma")
    if reading.matrix_rows not in (None, "donors", "recipients"):
        raise InputError("matrix_rows is donors or recipients")
    if reading.dates not in (None, *ORDERS):
        raise InputError(f"dates is one of {', '.join(ORDERS)}")
    check_mapping(reading.columns)
    _check_crossmatch_options(reading)
    sources = [InputFile(file, reading) for file in files]
    if reading.as_of and not {"table", "txmatching"}.intersection(map(format_of, sources)):
        raise sources[0].error("as_of has no effect, since this format has no dates")
    return sources
