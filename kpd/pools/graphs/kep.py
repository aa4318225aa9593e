"""Reads the formats of kep_solver and the UK tools. XML is first put in the shape of the JSON."""

import re
from collections.abc import Collection
from functools import lru_cache
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from kpd.io.cells.input_file import IGNORE, InputFile, label_key
from kpd.io.cells.marks import column_flag, yes_no
from kpd.io.cells.trees import Keyed
from kpd.io.cells.unused import excluding_value, ignore_hint, unknown_cause
from kpd.io.cells.values import blood_group, identifier, number, shown, within
from kpd.people.pool import Pool
from kpd.pools.builder import Fields, PoolBuilder
from kpd.pools.graphs.own_keys import KeyTable, plain_values, read_own_keys
from kpd.pools.registry.history_headings import WAY_OUT
from kpd.pools.registry.own_columns import add_own_fields, is_used, warn_of_unused

_EntriesById = dict[str, Keyed]
"""The entries of the donors, or of the recipients, by id."""
_PAIRING = ("sources", "paired_recipients", "recipients")
_ARCS = ("matches", "outgoing_transplants")
_PERSON = {"id", "bloodtype", "bloodgroup", "dage", "age", "cpra", "pra", "properties"}
_KEYS = {
    "the file": {"schema", "data", "donors", "recipients"},
    "donors": {*_PERSON, *_PAIRING, *_ARCS, "altruistic"},
    "recipients": {*_PERSON, "hasbloodcompatibledonor"},
    "matches": {"recipient", "recipient_id", "score", "hla_mismatches"},
}
_HISTORY = {"departure", "temporary_departures", "failing_transplants"}


class _Key(str):
    """A key in lower case, which remembers how it was typed."""

    typed: str


@lru_cache(maxsize=256)
def _lower(typed: str) -> _Key:
    key = _Key(typed.strip().lower())
    key.typed = typed.strip()
    return key


def entry_of(value: object) -> Keyed:
    if not isinstance(value, dict):
        raise ValueError(f"expected keys and values, not {shown(value)}")
    entry: Keyed = {_lower(key): item for key, item in value.items()}
    if len(entry) < len(value):
        raise ValueError("a key is repeated in another letter case")
    return entry


def _first(entry: Keyed, *keys: str) -> object:
    """Return the value of the first of these keys that has one."""
    return next((entry[key] for key in keys if entry.get(key) not in (None, "")), None)


def listed_under(entry: Keyed, *keys: str) -> list[Any]:
    value = _first(entry, *keys)
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def _people(source: InputFile, section: object, role: str) -> _EntriesById:
    """Return the entries by id, from a list or a map."""
    if not isinstance(section, dict | list):
        raise source.error("expected a list or a map", f"{role}s")
    people: _EntriesById = {}
    listed = section.items() if isinstance(section, dict) else ((None, item) for item in section)
    for position, (key, value) in enumerate(listed, 1):
        with source.at(f"{role} number {position}"):
            entry = entry_of({} if value is None else value)
            name = identifier(entry.get("id", key), role)
            if name in people:
                raise ValueError(f"the id {shown(name)} is repeated")
            people[name] = entry
    return people


def _fields(entry: Keyed, cpra_scale: int) -> Fields:
    fields: Fields = {}
    group = _first(entry, "bloodtype", "bloodgroup")
    if group is not None:
        fields["blood_group"] = blood_group(group)
    age = _first(entry, "dage", "age")
    if age is not None:
        fields["age"] = within(age, "age", 150)
    cpra = _first(entry, "cpra", "pra")
    if cpra is not None:
        scale = 100 if str(cpra).endswith("%") else cpra_scale
        fields["cpra"] = within(str(cpra).removesuffix("%"), "cPRA", scale) / scale
    return fields


def _check_keys(
    source: InputFile, kind: str, entries: Collection[Keyed], own: KeyTable | None = None
) -> None:
    """Refuse to drop a key that may change what the file means. `own` has those that are fields."""
    fields = {own.keys[place].lower(): each for place, each in own.own.items()} if own else {}
    ignored = source.reading.ignored
    unknown = sorted(set().union(*entries) - _KEYS[kind])
    unknown = [key for key in unknown if label_key(key) not in ignored]
    if source.reading.history == "read":
        unknown = [key for key in unknown if key not in _HISTORY | {"arrival"}]
    for key in unknown:
        values = ["" if entry.get(key) in (None, [], {}) else str(entry[key]) for entry in entries]
        if any(values) and key in _HISTORY:
            raise source.error(f"`{key}` makes this a history, and no pool; {WAY_OUT}", kind)
        typed = _spelling(key, entries)
        value = excluding_value(typed, values, of_arcs=kind == "matches")
        if value is None and key not in fields:
            source.reading.unknown.append(typed)
        elif value is not None and not is_used(source.reading, fields.get(key, ())):
            hint = ignore_hint(column_flag(typed, IGNORE))
            source.ask(f"{unknown_cause('key', typed, value)}; {hint}", kind)
    dropped = [key for key in unknown if key not in fields]
    if dropped:
        source.warn(f"keys not used: {', '.join(map(repr, dropped[:20]))}", kind)


def _spelling(key: str, entries: Collection[Keyed]) -> str:
    """Return a key as the file has it, since capitals may part its words, as in isActive."""
    first = next(each for entry in entries for each in entry if each == key)
    return first.typed if isinstance(first, _Key) else first


def _own_recipient(donor: Keyed) -> str | None:
    paired = {
        identifier(name, "recipient") for key in _PAIRING for name in listed_under(donor, key)
    }
    if len(paired) > 1:
        raise ValueError("a donor has at most one paired recipient")
    flag = _first(donor, "altruistic")
    if flag is not None:
        if yes_no(str(flag), "altruistic flag") == bool(paired):
            has = "a" if paired else "no"
            raise ValueError(f"`altruistic` is {flag}, but the donor has {has} recipient; mend one")
    elif not paired:
        for key in donor.keys() - _KEYS["donors"]:
            if re.search("source|recip|patient|pair", key) and donor[key]:
                raise ValueError(f"the key {shown(key)} is not read; name a recipient in `sources`")
    return paired.pop() if paired else None


def _add_plain(pool: PoolBuilder, donor: str, matches: list[Any]) -> bool:
    """Add a donor's matches in bulk, and return true, if each is a known recipient and a score."""
    try:
        patients = np.array([pool.patients[match["recipient"]] for match in matches], np.int64)
        texts = [match["score"] for match in matches]
        plain = "_" not in "".join(texts) and sum(map(len, matches)) == 2 * len(matches)
        scores = np.array([*map(float, texts)])
    except (KeyError, TypeError, ValueError):
        return False
    donors = np.full(len(matches), pool.donors[donor])
    return plain and bool((abs(scores) <= 1e15).all()) and pool.add_arcs(donors, patients, scores)


def entries_of(source: InputFile, tree: object) -> tuple[Keyed, _EntriesById, _EntriesById]:
    """Return the file's top-level keys, its donors and its recipients."""
    with source.at():
        root = entry_of(tree)
        if ("data" in root) == ("donors" in root):
            raise ValueError("not a pool: it must have either `data` or `donors`")
        schema = number(root.get("schema", "1"), "schema")
        if schema not in (1, 2, 3):
            raise ValueError(f"schema {schema:g} is unknown; 1, 2 and 3 are read")
    donors = _people(source, root.get("donors", root.get("data")), "donor")
    return root, donors, _people(source, root.get("recipients") or {}, "recipient")


def _add_people(
    source: InputFile,
    pool: PoolBuilder,
    donors: _EntriesById,
    recipients: _EntriesById,
    cpra_scale: int,
) -> None:
    for name, entry in donors.items():
        with source.at(f"donor {shown(name)}"):
            patient = _own_recipient(entry)
            if recipients and patient is not None and patient not in recipients:
                raise ValueError(f"recipient {shown(patient)} is unknown; is the file cut off?")
            pool.add_donor(name, patient, _fields(entry, cpra_scale))
    highest = 0.0
    for name, entry in recipients.items():
        place = f"recipient {shown(name)}"
        with source.at(place):
            fields = _fields(entry, cpra_scale)
            highest = max(highest, float(fields.get("cpra", 0)))
            if name in pool.patients:
                pool.add_patient(name, fields)
            else:
                source.warn("left out, having no paired donor", place)
    if not source.reading.cpra_unit and cpra_scale == 100 and 0 < highest <= 0.01:
        source.warn("no cPRA is above 1%; if they are fractions, use --cpra-unit fraction")


def _own_keys(source: InputFile, donors: _EntriesById, recipients: _EntriesById) -> KeyTable:
    """Read the people's own keys. The table has the donors' rows, and then the recipients'."""
    entries = {}
    for role, people in (("donor", donors), ("recipient", recipients)):
        known = _KEYS[f"{role}s"] | _HISTORY | {"arrival"}
        for position, entry in enumerate(people.values(), 1):
            entries[f"{role} number {position}"] = role, plain_values(entry, known)
    return read_own_keys(source, entries, of_arcs=False)


def _add_own_fields(
    own: KeyTable, pool: PoolBuilder, donors: _EntriesById, recipients: _EntriesById
) -> None:
    of_donors = {name: [line] for line, name in enumerate(donors, 1)}
    lines = enumerate(recipients, len(donors) + 1)
    of_patients = {name: [line] for line, name in lines if name in pool.patients}
    add_own_fields(own, pool, of_donors, of_patients)
    warn_of_unused(own, own.own, "keys")


def _stated_mismatches(arc: Keyed) -> Fields | None:
    """Return an arc's count of mismatches as a field, or None if what it states is no count."""
    count = _first(arc, "hla_mismatches")
    if count is None or count == "":
        return {}
    try:
        return {"hla_mismatches": within(str(count).removesuffix("/6"), "mismatch count", 12)}
    except ValueError:
        return None


def _add_arcs(
    source: InputFile, pool: PoolBuilder, donors: _EntriesById, recipients: _EntriesById
) -> None:
    arcs: list[Keyed] = []
    added = {}  # the place and the unknown keys of each arc that has any, by its ends
    unpaired = set()
    unclear = []  # the places of mismatches that are no count
    for name, entry in donors.items():
        listed = listed_under(entry, *_ARCS)
        if _add_plain(pool, name, listed):
            if listed:
                arcs.append({})  # it stands for these matches, which have no unknown key
            continue
        for position, value in enumerate(listed, 1):
            with source.at(f"donor {shown(name)}, match {position}"):
                arc = entry_of(value)
                arcs.append(arc)
                patient = identifier(_first(arc, "recipient", "recipient_id"), "recipient")
                if patient in pool.patients or (recipients and patient not in recipients):
                    score = number(arc.get("score"), "score")
                    fields = _stated_mismatches(arc)
                    pool.add_arc(name, patient, score, fields)
                    place = f"donor number {pool.donors[name] + 1}, match {position}"
                    if fields is None:
                        unclear.append(place)
                    if arc.keys() - _KEYS["matches"]:
                        added[name, patient] = place, plain_values(arc, _KEYS["matches"])
                elif not recipients and patient not in unpaired:
                    unpaired.add(patient)
                    source.warn("left out, having no paired donor", f"recipient {shown(patient)}")
    if unclear:
        cause = "hla_mismatches is no count from 0 to 12, and is read as a blank"
        source.note(f"{cause} ({len(unclear):,} such in all)", unclear[0])
    entries = {place: ("", values) for place, values in added.values()}
    own = read_own_keys(source, entries, of_arcs=True)
    _check_keys(source, "matches", arcs, own)
    ends = list(added)
    for field, values in own.own_fields.items():
        pool.add_arc_field(field, {ends[line - 1]: value for line, value in values.items()})
    warn_of_unused(own, own.own, "keys")


def read_kep(source: InputFile, tree: object, is_json: bool) -> Pool:
    root, donors, recipients = entries_of(source, tree)
    schema = number(root.get("schema", "1"), "schema")
    if donors and not any(entry.keys() & _KEYS["donors"] - {"id"} for entry in donors.values()):
        raise source.error("not a pool: no donor has a recipient, a match or a blood group")
    unit = source.reading.cpra_unit or ("percent" if is_json and schema > 1 else "fraction")
    pool = PoolBuilder(source.reading.history == "read")
    with source.reading.asking():
        own = _own_keys(source, donors, recipients)
        _check_keys(source, "donors", donors.values(), own)
        _check_keys(source, "recipients", recipients.values(), own)
        _check_keys(source, "the file", [root])
        _add_people(source, pool, donors, recipients, 100 if unit == "percent" else 1)
        _add_own_fields(own, pool, donors, recipients)
        _add_arcs(source, pool, donors, recipients)
    has_arcs = any(key in entry for entry in donors.values() for key in _ARCS)
    return pool.build(source, has_arcs or not donors)


def _leaves(element: Element) -> Keyed:
    """Return an element's attributes and children. A child with children gives their text."""
    leaves: Keyed = {key.rpartition("}")[2].lower(): text for key, text in element.items()}
    for child in element:
        text = " ".join("".join(child.itertext()).split() or child.attrib.values())
        if leaves.setdefault(child.tag, text) != text:
            raise ValueError(f"<{element.tag}> has two values for {shown(child.tag)}")
    return leaves


def _xml_donor(entry: Element) -> Keyed:
    donor = _leaves(entry)
    donor["id"] = donor.pop("donor_id", None)
    sources = entry.findall("sources/source")
    if sources:
        donor["sources"] = [paired.text for paired in sources]
    matches = entry.find("matches")
    if matches is not None:
        donor["matches"] = [_leaves(match) for match in matches]
    return donor


def tree_from_xml(source: InputFile, root: Element) -> Keyed:
    """Return the UK tools' XML as keys and values, in the shape of the JSON forms."""
    others: Keyed = {
        child.tag: "".join(child.itertext()) or child.tag for child in root if child.tag != "entry"
    }
    if root.tag != "data" or (others and root.find("entry") is None):
        found = root.tag if root.tag != "data" else next(iter(others))
        raise source.error(f"not a pool: it has {shown(found)}, and no <data> with an <entry>")
    with source.at():
        donors = [_xml_donor(entry) for entry in root.findall("entry")]
        recipients = [_leaves(recipient) for recipient in root.findall("recipients/recipient")]
    for recipient in recipients:
        recipient.setdefault("id", recipient.pop("recip_id", None))
    return others | {"donors": donors, "recipients": recipients}
