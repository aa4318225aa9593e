"""PrefLib's `.wmd` files, in the new form and the old, with an optional `.dat`."""

import re

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.formats.cells.finding import read_tables
from kpd.formats.cells.source import Source
from kpd.formats.cells.tables import leave_columns, words
from kpd.formats.cells.values import arc_lines, blood_group, number, shown, whole, within, yes_no
from kpd.formats.pools.builder import Fields, PoolBuilder, check_size
from kpd.people.pool import Pool

_COUNT = re.compile(r"#\s*NUMBER\s+(ALTERNATIVES|EDGES)\s*:(.*)", re.IGNORECASE)
_NAME = re.compile(r"#\s*ALTERNATIVE\s+NAME\s+([^:]*):(.*)", re.IGNORECASE)
_ALTRUIST = re.compile(r"alt(ur|ru)ist", re.IGNORECASE)
_FIRST_ARC = re.compile(r"^\d+, ?\d+, ?[\d.]+$", re.MULTILINE)
_DAT = {"pair", "patient", "donor", "pra", "altruist"}

Lines = list[tuple[int, str]]


def _split(source: Source, lines: Lines) -> tuple[dict[int, bool], int, Lines, int]:
    """Who is an altruist, the stated count of arcs, their lines, and what their ids start at."""
    old = not lines[0][1].startswith("#")
    counts: dict[str, int] = {}
    altruist: dict[int, bool] = {}
    arcs = []
    for line, text in lines:
        name = None
        try:
            if old and not counts:
                sizes = [whole(cell, "count") for cell in text.split(",")]
                counts = dict(zip(("ALTERNATIVES", "EDGES"), sizes, strict=True))
            elif old and len(altruist) < counts["ALTERNATIVES"]:
                name = text.partition(",")[::2]
            elif not text.startswith("#"):
                arcs.append((line, text))
            elif found := _COUNT.match(text):
                counts[found[1].upper()] = whole(found[2], "count")
            elif found := _NAME.match(text):
                name = found[1], found[2]
            check_size(counts.get("ALTERNATIVES", 0))
            if name:
                if (vertex := whole(name[0], "id")) in altruist:
                    raise ValueError(f"vertex {vertex} is repeated")
                altruist[vertex] = bool(_ALTRUIST.search(name[1]))
        except ValueError as error:
            raise source.error(error, f"line {line}") from None
    if len(counts) < 2:
        raise source.error("NUMBER ALTERNATIVES or NUMBER EDGES is missing", "header")
    if sorted(altruist) != list(range(1, counts["ALTERNATIVES"] + 1)):
        raise source.error(f"expected names for vertices 1 to {counts['ALTERNATIVES']}", "header")
    return altruist, counts["EDGES"], arcs, 0 if old else 1


def _dat_columns(header: list[str]) -> list[str | None]:
    names = ("".join(words(heading)) for heading in header)
    return [name if name in _DAT | {"wifep", "outdeg"} else None for name in names]


def _people(source: Source, altruist: dict[int, bool]) -> dict[int, tuple[Fields, Fields]]:
    """The fields of each vertex's patient and donor."""
    tables = read_tables(source, _dat_columns, _DAT)
    if not tables:
        raise source.error("expected a .dat file with Pair, Patient, Donor, %Pra and Altruist")
    table = tables[0]
    leave_columns(table, _dat_columns(table.header), of_arcs=False)
    people: dict[int, tuple[Fields, Fields]] = {}
    for line, row in table.rows:
        with table.at(line):
            vertex = whole(row["pair"], "pair")
            if vertex in people or vertex not in altruist:
                raise ValueError(f"pair {vertex} is repeated, or is not in the .wmd file")
            if yes_no(row["altruist"], "altruist mark") != altruist[vertex]:
                raise ValueError(f"the .wmd file disagrees on whether {vertex} is an altruist")
            patient: Fields = {}
            if not altruist[vertex]:
                patient["blood_group"] = blood_group(row["patient"])
                patient["cpra"] = within(table.plain(row["pra"]), "PRA", 1)
            people[vertex] = patient, {"blood_group": blood_group(row["donor"])}
    if missing := altruist.keys() - people.keys():
        raise source.error(f"pair {min(missing)} is missing; is the file cut off?")
    return people


def _add_all(
    pool: PoolBuilder, altruist: dict[int, bool], arcs: tuple[Ints, Ints, Floats], first: int
) -> bool:
    ends = np.array(arcs[:2]) - first
    if not ((ends >= 0) & (ends < len(altruist))).all():
        return False
    names = [str(vertex) for vertex in range(1, len(altruist) + 1)]
    donor = np.array([pool.donors[name] for name in names])[ends[0]]
    patient = np.array([pool.patients.get(name, -1) for name in names])[ends[1]]
    real = (patient >= 0) | (arcs[2] != 0)
    return pool.add_arcs(donor[real], patient[real], arcs[2][real])


def read_preflib(source: Source, dat: Source | None) -> Pool:
    start = found.start() if (found := _FIRST_ARC.search(source.text)) else 0
    bulk = arc_lines(source.text[start:], ",") if source.lines(start) else None
    altruist, stated, arcs, first = _split(source, source.lines(start if bulk else None))
    people = _people(dat, altruist) if dat else {}
    pool = PoolBuilder()
    for vertex, alone in altruist.items():
        patient, donor = people.get(vertex, ({}, {}))
        if not alone:
            pool.add_patient(str(vertex), patient)
        pool.add_donor(str(vertex), None if alone else str(vertex), donor)
    if bulk and not arcs and len(bulk[0]) == stated and _add_all(pool, altruist, bulk, first):
        return pool.build(source)
    line, arcs = 1, _split(source, source.lines())[2]
    try:
        for line, text in arcs:  # noqa: B007  # `line` places the error
            cells = text.split(",")
            if len(cells) != 3:
                raise ValueError(f"expected source, target and weight, not {shown(text)}")
            giver, taker = (whole(cell, "id") + 1 - first for cell in cells[:2])
            weight = number(cells[2], "weight")
            if not altruist.get(taker):
                pool.add_arc(str(giver), str(taker), weight)
            elif weight or giver not in altruist:
                raise ValueError("an arc into an altruist must be a known donor's, of weight 0")
        if len(arcs) != stated:
            raise ValueError(f"found {len(arcs)} of {stated} stated arcs; is the file cut off?")
    except ValueError as error:
        raise source.error(error, f"line {line}") from None
    return pool.build(source)
