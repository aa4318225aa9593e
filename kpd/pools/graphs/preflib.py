"""PrefLib's `.wmd` files, in the new form and the old, with an optional `.dat`."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kpd.io.cells.finding import read_tables
from kpd.io.cells.input_file import IGNORE, InputFile, label_key
from kpd.io.cells.marks import yes_no
from kpd.io.cells.tables import check_unused_columns, words
from kpd.io.cells.values import ArcColumns, arc_lines, blood_group, number, shown, whole, within
from kpd.people.pool import Pool
from kpd.pools.builder import Fields, PoolBuilder, check_size

_COUNT = re.compile(r"#\s*NUMBER\s+(ALTERNATIVES|EDGES)\s*:(.*)", re.IGNORECASE)
_NAME = re.compile(r"#\s*ALTERNATIVE\s+NAME\s+([^:]*):(.*)", re.IGNORECASE)
_ALTRUIST = re.compile(r"alt(ur|ru)ist", re.IGNORECASE)
_FIRST_ARC = re.compile(r"^\d+, ?\d+, ?[\d.]+$", re.MULTILINE)
_DAT = {"pair", "patient", "donor", "pra", "altruist"}

Lines = list[tuple[int, str]]


class _Person(NamedTuple):
    patient: Fields
    donor: Fields


@dataclass
class _Wmd:
    """A file's header as it is read, and the lines of its arcs."""

    is_old: bool
    counts: dict[str, int] = field(default_factory=dict)  # of "ALTERNATIVES" and "EDGES"
    is_altruist: dict[int, bool] = field(default_factory=dict)  # by vertex, from 1
    arcs: Lines = field(default_factory=list)

    @property
    def first_id(self) -> int:
        """What the ids in the arcs start at."""
        return 0 if self.is_old else 1

    def _add_vertex(self, digits: str, name: str) -> None:
        vertex = whole(digits, "id")
        if vertex in self.is_altruist:
            raise ValueError(f"vertex {vertex} is repeated")
        self.is_altruist[vertex] = bool(_ALTRUIST.search(name))

    def _add_comment(self, text: str) -> None:
        count = _COUNT.match(text)
        if count:
            self.counts[count[1].upper()] = whole(count[2], "count")
        name = _NAME.match(text)
        if name:
            self._add_vertex(name[1], name[2])

    def add(self, line: int, text: str) -> None:
        if self.is_old and not self.counts:
            sizes = [whole(cell, "count") for cell in text.split(",")]
            self.counts = dict(zip(("ALTERNATIVES", "EDGES"), sizes, strict=True))
        elif self.is_old and len(self.is_altruist) < self.counts["ALTERNATIVES"]:
            digits, _, name = text.partition(",")
            self._add_vertex(digits, name)
        elif text.startswith("#"):
            self._add_comment(text)
        else:
            self.arcs.append((line, text))
        check_size(self.counts.get("ALTERNATIVES", 0))


def _split(source: InputFile, lines: Lines) -> _Wmd:
    _, first_text = lines[0]
    wmd = _Wmd(is_old=not first_text.startswith("#"))
    for line, text in lines:
        with source.at(f"line {line}"):
            wmd.add(line, text)
    if len(wmd.counts) < 2:
        raise source.error("NUMBER ALTERNATIVES or NUMBER EDGES is missing", "header")
    vertices = wmd.counts["ALTERNATIVES"]
    if sorted(wmd.is_altruist) != list(range(1, vertices + 1)):
        raise source.error(f"expected names for vertices 1 to {vertices}", "header")
    return wmd


def _dat_columns(header: list[str]) -> list[str | None]:
    names = ("".join(words(heading)) for heading in header)
    return [name if name in _DAT | {"wifep", "outdeg"} else None for name in names]


def _people(source: InputFile, altruist: dict[int, bool]) -> dict[int, _Person]:
    """Return the fields of each vertex's patient and donor."""
    tables = read_tables(source, _dat_columns, _DAT)
    if not tables:
        raise source.error("expected a .dat file with Pair, Patient, Donor, %Pra and Altruist")
    table = tables[0]
    names = _dat_columns(table.header)
    for place, name in enumerate(names):
        if name is None and label_key(table.label(place)) in source.reading.ignored:
            names[place] = IGNORE
    check_unused_columns(table, names, of_arcs=False, takes_marks=False)
    people: dict[int, _Person] = {}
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
            people[vertex] = _Person(patient, {"blood_group": blood_group(row["donor"])})
    missing = altruist.keys() - people.keys()
    if missing:
        raise source.error(f"pair {min(missing)} is missing; is the file cut off?")
    return people


def _add_all(pool: PoolBuilder, wmd: _Wmd, arcs: ArcColumns) -> bool:
    """Add the arcs in bulk. If any is irregular, add none and return false."""
    if wmd.arcs or len(arcs.source) != wmd.counts["EDGES"]:
        return False
    ends = np.array([arcs.source, arcs.target]) - wmd.first_id
    if not ((ends >= 0) & (ends < len(wmd.is_altruist))).all():
        return False
    names = [str(vertex) for vertex in range(1, len(wmd.is_altruist) + 1)]
    donor = np.array([pool.donors[name] for name in names])[ends[0]]
    patient = np.array([pool.patients.get(name, -1) for name in names])[ends[1]]
    is_real = (patient >= 0) | (arcs.weight != 0)
    return pool.add_arcs(donor[is_real], patient[is_real], arcs.weight[is_real])


def _add_arc(pool: PoolBuilder, wmd: _Wmd, text: str) -> None:
    cells = text.split(",")
    if len(cells) != 3:
        raise ValueError(f"expected source, target and weight, not {shown(text)}")
    giver = whole(cells[0], "id") + 1 - wmd.first_id
    taker = whole(cells[1], "id") + 1 - wmd.first_id
    weight = number(cells[2], "weight")
    if not wmd.is_altruist.get(taker):
        pool.add_arc(str(giver), str(taker), weight)
    elif weight or giver not in wmd.is_altruist:
        raise ValueError("an arc into an altruist must be a known donor's, of weight 0")


def _add_by_line(source: InputFile, pool: PoolBuilder) -> None:
    wmd = _split(source, source.lines())
    line = 1
    for line, text in wmd.arcs:
        with source.at(f"line {line}"):
            _add_arc(pool, wmd, text)
    stated = wmd.counts["EDGES"]
    if len(wmd.arcs) != stated:
        cause = f"found {len(wmd.arcs)} of {stated} stated arcs; is the file cut off?"
        raise source.error(cause, f"line {line}")


def read_preflib(source: InputFile, dat: InputFile | None) -> Pool:
    first_arc = _FIRST_ARC.search(source.text)
    start = first_arc.start() if first_arc else 0
    header = source.lines(start)
    arcs = arc_lines(source.text[start:], ",") if header else None
    wmd = _split(source, header if arcs else source.lines())
    people = _people(dat, wmd.is_altruist) if dat else {}
    pool = PoolBuilder()
    for vertex, is_altruist in wmd.is_altruist.items():
        person = people.get(vertex, _Person({}, {}))
        if not is_altruist:
            pool.add_patient(str(vertex), person.patient)
        pool.add_donor(str(vertex), None if is_altruist else str(vertex), person.donor)
    if not (arcs and _add_all(pool, wmd, arcs)):
        _add_by_line(source, pool)
    return pool.build(source)
