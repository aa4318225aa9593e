"""How well the model fits real programmes: the sentences and the tables."""

from collections import Counter
from collections.abc import Iterable

from kpd.advice.records import FEWEST_SETS, Check, Range, Validation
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
_COLUMNS = "use programme figure published ours second_reading verdict lever source"
_USES_NOTE = (
    "Only an unseen test is evidence for the model. A seen test guided the model's design, though "
    "no rate was fitted to it. A fitted figure is met if our median is within the fit's tolerance. "
    "A second-hand figure is one that we could not verify. The published figures come from "
    "abstracts and summaries, not from the full reports."
)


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


def record(validations: list[Validation]) -> str:
    if not all(map(can_judge, validations)):
        return TOO_FEW
    unseen = checks_of(validations, "unseen")
    if not unseen:
        return "No unseen figure tests the model"
    return f"The model {score(unseen, 'unseen test')}"


def untested(validations: list[Validation]) -> list[str]:
    return [each.preset.title for each in validations if not checks_of([each], "unseen")]


def verdict(validation: Validation) -> str:
    """State one programme's score on each kind of published figure that it has."""
    title = validation.preset.title
    fit = validation.fit
    if not can_judge(validation):
        return f"{title}. With only {len(fit.kept)} settings, no conclusion can be drawn."
    unseen = checks_of([validation], "unseen")
    text = f"{title}: no unseen figure tests the model."
    if unseen:
        text = f"{title}: the model {score(unseen, 'unseen test')}."
    kinds = {"seen": "seen test", "second-hand": "second-hand figure", "fitted": "fitted figure"}
    for kind, what in kinds.items():
        checks = checks_of([validation], kind)
        if checks:
            text += f" It {score(checks, what)}."
    if fit.fitting < len(fit.kept):
        text += f" Only {fit.fitting} of {len(fit.kept)} settings meet all fitted figures at once."
    return text


def ranged(found: Range | None, scale: float = 1) -> ValueRange | None:
    if found is None:
        return None
    return ValueRange(scale * found.median, scale * found.low, scale * found.high)


def _row(validation: Validation, check: Check) -> Row:
    return {
        "use": USES[check.kind],
        "programme": validation.preset.title,
        "figure": check.heading,
        "published": check.figure.value,
        **dict(zip(("ours", "second_reading"), map(ranged, check.readings), strict=False)),
        "verdict": check.verdict.capitalize() if can_judge(validation) else "Too few settings",
        "lever": check.figure.lever,
        "source": check.figure.source,
    }


def validation_table(name: str, caption: str, validations: list[Validation]) -> Table:
    rows = [
        _row(validation, check)
        for kind in USES
        for validation in validations
        for check in checks_of([validation], kind)
    ]
    headings = {column: column.replace("_", " ").capitalize() for column in _COLUMNS.split()}
    notes = [*map(verdict, validations), RULE, _USES_NOTE]
    return Table(name, caption, headings, rows, notes)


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
    notes = [f"{v.preset.title}: {' '.join(v.preset.notes)}" for v in validations if v.preset.notes]
    notes.append("The settings that fit are shown by their median, and a range that holds 90%.")
    return Table(name, "The unknown rates, as fitted", headings, rows, notes)
