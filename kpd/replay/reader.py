"""Reads a history, whether to replay it or for the pool of one date."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from kpd.arrays import Bools
from kpd.config.sources import TABLE_KEYS, HistoryFile
from kpd.errors import InputError
from kpd.io.cells.dates import read_dates
from kpd.io.cells.input_file import InputFile, Reading
from kpd.io.cells.tables import InputTable
from kpd.people.pool import People, Pool, paired_groups
from kpd.pools.extracts.extract import crossmatch_sheet, notes_of, read_anonymously, read_immunology
from kpd.pools.extracts.virtual import TypedPool
from kpd.pools.graphs.kep import read_kep
from kpd.pools.opening import format_of, open_files
from kpd.pools.reader import TREES, load_tree, read_files, with_listed_arcs
from kpd.pools.registry.pool_dates import is_dated_pool
from kpd.pools.registry.tabular import Spreadsheet, read_spreadsheet
from kpd.replay.dated_cells import read_dated_rows
from kpd.replay.dated_people import dated_history
from kpd.replay.history import MONTH, USUAL_GAP, History, Tissue
from kpd.replay.kep_periods import numbered_history
from kpd.replay.rounds import check_rounds, even_rounds, listed_rounds, round_cells, round_days
from kpd.replay.summary import people_read
from kpd.replay.suspensions import suspension_cells

_NOT_OPTIONS = {*TABLE_KEYS, "rounds", "every", "all_arcs", "copies"}


class RoundsError(InputError):
    """Nothing gives a history's rounds, or two options do."""


def _numbered(sources: list[InputFile], period: float) -> History:
    first = sources[0]
    if len(sources) > 1 or format_of(first) not in TREES:
        with_listed_arcs(sources)  # it says what is wrong with files that do not go together
        raise first.error("this format holds one pool, and no history")
    tree, is_json = load_tree(first)
    return numbered_history(first, tree, read_kep(first, tree, is_json), period)


def _own_rounds(
    sheet: Spreadsheet, rounds: InputFile | None, every: float | None
) -> InputTable | None:
    """Return the table of rounds among a history's own files, unless an option overrules it."""
    table = sheet.rounds
    if table is None or not (rounds or every):
        return table
    if rounds is None or rounds.data != table.source.data:
        flag = "--rounds" if rounds else "--every"
        table.source.note(f"these rounds are not used, since {flag} is given", table.full_name)
    return None


def _read(
    sources: list[InputFile], rounds: InputFile | None, every: float | None
) -> tuple[History, TypedPool | None]:
    """Return a history with any listed rounds, and the typings if a virtual crossmatch read any."""
    reading = sources[0].reading
    if not reading.virtual_crossmatch and set(map(format_of, sources)) != {"table"}:
        history = _numbered(sources, every * MONTH if every else USUAL_GAP)
        if rounds:
            cause = f"{sources[0].name} has a round in each period, so it takes no --rounds"
            raise rounds.error(cause)
        return history, None

    with reading.asking():
        if reading.virtual_crossmatch:
            sheet, immunology = read_immunology(sources)
        else:
            sheet, immunology = read_spreadsheet(sources), None
        own = _own_rounds(sheet, rounds, every)
        listed = round_cells(own) if own else []
        suspended = [cell for table in sheet.suspensions for cell in suspension_cells(table)]
        rows, day_of = read_dated_rows(sheet.people, suspended + listed)
        days = listed_rounds(rounds) if rounds else np.zeros(0)
    if own:
        days = round_days(own.source, listed, day_of)
    if not rows:
        raise sources[0].error("it holds no pair")
    lists_arcs = sheet.pool.has_arcs
    arcs_file = sheet.pool.name
    tissue = typed = None
    if immunology is not None:
        extract = crossmatch_sheet(sheet, immunology)
        sheet = sheet._replace(pool=extract.pool)
        typed = extract.typed
        tissue = None if lists_arcs else Tissue(extract.tissue, extract.accepts_other_group)
    history = dated_history(sheet, rows, day_of, tissue)
    pool = replace(history.pool, name=sheet.people.source.name)
    return replace(history, pool=pool, rounds=days, arcs_file=arcs_file), typed


def read_history(
    files: Sequence[str | Path], reading: Reading, rounds: str | None, every: float | None
) -> History:
    """Read a history and its rounds. Its errors and its `notes` name nobody."""

    def read(reading: Reading) -> History:
        sources = open_files(files, reading)
        listed = InputFile(rounds, reading) if rounds else None
        history, _ = _read(sources, listed, every)
        first = next(each for each in sources if each.name == history.pool.name)
        if not history.pairs:
            raise first.error("it holds no pair")
        pool = replace(history.pool, warnings=(), explain=None)
        history = replace(history, pool=pool, summary=tuple(reading.summary))
        if history.is_dated and bool(rounds or len(history.rounds)) == bool(every):
            raise RoundsError(
                f"{first.name}: give either the dates of the rounds with --rounds FILE, or the "
                "months between them with --every MONTHS"
            )
        if history.is_dated and every:
            history = replace(history, rounds=even_rounds(history, every))
        check_rounds(first, history)
        return replace(
            history, notes=notes_of(first, "kpd match on these files, with --on and any date,")
        )

    return read_anonymously(read, replace(reading, history="read"))


@lru_cache(maxsize=1)
def _read_history(
    options: str, limits: tuple[str, ...], others: tuple[str, ...], contents: tuple[int, ...]
) -> History:
    named = HistoryFile.model_validate_json(options)
    given = named.model_dump(exclude=_NOT_OPTIONS)
    reading = Reading(**given, limits=limits, expressions=others, takes_encoding=True)
    return read_history(named.tables, reading, named.rounds, named.every)


def history_of(
    named: HistoryFile, limits: Sequence[str] = (), others: Sequence[str] = ()
) -> History:
    """Return the history that a config names. It is read again only if a file has changed.

    The config's `limits`, and its other expressions, tell which of the user's columns are used.
    """
    contents = tuple(hash(InputFile(file, Reading()).data) for file in named.files)
    options = named.model_dump_json(exclude={"all_arcs", "copies"})
    return _read_history(options, tuple(limits), tuple(others), contents)


def _among(people: People, kept: Bools) -> People:
    ids = [name for name, is_kept in zip(people.ids, kept, strict=True) if is_kept]
    return People(people.role, ids, {name: v[kept] for name, v in people.fields.items()})


def _part(pool: Pool, donors: Bools) -> Pool:
    """Return the pool of these donors and their patients."""
    patients = np.isin(np.arange(len(pool.patients.ids)), pool.owner[donors])
    place = np.append(patients.cumsum() - 1, -1)  # the last is for an altruist's -1
    owner = place[pool.owner[donors]]
    pool = pool.with_arcs(donors[pool.arc_donor] & patients[pool.arc_patient])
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
        arc_donor=(donors.cumsum() - 1)[pool.arc_donor],
        arc_patient=place[pool.arc_patient],
        mismatches=None,  # which goes by people's places in the whole history
    )


def _with_current_ids(typed: TypedPool, history: History, donors: Bools) -> TypedPool:
    """Let a patient's id stand for the registration in which they have one of these donors."""
    ids = [*typed.listed.patients.ids]
    for registrations in history.same_patients:
        for patient in set(registrations).intersection(history.pool.owner[donors]):
            last = ids.index(history.pool.patients.ids[patient])
            ids[patient], ids[last] = ids[last], ids[patient]
    patients = replace(typed.listed.patients, ids=ids)
    return replace(typed, listed=replace(typed.listed, patients=patients))


def pool_on(
    files: Sequence[str | Path], reading: Reading, when: str
) -> tuple[Pool, TypedPool | None]:
    """Return the pool of those who were waiting on a date, or in a numbered period.

    Files that are no history, but a single pool with dates, give that pool as of the date.
    """
    sources = open_files(files, replace(reading, history="read"))
    try:
        history, typed = _read(sources, None, None)
    except InputError:
        if not is_dated_pool(reading.labels, reading):
            raise
        return read_files(files, replace(reading, as_of=when, warnings=[], notes=[]))
    if not (history.is_dated or when.isdecimal()):
        raise InputError(f"--on: {sources[0].name} counts in periods, so give a period's number")
    if history.is_dated:
        day: float = read_dates(sources[0], [("--on", when)])[when]
    else:
        day = int(when) * USUAL_GAP
    present = history.donors_on(day)
    if not present.any():
        raise InputError(f"--on: nobody in {sources[0].name} was in the pool then")
    pool = history.life_dates.pool_on(history.pool_as_on(day), day)
    waited = (day - history.members.registered[: history.pairs]) / MONTH
    patients = replace(pool.patients, fields={**pool.patients.fields, "waited": waited})
    pool = _part(replace(pool, patients=patients), present)
    if typed and history.same_patients:
        typed = _with_current_ids(typed, history, present)
        pool = replace(pool, explain=typed.explain)
    reading.summary.append(people_read(history))
    name = f"{' and '.join(map(str, files))} on {when}"
    return replace(pool, name=name, warnings=tuple(reading.warnings)), typed
