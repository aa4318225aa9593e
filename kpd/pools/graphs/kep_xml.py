"""The XML format of the UK tools, put in the shape of the JSON forms."""

from xml.etree.ElementTree import Element

from kpd.io.cells.input_file import InputFile
from kpd.io.cells.trees import Keyed
from kpd.io.cells.values import shown


def _leaves(element: Element) -> Keyed:
    """An element's attributes and children. A child with children of its own gives their text."""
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
    """The same shape as the JSON forms."""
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
