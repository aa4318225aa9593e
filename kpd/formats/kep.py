"""The JSON, YAML and XML formats of kep_solver and the UK tools."""

import json
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from kpd.formats.builder import Fields, PoolBuilder
from kpd.formats.source import Source
from kpd.formats.values import blood_group, identifier, number, shown, within
from kpd.model.people import Group, Pool

Entry = dict[str, Any]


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


def read_kep(source: Source, tree: object, is_json: bool) -> Pool:
    try:
        root = _entry(tree)
        if "data" not in root and "donors" not in root:
            raise ValueError("not a pool: it has neither `data` nor `donors`")
        schema = number(root.get("schema", "1"), "schema")
        if schema not in (1, 2, 3):
            raise ValueError(f"schema {schema:g} is unknown; 1, 2 and 3 are read")
    except ValueError as error:
        raise source.error(error) from None
    donors = _people(source, root.get("donors", root.get("data")), "donor")
    recipients = _people(source, root.get("recipients") or {}, "recipient")
    unit = source.reading.cpra_unit or ("percent" if is_json and schema > 1 else "fraction")
    whole_cpra = 100 if unit == "percent" else 1
    pool, place = PoolBuilder(), ""
    try:
        for name, entry in donors.items():
            place = f"donor {shown(name)}"
            paired = _list(entry, "sources", "paired_recipients", "recipients")
            if len(paired) > 1:
                raise ValueError("a donor has at most one paired recipient")
            patient = identifier(paired[0], "recipient") if paired else None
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
        for name, entry in donors.items():
            for position, value in enumerate(_list(entry, "matches", "outgoing_transplants"), 1):
                place = f"donor {shown(name)}, match {position}"
                arc = _entry(value)
                patient = identifier(_first(arc, "recipient", "recipient_id"), "recipient")
                if patient in pool.patients or patient not in recipients:
                    pool.add_arc(name, patient, number(arc.get("score"), "score"))
    except ValueError as error:
        raise source.error(error, place) from None
    if not source.reading.cpra_unit and unit == "percent" and 0 < max(cpras, default=0) <= 0.01:
        source.warn("no cPRA is above 1%; if they are fractions, use --cpra-unit fraction")
    has_arcs = any("matches" in e or "outgoing_transplants" in e for e in donors.values())
    return pool.build(source, has_arcs or not donors)


def _leaves(element: Element) -> Entry:
    return {child.tag: (child.text or "").strip() for child in element if not len(child)}


def tree_from_xml(source: Source, root: Element) -> Entry:
    """The same shape as the JSON forms."""

    def donors() -> Iterator[Entry]:
        for entry in root.findall("entry"):
            donor = _leaves(entry) | {"id": entry.get("donor_id")}
            donor["sources"] = [paired.text for paired in entry.findall("sources/source")]
            if entry.find("matches") is not None:
                donor["matches"] = [_leaves(match) for match in entry.findall("matches/match")]
            yield donor

    if root.tag != "data":
        raise source.error(f"not a pool: the root is {shown(root.tag)}, not 'data'")
    recipients = [
        {key.lower(): value for key, value in recipient.attrib.items()}
        | _leaves(recipient)
        | {"id": recipient.get("recip_id", recipient.get("id"))}
        for recipient in root.findall("recipients/recipient")
    ]
    return {"donors": list(donors()), "recipients": recipients}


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
