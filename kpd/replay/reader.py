"""Reads a history, whether to replay it or for the pool of one date."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from kpd.arrays import Bools
from kpd.config.sources import HistoryFile
from kpd.errors import InputError
from kpd.io.cells.dates import read_dates
from kpd.io.cells.input_file import InputFile, Reading
from kpd.people.pool import People, Pool, paired_groups
from kpd.pools.extracts.extract import crossmatched, notes_of, read_anonymously
from kpd.pools.extracts.virtual import TypedPool
from kpd.pools.graphs.kep import read_kep
from kpd.pools.opening import format_of, open_files
from kpd.pools.reader import TREES, load_tree, with_listed_arcs
from kpd.pools.registry.tabular import read_spreadsheet
from kpd.replay.dated_people import dated_history
from kpd.replay.history import MONTH, USUAL_GAP, History, Tissue
from kpd.replay.kep_periods import numbered_history
from kpd.replay.rounds import check_rounds, with_rounds

_NOT_OPTIONS = {"file", "arcs", "antibodies", "rounds", "every", "all_arcs", "copies"}


def _people(sources: list[InputFile], period: float) -> tuple[History, TypedPool | None]:
    """Return the history without its rounds, and the typings if a virtual crossmatch read any."""
    first = sources[0]
    if first.reading.virtual_crossmatch:
        extract = crossmatched(sources)
        assert extract.sheet and extract.typed
        tissue = Tissue(extract.tissue, extract.accepts_other_group)
        history = dated_history(extract.sheet._replace(pool=extract.pool))
        is_listed = extract.typed.listed.has_arcs
        return replace(history, tissue=None if is_listed else tissue), extract.typed
    formats = [*map(format_of, sources)]
    if set(formats) == {"table"}:
        return dated_history(read_spreadsheet(sources)), None
    if len(sources) == 1 and formats[0] in TREES:
        tree, is_json = load_tree(first)
        return numbered_history(first, tree, read_kep(first, tree, is_json), period), None
    with_listed_arcs(sources)  # it says what is wrong with files that do not go together
    raise first.error("this format holds one pool, and no history")


def read_history(
    files: Sequence[str | Path], reading: Reading, rounds: str | None, every: float | None
) -> History:
    """Read a history and its rounds. Its errors and its `notes` name nobody."""

    def read(reading: Reading) -> History:
        sources = open_files(files, reading)
        first = sources[0]
        history, _ = _people(sources, every * MONTH if every else USUAL_GAP)
        pool = replace(history.pool, name=first.name, warnings=(), explain=None)
        if not history.pairs:
            raise first.error("it holds no pair")
        listed = InputFile(rounds, reading) if rounds else None
        history = with_rounds(replace(history, pool=pool), listed, every)
        check_rounds(first, history)
        return replace(
            history, notes=notes_of(first, "kpd match on these files, with --on and any date,")
        )

    return read_anonymously(read, replace(reading, history="read"))


@lru_cache(maxsize=1)
def _read_history(options: str, contents: tuple[int, ...]) -> History:
    named = HistoryFile.model_validate_json(options)
    given = named.model_dump(exclude=_NOT_OPTIONS)
    reading = Reading(**given, takes_encoding=True)
    return read_history(named.tables, reading, named.rounds, named.every)


def history_of(named: HistoryFile) -> History:
    """Return the history that a config names. It is read again only if a file has changed."""
    contents = tuple(hash(InputFile(file, Reading()).data) for file in named.files)
    return _read_history(named.model_dump_json(exclude={"all_arcs", "copies"}), contents)


def _among(people: People, kept: Bools) -> People:
    ids = [name for name, is_kept in zip(people.ids, kept, strict=True) if is_kept]
    return People(people.role, ids, {name: v[kept] for name, v in people.fields.items()})


def _part(pool: Pool, donors: Bools) -> Pool:
    """Return the pool of these donors and their patients."""
    patients = np.isin(np.arange(len(pool.patients.ids)), pool.owner[donors])
    place = np.append(patients.cumsum() - 1, -1)  # the last is for an altruist's -1
    owner = place[pool.owner[donors]]
    arcs = donors[pool.arc_donor] & patients[pool.arc_patient]
    givers = _among(pool.donors, donors)
    takers = _among(pool.patients, patients)
    if "paired_group" in takers.fields:
        groups = paired_groups(len(takers.ids), owner, givers.fields["blood_group"])
        takers = replace(takers, fields={**takers.fields, "paired_group": groups})
    return replace(
        pool,
        patients=takers,
        donors=givers,
        owner=owner,
        arc_donor=(donors.cumsum() - 1)[pool.arc_donor[arcs]],
        arc_patient=place[pool.arc_patient[arcs]],
        arc_fields={name: values[arcs] for name, values in pool.arc_fields.items()},
    )


def pool_on(
    files: Sequence[str | Path], reading: Reading, when: str
) -> tuple[Pool, TypedPool | None]:
    """Return the pool of those who were waiting on a date, or in a numbered period."""
    sources = open_files(files, replace(reading, history="read"))
    history, typed = _people(sources, period=1)
    if not (history.is_dated or when.isdecimal()):
        raise InputError(f"--on: {sources[0].name} counts in periods, so give a period's number")
    day = read_dates(sources[0], [("--on", when)])[when] if history.is_dated else int(when)
    present = history.donors_on(day)
    if not present.any():
        raise InputError(f"--on: nobody in {sources[0].name} was in the pool then")
    name = f"{' and '.join(map(str, files))} on {when}"
    pool = replace(_part(history.pool, present), name=name, warnings=tuple(reading.warnings))
    return pool, typed
