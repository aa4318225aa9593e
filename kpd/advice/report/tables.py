"""The study's tables on real programmes: what would help in each.

These are their rows, as in CSV. `study/report/advice_parts.py` chooses what is printed.
"""

import math

from kpd.advice.records import Advice, LeverResult
from kpd.advice.report import words
from kpd.advice.report.validation import ranged
from kpd.advice.trials import EFFECTS, FORMS
from kpd.io.tables import Estimate, Row, Table

FORMS_NOTE = (
    "Real pools have fewer possible transplants than blood groups and antibodies allow. In one "
    "form of the model, that is because each patient has lasting criteria, such as on a donor's "
    "age. In the other, possible transplants are lost at random. Each form is fitted on its own."
)
OWN_DONOR = (
    "Some patients who are willing to cross blood groups could take their own donor's kidney. "
    "They need no exchange, so they are counted apart, as patients a year."
)


def _ranked_row(advice: Advice, rank: int, lever: LeverResult) -> Row:
    percent_per_kidney = advice.percent(1)
    own_donor = words.own_donor(lever)
    return {
        "programme": advice.title,
        "rank": rank,
        "lever": lever.title,
        "size": lever.brief,
        "per_unit": ranged(lever.per_unit),
        "kidneys_per_year": ranged(lever.gain),
        "percent": ranged(lever.gain, percent_per_kidney) if percent_per_kidney else None,
        "kidneys_per_100": ranged(lever.gain, 100 / (advice.pairs_per_year or math.inf)),
        "could_take_own_donor": Estimate(own_donor) if own_donor else None,
        "among_best_three": round(100 * lever.among_best_three),
        "cost": words.cost(lever),
    }


def ranking_table(name: str, caption: str, advices: list[Advice]) -> Table:
    rows = [
        _ranked_row(advice, rank, lever)
        for advice in advices
        for rank, lever in enumerate(advice.ranked, 1)
    ]
    headings = {"programme": "Programme", "rank": "Rank", "lever": "Lever", "size": "Size"}
    headings |= {"per_unit": "Mean net kidneys for each", "kidneys_per_year": "Net kidneys a year"}
    headings |= {"percent": "As % of today's net kidneys", "kidneys_per_100": "Per 100 new pairs"}
    headings["could_take_own_donor"] = "Could take their own donor's kidney"
    headings |= {"among_best_three": "Among the best three, %", "cost": "Cost"}
    return Table(name, caption, headings, rows)


def forms_table(name: str, advices: list[Advice], leading: int | None = None) -> Table:
    """Return the gains under each form of the model, for all levers or the `leading` best."""
    rows: list[Row] = []
    for advice in advices:
        for lever in advice.ranked[:leading]:
            row: Row = {"programme": advice.title, "lever": words.labelled(lever)}
            row |= {form: ranged(lever.by_form.get(form)) for form in FORMS}
            row["holds"] = words.under_both_forms(lever) if lever.by_form else "One form was fitted"
            rows.append(row | {"luck": round(100 * lever.luck)})
    headings = {"programme": "Programme", "lever": "Lever"} | FORMS
    headings |= {"holds": "What holds", "luck": "Luck left, %"}
    caption = "Net kidneys a year under each form of the model"
    return Table(name, caption, headings, rows)


def effects_table(name: str, advices: list[Advice]) -> Table:
    rows: list[Row] = []
    for advice in advices:
        for lever in advice.ranked:
            row: Row = {"programme": advice.title, "lever": lever.title}
            rows.append(row | {column: ranged(lever.effects[column]) for column in EFFECTS})
    headings = {"programme": "Programme", "lever": "Lever"} | EFFECTS
    return Table(name, "Who gains and who loses by each lever", headings, rows)


def doses_table(name: str, advices: list[Advice]) -> Table:
    rows: list[Row] = []
    for advice in advices:
        for curve in advice.curves:
            for point in curve.doses:
                row: Row = {"programme": advice.title, "lever": curve.title}
                row["dose"] = f"{curve.dose_name}: {words.dose(curve, point.dose)}"
                rows.append(row | {"kidneys_per_year": ranged(point.gain)})
    headings = {"programme": "Programme", "lever": "Lever", "dose": "Dose"}
    headings["kidneys_per_year"] = "Net kidneys a year"
    return Table(name, "The leading levers at other doses", headings, rows)
