"""The JSON, YAML and XML formats of kep_solver and the UK tools."""

import json
import re
from collections.abc import Collection
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from kpd.formats.cells.marks import IGNORE, check_unused
from kpd.formats.cells.source import Source
from kpd.formats.cells.values import blood_group, identifier, number, shown, within, yes_no
from kpd.formats.pools.builder import Fields, PoolBuilder
from kpd.model.people import Group, Pool

Entry = dict[str, Any]
_PAIRING, _ARCS = (
    ("sources", "paired_recipients", "recipients"),
    ("matches", "outgoing_transplants"),
)
_PERSON = {"id", "bloodtype", "bloodgroup", "dage", "age", "cpra", "pra", "properties"}
_KEYS = {
    "the file": {"schema", "data", "donors", "recipients"},
    "donors": {*_PERSON, *_PAIRING, *_ARCS, "altruistic"},
    "recipients": {*_PERSON, "hasbloodcompatibledonor"},
    "matches": {"recipient", "recipient_id", "score"},
}
_HISTORY = {"arrival", "departure", "temporary_departures", "failing_transplants"}


def _entry(value: object) -> Entry:
    if not isinstance(value, dict):
        raise ValueError(f"expected keys and values, not {shown(value)}")
    entry = {key.strip().lower(): item for key, item in value.items()}
    if len(entry) < len(value):
        raise ValueError("a key is repeated in another letter case")
    return entry


def _first(entry: Entry, *keys: str) -> Any:
    return next((entry[key] for key in keys if entry.get(key) not in (None, "")), None)


def _list(entry: Entry, *keys: str) -> list[Any]:
    value = _first(entry, *keys)
    return value if isinstance(value, list) else [] if value is None else [value]


def _people(source: Source, section: object, role: str) -> dict[str, Entry]:
    """Entries by id, from a list or a map."""
    if not isinstance(section, dict | list):
        raise source.error("expected a list or a map", f"{role}s")
    people: dict[str, Entry] = {}
    listed = section.items() if isinstance(section, dict) else ((None, e) for e in section)
    for position, (key, value) in enumerate(listed, 1):
        try:
            entry = _entry({} if value is None else value)
            name = identifier(entry.get("id", key), role)
            if name in people:
                raise ValueError(f"the id {shown(name)} is repeated")
            people[name] = entry
        except ValueError as error:
            raise source.error(error, f"{role} number {position}") from None
    return people


def _fields(entry: Entry, whole_cpra: int) -> Fields:
    fields: Fields = {}
    if (group := _first(entry, "bloodtype", "bloodgroup")) is not None:
        fields["blood_group"] = blood_group(group)
    if (age := _first(entry, "dage", "age")) is not None:
        fields["age"] = within(age, "age", 150)
    if (cpra := _first(entry, "cpra", "pra")) is not None:
        scale = 100 if str(cpra).endswith("%") else whole_cpra
        fields["cpra"] = within(str(cpra).removesuffix("%"), "cPRA", scale) / scale
    return fields


def _check_keys(source: Source, kind: str, entries: Collection[Entry]) -> None:
    """Refuse to drop a key that may change what the file means."""
    waved = {key.lower() for key, name in source.reading.columns.items() if name == IGNORE}
    unknown = sorted(set().union(*entries) - _KEYS[kind] - waved)
    for key in unknown:
        values = [entry[key] for entry in entries if entry.get(key) not in (None, "", [])]
        if values and key in _HISTORY:
            cause = f"`{key}` makes this a programme's history, not one pool; give one round's pool"
            raise source.error(cause, kind)
        try:
            check_unused(key, map(str, values), "key")
        except ValueError as error:
            raise source.error(error, kind) from None
    if unknown and kind != "the file":
        source.warn(f"keys not used: {', '.join(map(shown, unknown[:20]))}", kind)


def _own_recipient(donor: Entry) -> str | None:
    paired = {identifier(name, "recipient") for key in _PAIRING for name in _list(donor, key)}
    if len(paired) > 1:
        raise ValueError("a donor has at most one paired recipient")
    if (flag := _first(donor, "altruistic")) is not None:
        if yes_no(str(flag), "altruistic flag") == bool(paired):
            has = "a" if paired else "no"
            raise ValueError(f"`altruistic` is {flag}, but the donor has {has} recipient; mend one")
    elif not paired:
        for key in donor.keys() - _KEYS["donors"]:
            if re.search("source|recip|patient|pair", key) and donor[key]:
                raise ValueError(f"the key {shown(key)} is not read; name a recipient in `sources`")
    return paired.pop() if paired else None


def _add_plain(pool: PoolBuilder, donor: str, matches: list[Any]) -> bool:
    """All of a donor's matches at once, if each is just a known recipient and a plain score."""
    try:
        patients = np.array([pool.patients[match["recipient"]] for match in matches], np.int64)
        texts = [match["score"] for match in matches]
        plain = "_" not in "".join(texts) and sum(map(len, matches)) == 2 * len(matches)
        scores = np.array([*map(float, texts)])
    except (KeyError, TypeError, ValueError):
        return False
    donors = np.full(len(matches), pool.donors[donor])
    return plain and bool((abs(scores) <= 1e15).all()) and pool.add_arcs(donors, patients, scores)


def read_kep(source: Source, tree: object, is_json: bool) -> Pool:
    try:
        root = _entry(tree)
        if ("data" in root) == ("donors" in root):
            raise ValueError("not a pool: it must have either `data` or `donors`")
        schema = number(root.get("schema", "1"), "schema")
        if schema not in (1, 2, 3):
            raise ValueError(f"schema {schema:g} is unknown; 1, 2 and 3 are read")
    except ValueError as error:
        raise source.error(error) from None
    donors = _people(source, root.get("donors", root.get("data")), "donor")
    recipients = _people(source, root.get("recipients") or {}, "recipient")
    if donors and not any(entry.keys() & _KEYS["donors"] - {"id"} for entry in donors.values()):
        raise source.error("not a pool: no donor has a recipient, a match or a blood group")
    for kind, people in (("donors", donors), ("recipients", recipients), ("the file", {"": root})):
        _check_keys(source, kind, people.values())
    unit = source.reading.cpra_unit or ("percent" if is_json and schema > 1 else "fraction")
    whole_cpra = 100 if unit == "percent" else 1
    pool, place = PoolBuilder(), ""
    try:
        for name, entry in donors.items():
            place = f"donor {shown(name)}"
            patient = _own_recipient(entry)
            if recipients and patient is not None and patient not in recipients:
                raise ValueError(f"recipient {shown(patient)} is unknown; is the file cut off?")
            pool.add_donor(name, patient, _fields(entry, whole_cpra))
        cpras = []
        for name, entry in recipients.items():
            place = f"recipient {shown(name)}"
            fields = _fields(entry, whole_cpra)
            cpras.append(fields.get("cpra", 0))
            if name in pool.patients:
                pool.add_patient(name, fields)
            else:
                source.warn("left out, having no paired donor", place)
        arcs, unpaired = [], set()
        for name, entry in donors.items():
            listed = _list(entry, *_ARCS)
            for position, value in enumerate([] if _add_plain(pool, name, listed) else listed, 1):
                place = f"donor {shown(name)}, match {position}"
                arcs.append(arc := _entry(value))
                patient = identifier(_first(arc, "recipient", "recipient_id"), "recipient")
                if patient in pool.patients or (recipients and patient not in recipients):
                    pool.add_arc(name, patient, number(arc.get("score"), "score"))
                elif not recipients and patient not in unpaired:
                    unpaired.add(patient)
                    source.warn("left out, having no paired donor", f"recipient {shown(patient)}")
    except ValueError as error:
        raise source.error(error, place) from None
    _check_keys(source, "matches", arcs)
    if not source.reading.cpra_unit and unit == "percent" and 0 < max(cpras, default=0) <= 0.01:
        source.warn("no cPRA is above 1%; if they are fractions, use --cpra-unit fraction")
    has_arcs = any("matches" in e or "outgoing_transplants" in e for e in donors.values())
    return pool.build(source, has_arcs or not donors)


def _leaves(element: Element) -> Entry:
    """An element's attributes and children. A child with children of its own gives their text."""
    leaves: Entry = {key.rpartition("}")[2].lower(): v for key, v in element.attrib.items()}
    for child in element:
        text = " ".join("".join(child.itertext()).split() or child.attrib.values())
        if leaves.setdefault(child.tag, text) != text:
            raise ValueError(f"<{element.tag}> has two values for {shown(child.tag)}")
    return leaves


def _xml_donor(entry: Element) -> Entry:
    donor = _leaves(entry)
    donor["id"] = donor.pop("donor_id", None)
    if sources := entry.findall("sources/source"):
        donor["sources"] = [paired.text for paired in sources]
    if (matches := entry.find("matches")) is not None:
        donor["matches"] = [_leaves(match) for match in matches]
    return donor


def tree_from_xml(source: Source, root: Element) -> Entry:
    """The same shape as the JSON forms."""
    others = {e.tag: "".join(e.itertext()) or e.tag for e in root if e.tag != "entry"}
    if root.tag != "data" or (others and root.find("entry") is None):
        found = root.tag if root.tag != "data" else next(iter(others))
        raise source.error(f"not a pool: it has {shown(found)}, and no <data> with an <entry>")
    try:
        donors = [_xml_donor(entry) for entry in root.findall("entry")]
        recipients = [_leaves(recipient) for recipient in root.findall("recipients/recipient")]
    except ValueError as error:
        raise source.error(error) from None
    for recipient in recipients:
        recipient.setdefault("id", recipient.pop("recip_id", None))
    return others | {"donors": donors, "recipients": recipients}


def kep_json_text(pool: Pool) -> str:
    """Schema 3, of a pool with blood groups and cPRA."""
    patients = [str(name) for name in pool.patients.ids]
    donors: list[Entry] = [
        {
            "id": str(name),
            "paired_recipients": [patients[owner]] if owner >= 0 else [],
            "bloodtype": Group(int(group)).name,
            "outgoing_transplants": [],
        }
        for name, owner, group in zip(
            pool.donors.ids, pool.owner, pool.donors.complete("blood_group"), strict=True
        )
    ]
    arcs = zip(pool.arc_donor, pool.arc_patient, pool.arc_fields["score"], strict=True)
    for donor, patient, score in arcs:
        donors[donor]["outgoing_transplants"].append(
            {"recipient": patients[patient], "score": score}
        )
    groups, cpras = pool.patients.complete("blood_group"), pool.patients.complete("cpra")
    recipients = {
        name: {"id": name, "cPRA": 100 * cpra, "bloodtype": Group(int(group)).name}
        for name, group, cpra in zip(patients, groups, cpras, strict=True)
    }
    by_id = {donor["id"]: donor for donor in donors}
    return json.dumps({"schema": 3, "donors": by_id, "recipients": recipients}) + "\n"
