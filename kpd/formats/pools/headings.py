"""What the headings of a pool's tables stand for."""

from collections.abc import Mapping

from kpd.errors import InputError
from kpd.formats.cells.source import IGNORE
from kpd.formats.cells.tables import words
from kpd.formats.cells.values import shown

_SYNONYMS = {
    word: meaning
    for meaning, spellings in {
        "recipient": "patient candidate recip pt pat rec rcpt recipt cand r recipients patients",
        "donor": "don dnr d ld donors",
        "group": "abo bg bt type bloodgroup bloodtype blood grp gp",
        "": "id paired percent pct years yrs of on living result is current",
        "cpra": "pra vpra crf",
        "score": "weight",
        "mismatches": "mismatch mm",
        "prior": "previous",
        "crossmatch": "xm cxm xmatch vxm fcxm fxm",
        "compatible": "compatibility compat",
        "altruist": "altruistic ndd ndad nondirected",
    }.items()
    for word in spellings.split()
}
_PERSONAL = ("blood_group", "age", "city", "ebv")
_SPELLINGS = {
    "donor": "donor, from, source, from donor",
    "recipient": "recipient, to, target, to recipient, compatible recipient",
    "pair": "pair, couple",
    "from pair": "from pair, donor pair, source pair",
    "to pair": "to pair, recipient pair, target pair",
    "altruist": "altruist, altruist donor, non directed, non directed donor",
    **{
        f"{role} {name}": f"{role} {name.removeprefix('blood_')}"
        for role in ("donor", "recipient")
        for name in _PERSONAL
    },
    "recipient cpra": "cpra, recipient cpra, c cpra, recipient c cpra",
    "recipient prior_donor": "prior donor, recipient prior donor",
    "recipient dialysis_days": "dialysis days, recipient dialysis days",
    "recipient waited": "months waited, months waiting, recipient months waited",
    "score": "score",
    "hla_mismatches": "hla mismatches",
    # Marks, of which a table may have several. Their names end in the column's number.
    "compatible": "compatible, hla compatible",
    "incompatible": "incompatible",
    "crossmatch": "crossmatch, cross match, x match",
    "status": "status, pair status",
    "donor status": "donor status",
    "recipient status": "recipient status",
    "active": "active, pair active, eligible, available",
    "donor active": "donor active",
    "recipient active": "recipient active",
    "withdrawn": "withdrawn, excluded",
}
_COLUMNS = {
    frozenset(s.split()): name for name, all_ in _SPELLINGS.items() for s in all_.split(", ")
}
MARKS = ("compatible", "incompatible", "crossmatch", "status", "active", "withdrawn")
_KINDS_OF_CROSSMATCH = {"t", "b", "cell", "flow", "cdc", "virtual", "final", "actual", "physical"}
_BARE_HEADINGS = {"id", "abo", "blood group", "blood type", "cpra", "pra", "age", "status"}
_NUMBERING = {"no", "nr", "num", "number", "code", "mrn"}


def heading_words(heading: str) -> frozenset[str]:
    return frozenset(_SYNONYMS.get(word, word) for word in words(heading)) - {""}


def _column(heading: str) -> str | None:
    said = heading_words(heading)
    if _COLUMNS.get(said - _KINDS_OF_CROSSMATCH - {"status"}) == "crossmatch":
        return "crossmatch"
    return _COLUMNS.get(said) or _COLUMNS.get(said - {"status"})


def _key(heading: str) -> str:
    return " ".join(heading.casefold().split())


def column_names(header: list[str], given: Mapping[str, str]) -> list[str | None]:
    """`given` is the user's own map from headings to columns."""
    mapped = {_key(h): IGNORE if name == IGNORE else _column(name) for h, name in given.items()}
    names = [
        mapped.get(_key(heading) or f"column {number}") or _column(heading)
        for number, heading in enumerate(header, 1)
    ]
    for index, heading in enumerate(header):  # "Donor no." is the id, unless another column is
        weak = _COLUMNS.get(heading_words(heading) - _NUMBERING)
        if names[index] is None and weak in ("donor", "recipient", "pair") and weak not in names:
            names[index] = weak
    return [
        f"{name} {index}" if name and name.split()[-1] in MARKS else name
        for index, name in enumerate(names)
    ]


def is_stray_header(cells: list[str]) -> bool:
    """Whether a row of the table holds headings, such as ID and ABO, and no data."""
    said = [cell.casefold() for cell in cells]
    return said[0].startswith("```") or sum(word in _BARE_HEADINGS for word in said) > 1


def check_mapping(given: Mapping[str, str]) -> None:
    for name in given.values():
        if name != IGNORE and not _column(name):
            known = ", ".join(column.replace(" ", "_") for column in _SPELLINGS)
            raise InputError(f"--column: {shown(name)} is not {IGNORE} or one of {known}")
