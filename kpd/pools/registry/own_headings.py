"""The heading of a user's own column: whose it is, its field's name, and whether it is a limit.

A field is named as an expression names it: `patient.site`, `donor.site`, or for an arc `distance`.

These headings give less obvious names.

- `Donor weight (kg)`: `donor.weight`, or `donor.weight_kg` if another column gives the same name.
- `Recipient class`, `Recipient 2nd site`: `patient.own_class`, `patient.own_2nd_site`, since the
  name is reserved or starts with a digit.

A heading that looks like a limit is refused unless a limit uses it. To keep the field for a
variant or for Python, name it with `--column 'Max donor BMI=recipient_max_donor_bmi'`.
"""

import keyword
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping

from kpd.people.rules import MAX_DONOR_AGE, MAX_MISMATCHES
from kpd.pools.registry.heading_words import heading_words


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_SIDES = {"recipient": "patient.", "donor": "donor."}
_SHARED_PLACES = _set("centre center site hospital clinic programme program country")
_ONLY_OF_PATIENTS = _set("cpra mfi dialysis")
_OF_A_PLACE = _set("transplant treating name code id")
# These are built-in fields, words of an expression, or columns of `kpd.patients`.
_TAKEN = _set(
    "age blood_group city cpra dialysis_days ebv paired_group prior_donor waited id "
    "max_donor_age max_hla_mismatches failure_chance from_altruist hla_mismatches score "
    "abs donor patient recipient "
    "band chosen exchange_size first_period in_chain last_period number outcome run wait_months"
)
_OF_DONORS = ("donor_", "kidney_")  # with which `kpd.patients` names the donors' fields
_IDENTIFYING = re.compile(
    r"(^|_)(surname|forename|address|(tele)?phone|mobile|e_?mail|mrn|nhs|ssn)(_|$)"
    r"|^((first|last|full|given|family|middle)_?)?names?$"
    r"|^(own|hospital|record|medical_record)_(id|no|number)$"
)
_BRACKETED = re.compile(r"\([^)]*\)|\[[^\]]*\]")

_UPPER_BOUNDS = _set("max maximum maximal limit upper oldest")
_FILLERS = _set("recipient hla acceptable accepted allowed permitted in y yr number no abdr 0 6")
_ACCEPTING = _set("accept accepts")
_LIMITS = _set(
    "limit limits cutoff cut threshold cap ceiling restriction restrictions criteria constraint "
    "constraints requirement requirements preference preferences"
)
_BOUNDS = _LIMITS | _set(
    "max maximum maximal min minimum minimal upper lower oldest youngest only "
    "require requires required prefer prefers preferred"
)
_OF_CARE = _set("contact phone email language interpreter diet dietary name pole limb")
_CHOSEN_BY = _set(  # as `heading_words` has them, in which a weight is a score
    "donor age mismatches eplet eplets bmi gfr egfr score height size kdpi lkdpi "
    "distance travel km miles local ischaemia ischemia cit gap difference"
)
_MINUTES = re.compile(
    r"(?i)((?:ml|per|in|/)[\W_]*|(?:time|isch\w*mia|cit|travel)[\W_]+)min(?![a-z])"
)
_WORDED_BOUND = re.compile(r"\b(not? (older|younger|more|less) than|at (most|least)|up to)\b")
_KIND_OF_DONOR = re.compile(r"\b(expanded|extended|standard) criteria\b")
_RUN_TOGETHER = re.compile(r"(?i)\b(max|min)(donor|hla|age|mismatches)(age|mismatches|bmi)?\b")


def _words(heading: str) -> list[str]:
    """Return a heading's words in lower case and without accents, in any alphabet."""
    letters = unicodedata.normalize("NFKD", heading)
    plain = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _RUN_TOGETHER.sub(r"\1 \2 \3", plain))
    return re.findall(r"[^\W_]+", spaced.lower())


def _meant(heading: str) -> list[str]:
    """Return a heading's words in order, each as its standard synonym.

    Minutes are no minimum, and expanded criteria are a kind of donor.
    """
    text = " ".join(_words(_MINUTES.sub(r"\1", heading)))
    said = _WORDED_BOUND.sub("threshold", _KIND_OF_DONOR.sub("", text)).split()
    return [meaning for word in said for meaning in heading_words(word)]


def own_limit(heading: str) -> str | None:
    """Return the field of a patient's own limit that kpd obeys, if the heading is that of one."""
    meant = _meant(heading)
    if _UPPER_BOUNDS.isdisjoint(meant) or "recipient age" in " ".join(meant):
        return None
    subject = set(meant) - _UPPER_BOUNDS - _FILLERS
    if subject == {"donor", "age"}:
        return MAX_DONOR_AGE
    is_of_mismatches = subject - {"donor"} == {"mismatches"} and meant[0] != "donor"
    return MAX_MISMATCHES if is_of_mismatches else None


def looks_like_limit(heading: str) -> bool:
    """Return whether a heading says what someone accepts, or bounds what a match is chosen by.

    `Max donor BMI` does. `Max cPRA` does not, since it only describes the patient.
    """
    meant = _meant(heading)
    said = set(meant)
    if said & _ACCEPTING:
        return True
    if said & _OF_CARE:
        return False
    if meant[:1] == ["donor"] and not said & _LIMITS:  # the other person is then the recipient
        said = {"donor" if word == "recipient" else word for word in meant[1:]}
    return bool(said & _BOUNDS and said & _CHOSEN_BY)


def is_identifying(field: str) -> bool:
    """Return whether a field, such as patient.surname, tells who someone is."""
    return bool(_IDENTIFYING.search(field.rpartition(".")[2]))


def is_peak_mfi(heading: str) -> bool:
    """Return whether a heading is that of a patient's highest MFI, which rules no donor out."""
    said = heading_words(heading) - {"recipient"}
    return len(said) == 2 and "mfi" in said and bool(said & {"max", "maximum", "peak", "highest"})


def _role(word: str) -> str:
    return "".join(heading_words(word) & {*_SIDES, "pair"})


def _split(heading: str) -> tuple[str, list[str]]:
    """Return the role with which a heading starts or ends, if any, and its other words."""
    said = _words(heading)
    if said[:1] in (["living"], ["paired"]) and "".join(map(_role, said[1:2])):
        said = said[1:]
    if len(said) > 1 and _role(said[0]):
        return _role(said[0]), said[2:] if said[1] == "s" and said[2:] else said[1:]
    if len(said) > 1 and said[-1] in ("donor", "recipient", "patient", "candidate", "pair"):
        rest = re.sub(r" of( the)?$", "", " ".join(said[:-1])).split()
        if rest[-1] not in ("to", "with", "from", "for", "by"):
            return _role(said[-1]), rest
    return "", said


def _owner(heading: str) -> tuple[str, list[str]]:
    """Return the role of whoever a column is about, and the words of its field's name."""
    role, rest = _split(heading)
    if not looks_like_limit(heading):
        is_place = set(rest) & _SHARED_PLACES and set(rest) <= _SHARED_PLACES | _OF_A_PLACE
        if not role and _ONLY_OF_PATIENTS.intersection(_meant(heading)):
            return "recipient", rest
        return role or ("pair" if is_place else ""), rest
    is_donors = role == "donor" and (
        rest[0] in _BOUNDS | _ACCEPTING or "recipient" in _meant(heading)
    )
    if role == "recipient" or (is_donors and _role(_words(heading)[0])):
        return role, rest
    return "recipient", _words(heading)


def names_own_field(name: str) -> bool:
    """Return whether a name that --column gives, such as donor_site, is that of a field."""
    return bool(own_limit(name) or _split(name)[0])


def _choices(heading: str, place: int, of_arcs: bool) -> tuple[str, list[str]]:
    """Return a column's role, and the names that it may have, with the shortest first."""
    bare = _BRACKETED.sub(" ", heading)
    role, whole = ("", _words(heading)) if of_arcs else _owner(heading)
    short = full = "_".join(whole)
    if looks_like_limit(bare) == looks_like_limit(heading):
        short = "_".join(_words(bare) if of_arcs else _owner(bare)[1])
    names = [name for name in (short, full, f"own_{full}") if name.isidentifier()]
    free = [name for name in names if name not in _TAKEN and not keyword.iskeyword(name)]
    if own_limit(heading) and not of_arcs:
        role, free = "recipient", [str(own_limit(heading)).removeprefix(_SIDES["recipient"])]
    if not (full and free):
        return role, []
    return role, [*free[: 1 + (short != full)], f"{free[0]}_{place + 1}"]


def field_names(headings: Mapping[int, str], of_arcs: bool) -> dict[int, list[str]]:
    """Return the fields that each column gives, by its place. One with no clear side gives none.

    A name leaves out what is in brackets. Columns that would share a name keep their brackets, or
    else end in their numbers. A pair's column is a field of each side that has none of that name.
    """
    choices = {place: _choices(heading, place, of_arcs) for place, heading in headings.items()}
    wanted = Counter((role, name) for role, names in choices.values() for name in set(names))
    of_donors = _TAKEN | {name for role, name in wanted if role != "recipient"}
    wanted.update(("recipient", each + name) for name in of_donors for each in _OF_DONORS)
    chosen = {}
    for place, (role, names) in choices.items():
        if names and (role or of_arcs):
            chosen[place] = role, next((n for n in names if wanted[role, n] == 1), names[-1])
    fields = {}
    for place, (role, name) in chosen.items():
        sides = [each for each in _SIDES if (each, name) not in chosen.values()]
        fields[place] = [
            _SIDES.get(each, "") + name for each in (sides if role == "pair" else [role])
        ]
    return {place: names for place, names in fields.items() if names}
