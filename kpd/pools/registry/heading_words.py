"""The words of a heading, whatever synonyms a hospital uses."""

from collections.abc import Mapping
from functools import lru_cache

from kpd.io.cells.input_file import label_key
from kpd.io.cells.tables import words

_SYNONYMS = {
    word: meaning
    for meaning, spellings in {
        "recipient": "patient candidate recip pt pat rec rcpt recipt cand r recipients patients",
        "donor": "don dnr d ld donors",
        "group": "abo bg bt type bloodgroup bloodtype blood grp gp",
        "": "id paired percent pct years yrs of on living result is current",
        "cpra": "pra vpra crf",
        "score": "weight",
        "mismatches": "mismatch mm",
        "prior": "previous",
        "crossmatch": "xm cxm xmatch vxm fcxm fxm",
        "compatible": "compatibility compat",
        "altruist": "altruistic ndd ndad nondirected",
    }.items()
    for word in spellings.split()
}


@lru_cache(maxsize=8192)  # the search for a header tries the same cells many times
def _standard_words(text: str) -> frozenset[str]:
    return frozenset(_SYNONYMS.get(word, word) for word in words(text)) - {""}


def heading_words(heading: str) -> frozenset[str]:
    return _standard_words(str(heading))  # a plain copy, so that the cache holds on to no table


def meant_headings(header: list[str], given: Mapping[str, str]) -> list[str]:
    """Return the header, with each heading that the user has mapped replaced by its meaning."""
    mapped = {label_key(heading): name for heading, name in given.items()}
    return [
        mapped.get(label_key(heading) or f"column {number}", heading)
        for number, heading in enumerate(header, 1)
    ]
