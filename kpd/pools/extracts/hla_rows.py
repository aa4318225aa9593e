"""Each person's antigens and antibodies as kpd understood them, for a laboratory to check."""

from collections.abc import Iterable, Iterator

from kpd.pools.extracts.virtual import TypedPool
from kpd.pools.hla.antigens import Antigen
from kpd.pools.hla.lists import NO_EXACT_MFI
from kpd.pools.hla.nomenclature import GENES, SECOND_DR
from kpd.pools.hla.typings import Typing
from kpd.pools.sheets import Line

_HEADER: Line = ["role", "id", "kind", "written", "read as", "counts as", "P group", "MFI"]
_MOST_SHOWN = 12


def _antigen_names(locus: str, numbers: Iterable[int]) -> str:
    if locus in SECOND_DR:
        return locus
    names = [f"{'Cw' if locus == 'C' else locus}{number}" for number in sorted(numbers)]
    more = f" and {len(names) - _MOST_SHOWN} more" if len(names) > _MOST_SHOWN else ""
    return " ".join(names[:_MOST_SHOWN]) + more


def _reading(antigen: Antigen) -> str:
    if antigen.allele:
        return "allele {}*{:02}:{:02}".format(GENES[antigen.locus], *antigen.allele)
    if antigen.serotypes and not antigen.protein:
        locus = "DR" if antigen.locus in SECOND_DR else antigen.locus
        return f"associated antigen {_antigen_names(locus, antigen.serotypes)}"
    if antigen.is_molecular:
        return f"any allele of {GENES[antigen.locus]}*{antigen.number:02}"
    numbers = antigen.splits if antigen.locus == "Bw" else [antigen.number]
    return f"antigen {_antigen_names(antigen.locus, numbers)}"


def _cells(kind: str, antigen: Antigen, mfi: float | None = None) -> Line:
    group = None
    if antigen.protein:
        group = "{}*{:02}:{:02}".format(GENES[antigen.locus], *antigen.protein)
    counts_as = _antigen_names(antigen.locus, antigen.counts_as)
    exact = None if mfi == NO_EXACT_MFI else mfi
    return [kind, antigen.label, _reading(antigen), counts_as, group, exact]


def _typing_rows(typing: Typing, needed: set[str]) -> Iterator[Line]:
    for antigen in typing.typed:
        yield _cells("typing", antigen)
    for antigen in typing.inferred:
        yield _cells("inferred", antigen)
    for locus in sorted(needed - typing.loci):
        yield ["not typed", None, f"anything at {locus}", None, None, None]


def hla_rows(typed: TypedPool) -> Iterator[Line]:
    """Yield a header, and then a row for each reading of each name."""
    yield _HEADER
    for name, typing in zip(typed.listed.donors.ids, typed.donors, strict=True):
        yield from (
            ["donor", str(name), *cells] for cells in _typing_rows(typing, typed.needed_loci)
        )
    patients = zip(typed.listed.patients.ids, typed.patients, typed.antibodies, strict=True)
    for name, typing, antibodies in patients:
        rows = list(_typing_rows(typing, set()))
        rows += [_cells("unacceptable", *bead) for bead in antibodies.counted.items()]
        rows += [_cells("negative bead", *bead) for bead in antibodies.negative.items()]
        if not antibodies.counted:
            rows.append(["no antibodies", None, None, None, None, None])
        yield from (["recipient", str(name), *cells] for cells in rows)
