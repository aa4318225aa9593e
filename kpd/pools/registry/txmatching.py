"""txmatching's JSON, put in the shape of our own tables of donors and of antibodies."""

import re
from typing import NamedTuple

from kpd.io.cells.input_file import InputFile
from kpd.io.cells.tables import InputTable
from kpd.io.cells.trees import Keyed, load_json
from kpd.io.cells.values import shown

_KEYS_OF_KEP_SOLVER = re.compile(r'(?i)"(matches|outgoing_transplants|sources|paired_recipients)"')
_PAIRING = "related_recipient_medical_id"
_DONOR = {"medical_id": "Donor", "blood_group": "Donor ABO", "hla_typing": "Donor HLA"}
_RECIPIENT = {
    "blood_group": "Recipient ABO",
    "hla_typing": "Recipient HLA",
    "acceptable_blood_groups": "Acceptable blood groups",
}
_ANTIBODY = {"name": "Antibody", "mfi": "MFI", "cutoff": "Cutoff"}


class TxmatchingTables(NamedTuple):
    donors: InputTable
    antibodies: InputTable


def is_txmatching(source: InputFile) -> bool:
    if source.is_workbook or not source.text.lstrip().startswith("{"):
        return False
    has_typings = all(f'"{key}"' in source.text for key in ("medical_id", "hla_typing"))
    return has_typings and not _KEYS_OF_KEP_SOLVER.search(source.text)


def _entries(source: InputFile, value: object, place: str) -> list[Keyed]:
    if not isinstance(value, list) or not all(isinstance(entry, dict) for entry in value):
        raise source.error("expected a list of entries with keys and values", place)
    return value


def _text(value: object) -> str:
    if isinstance(value, list):
        return " ".join(map(_text, value))
    return "" if value is None else str(value).strip()


def _keys(entries: list[Keyed], known: dict[str, str], role: str, *apart: str) -> dict[str, str]:
    """Return the heading for each key. An unknown key becomes a column, and is checked as one."""
    others = {key: f"{role} {key}" for entry in entries for key in entry if key not in apart}
    return known | {key: heading for key, heading in others.items() if key not in known}


def _recipients(source: InputFile, entries: list[Keyed]) -> dict[str, Keyed]:
    by_id: dict[str, Keyed] = {}
    for position, entry in enumerate(entries, 1):
        name = _text(entry.get("medical_id"))
        if by_id.setdefault(name, entry) is not entry:
            raise source.error(f"the id {shown(name)} is repeated", f"recipient number {position}")
    return by_id


def _donor_table(
    source: InputFile, donors: list[Keyed], recipients: dict[str, Keyed]
) -> InputTable:
    donor_keys = _keys(donors, _DONOR | {_PAIRING: "Recipient"}, "Donor", "donor_type")
    apart = ("medical_id", "hla_antibodies")
    recipient_keys = _keys(list(recipients.values()), _RECIPIENT, "Recipient", *apart)
    header = [*donor_keys.values(), *recipient_keys.values()]
    table = InputTable(source, "", ",", "", 0, header, [], row_word="donor number")
    for position, donor in enumerate(donors, 1):
        name = _text(donor.get(_PAIRING))
        if name and name not in recipients:
            raise source.error(f"recipient {shown(name)} is unknown", table.place(position))
        if not name and donor.get("donor_type") == "DONOR":
            raise source.error(
                "the recipient of this paired donor is missing", table.place(position)
            )
        recipient = recipients[name] if name else {}
        cells = [_text(donor.get(key)) for key in donor_keys]
        cells += [_text(recipient.get(key)) for key in recipient_keys]
        table.cells.append((position, cells))
    return table


def _antibody_table(
    source: InputFile, recipients: dict[str, Keyed], paired: set[str]
) -> InputTable:
    table = InputTable(source, "", ",", "", 0, [], [], row_word="recipient number")
    rows = []
    for position, (name, recipient) in enumerate(recipients.items(), 1):
        if name not in paired:
            source.warn("left out, having no paired donor", table.place(position))
            continue
        place = table.place(position, "hla_antibodies")
        for antibody in _entries(source, recipient.get("hla_antibodies"), place) or [{"name": ""}]:
            if "name" not in antibody:
                raise source.error("an antibody has no name", place)
            rows.append((position, name, antibody))
    keys = _keys([antibody for _, _, antibody in rows], _ANTIBODY, "Bead")
    table.header = ["Recipient", *keys.values()]
    for position, name, antibody in rows:
        table.cells.append((position, [name, *(_text(antibody.get(key)) for key in keys)]))
    return table


def txmatching_tables(source: InputFile) -> TxmatchingTables:
    root = load_json(source)
    donors = _entries(source, root.get("donors"), "donors")
    recipients = _recipients(source, _entries(source, root.get("recipients"), "recipients"))
    paired = {_text(donor.get(_PAIRING)) for donor in donors}
    return TxmatchingTables(
        _donor_table(source, donors, recipients), _antibody_table(source, recipients, paired)
    )
