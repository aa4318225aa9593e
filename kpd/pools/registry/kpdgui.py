"""KPDGUI's table of nodes, put in the shape of our own table of donors.

A node is a recipient with their donors, or an altruist. People have only names there, so a
recipient's id is the node's, and its donors' ids are the node's with -1, -2 and so on.
"""

from collections import Counter

from kpd.io.cells.finding import Sheets
from kpd.io.cells.marks import yes_no
from kpd.io.cells.tables import InputTable, words
from kpd.io.cells.values import identifier
from kpd.pools.registry.hla_headings import Holds, hla_columns

_ALTRUIST = ("ndd", "bridgealtruisticdonor")
_ANTIBODIES = ("hla1", "hla2", "mfi")


def _squeezed(heading: str) -> str:
    return "".join(words(heading))


def _fit(header: list[str]) -> int:
    known = {"node", "candidatebt", "donorbt", "da1"}
    return len(known) if known <= set(map(_squeezed, header)) else 0


def _our_heading(heading: str) -> str:
    name = _squeezed(heading)
    if name.startswith("includeinmatch"):
        return "Donor active"
    if name.startswith("candidatepra"):
        return "cPRA"
    if name.startswith(_ANTIBODIES):
        return "Unacceptable"
    if name in _ALTRUIST:
        return "Altruist"
    return "Recipient" if name == "node" else heading


def _reshape(table: InputTable) -> None:
    of_recipient = [
        _squeezed(heading).startswith(("node", "candidate", *_ANTIBODIES))
        for heading in table.header
    ]
    header = [_our_heading(heading) for heading in table.header]
    columns = hla_columns(header, table.source.reading.columns)
    of_typing = [column.place for column in columns if column.holds is not Holds.ANTIBODIES]
    donors: Counter[str] = Counter()
    for line, cells in table.cells:
        row = dict(zip(header, cells, strict=True))
        with table.at(line):
            node = identifier(row["Recipient"], "node")
            is_altruist = yes_no(row.get("Altruist", "no"), "altruist mark")
        if is_altruist:  # KPDGUI fills in a recipient who does not exist
            cells[:] = [
                "" if blank else cell for blank, cell in zip(of_recipient, cells, strict=True)
            ]
        for place in of_typing:  # KPDGUI writes NA where there is no second antigen
            if cells[place] == "NA":
                cells[place] = ""
        donors[node] += 1
        cells.append(f"{node}-{donors[node]}")
    table.header = [*header, "Donor"]


def take_kpdgui_tables(sheets: Sheets) -> list[InputTable]:
    tables = sheets.take(_fit)
    for table in tables:
        _reshape(table)
    return tables
