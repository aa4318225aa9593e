"""How well the model fits real programmes: the sentences and the tables."""

from collections import Counter
from collections.abc import Iterable

from kpd.advice.fitting import CRITERIA
from kpd.advice.record_of_tests import PREFIXES
from kpd.advice.records import FEWEST_SETS, Check, Range, Validation
from kpd.advice.trials import FORMS
from kpd.io.tables import Row, Table, ValueRange

TOO_FEW = "Too few settings were run for a conclusion"
RULE = (
    "A test is met if the published value lies in the range that holds nine in ten of our runs, "
    "each as long as the real record. Where the source's method is not known we compute two "
    "readings, and the test is undecided if only one meets it."
)
USES = {
    "unseen": "Unseen test",
    "seen": "Seen test",
    "fitted": "Fitted",
    "follows": "Follows from inputs",
    "second-hand": "Second-hand",
}


def can_judge(validation: Validation) -> bool:
    return len(validation.fit.kept) >= FEWEST_SETS


def checks_of(validations: Iterable[Validation], kind: str) -> list[Check]:
    return [check for each in validations for check in each.checks if check.kind == kind]


def score(checks: list[Check], what: str) -> str:
    """Return a predicate such as "meets 3 of 6 unseen tests, misses 2 and leaves 1 undecided"."""
    verdicts = Counter(check.verdict for check in checks)
    noun = what if len(checks) == 1 else f"{what}s"
    parts = [f"meets {verdicts['met']} of {len(checks)} {noun}"]
    if verdicts["undecided"]:
        if verdicts["missed"]:
            parts[0] += f", misses {verdicts['missed']}"
        parts.append(f"leaves {verdicts['undecided']} undecided")
    return " and ".join(parts)


def by_form(validations: list[Validation]) -> dict[str, list[Validation]]:
    """Return the validations under the title of each form, or under "" if there is only one."""
    thinned = [each.thinned for each in validations if each.thinned]
    if not thinned:
        return {"": validations}
    return {FORMS["criteria"]: validations, FORMS["thinned"]: thinned}


def _subject(form: str) -> str:
    return f"{form}, the model" if form else "The model"


def record(validations: list[Validation]) -> str:
    """State each form's score on the unseen tests."""
    if not all(map(can_judge, validations)):
        return TOO_FEW
    if not checks_of(validations, "unseen"):
        return "No unseen figure tests the model"
    sentences = []
    for form, tested in by_form(validations).items():
        unseen = checks_of(filter(can_judge, tested), "unseen")
        found = score(unseen, "unseen test") if unseen else "could not be tested"
        sentences.append(f"{_subject(form)} {found}")
    return ". ".join(sentences)


def untested(validations: list[Validation]) -> list[str]:
    return [each.preset.title for each in validations if not checks_of([each], "unseen")]


def _scores(form: str, validation: Validation) -> list[str]:
    fit = validation.fit
    subject = _subject(form)
    if not can_judge(validation):
        return [f"{subject} has only {len(fit.kept)} settings, so no conclusion can be drawn."]
    unseen = checks_of([validation], "unseen")
    sentences = [f"{subject} {score(unseen, 'unseen test') if unseen else 'has no unseen test'}."]
    kinds = {"seen": "seen test", "second-hand": "second-hand figure", "fitted": "fitted figure"}
    for kind, what in kinds.items():
        checks = checks_of([validation], kind)
        if checks:
            sentences.append(f"It {score(checks, what)}.")
    if fit.fitting < len(fit.kept):
        count = f"{fit.fitting} of {len(fit.kept)}"
        sentences.append(f"Only {count} settings meet all fitted figures at once.")
    return sentences


def verdict(validation: Validation) -> str:
    """State one programme's score on each kind of published figure, in each form of the model."""
    sentences = [f"{validation.preset.title}."]
    for form, (each,) in by_form([validation]).items():
        sentences += _scores(form, each)
    if CRITERIA in validation.preset.fit and not validation.thinned:
        has_criteria = any(rates[CRITERIA] < 1 for rates in validation.fit.kept)
        form = FORMS["criteria" if has_criteria else "thinned"].lower()
        sentences.append(f"Its results are all {form}, since the other form did not fit.")
    return " ".join(sentences)


def ranged(found: Range | None, scale: float = 1) -> ValueRange | None:
    if found is None:
        return None
    return ValueRange(scale * found.median, scale * found.low, scale * found.high)


def _result(validation: Validation, check: Check, prefix: str = "") -> Row:
    verdict = check.verdict.capitalize() if can_judge(validation) else "Too few settings"
    cells: Row = dict(zip(("ours", "second_reading"), map(ranged, check.readings), strict=False))
    cells["verdict"] = verdict
    return {f"{prefix}{column}": cell for column, cell in cells.items()}


def _row(validation: Validation, place: int) -> Row:
    check = validation.checks[place]
    row: Row = {
        "use": USES[check.kind],
        "programme": validation.preset.title,
        "figure": check.heading,
        "published": check.figure.value,
        "lever": check.figure.lever,
        "source": check.figure.source,
    }
    row |= _result(validation, check)
    thinned = validation.thinned
    if thinned:
        row |= _result(thinned, thinned.checks[place], PREFIXES["thinned"])
    return row


def validation_table(name: str, caption: str, validations: list[Validation]) -> Table:
    rows = [
        _row(validation, place)
        for kind in USES
        for validation in validations
        for place, check in enumerate(validation.checks)
        if check.kind == kind
    ]
    headings = {
        column: column.capitalize() for column in ("use", "programme", "figure", "published")
    }
    groups = {}
    for form, prefix in zip(by_form(validations), PREFIXES.values(), strict=False):
        for column in ("ours", "second_reading", "verdict"):
            headings[prefix + column] = column.replace("_", " ").capitalize()
            if form:
                groups[prefix + column] = form
    headings |= {"lever": "Lever", "source": "Source"}
    return Table(name, caption, headings, rows, groups=groups)


def rates_table(name: str, validations: list[Validation]) -> Table:
    rows: list[Row] = []
    for validation in validations:
        for key, (least, most) in validation.preset.fit.items():
            row: Row = {"programme": validation.preset.title, "key": key}
            row |= {"least": least, "most": most, "central": validation.fit.rates[key]}
            row["kept"] = ranged(validation.fit.range_of(key))
            rows.append(row)
    headings = {"programme": "Programme", "key": "Unknown rate", "least": "Least tried"}
    headings |= {"most": "Most tried", "kept": "Settings that fit", "central": "Central setting"}
    return Table(name, "The unknown rates, as fitted", headings, rows)
