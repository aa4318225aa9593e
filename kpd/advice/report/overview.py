"""The sentences and the table in which the study's report compares its programmes."""

from statistics import mean

from kpd.advice.records import Advice, Range, Validation
from kpd.advice.report import words
from kpd.advice.report.validation import TOO_FEW
from kpd.advice.trials import EFFECTS
from kpd.io.tables import Cell, Table
from kpd.io.words import in_a_sentence, listed, number


def _by_unit(advices: list[Advice]) -> dict[str, dict[int, Range]]:
    """Return the gains per unit, by unit and then by programme. The largest mean comes first."""
    found: dict[str, dict[int, Range]] = {}
    for place, advice in enumerate(advices):
        for lever, each in words.by_unit(advice.levers):
            found.setdefault(lever.unit, {})[place] = each
    order = sorted(found, key=lambda unit: -mean(each.median for each in found[unit].values()))
    return {unit: found[unit] for unit in order}


def leaders(advices: list[Advice]) -> str:
    """Return a heading with the two largest gains per unit, and their span over the programmes."""
    if not words.can_rank(*advices):
        return TOO_FEW
    gains = []
    for unit, found in list(_by_unit(advices).items())[:2]:
        medians = sorted(each.median for each in found.values())
        ends = dict.fromkeys(number(end, 2) for end in (medians[0], medians[-1]))
        gains.append(f"each added {unit} gives {' to '.join(ends)} net kidneys")
    if not gains:
        return "No change that brings more donors or pairs was tried"
    return f"On average, {', and '.join(gains)}, depending on the programme"


def units_table(advices: list[Advice]) -> Table:
    """Return the gains per unit, with a row for each unit and a column for each programme."""
    headings = {"unit": "Mean net kidneys for each"}
    headings |= {f"programme {place}": advice.title for place, advice in enumerate(advices)}
    rows = []
    for unit, found in _by_unit(advices).items():
        cells = {f"programme {n}": words.spanned(found.get(n), 2) for n in range(len(advices))}
        rows.append(dict[str, Cell](unit=unit.capitalize(), **cells))
    return Table("units", "", headings, rows)


def untested_units(advices: list[Advice], validations: list[Validation]) -> str:
    """Say which changes in the table of units no published figure tests."""
    tested = {check.figure.lever for each in validations for check in each.checks}
    counted = [lever for advice in advices for lever, _ in words.by_unit(advice.levers)]
    titles = {in_a_sentence(lever.title) for lever in counted if lever.id not in tested}
    if not titles:
        return ""
    return f"No published figure tests the gain from {listed(sorted(titles), 'or')}."


def losers(advice: Advice) -> str:
    """Return a sentence for each change that clearly lowers some patients' share transplanted."""
    if not words.can_rank(advice):
        return f"{TOO_FEW}."
    classes = {column: who for column, who in EFFECTS.items() if column != "wait_all"}
    sentences = []
    for lever in advice.ranked:
        losses = []
        for column, who in classes.items():
            effect = lever.effects[column]
            if effect and effect.direction < 0:
                losses.append(f"{number(-effect.median)} points for {who[0].lower()}{who[1:]}")
        if losses:
            title = in_a_sentence(lever.title)
            sentences.append(f"{title} lowers the share transplanted by {listed(losses)}.")
    return " ".join(sentences) or "No change that was tried there has so clear a loss."


def ranking_title(advices: list[Advice]) -> str:
    if not words.can_rank(*advices):
        return TOO_FEW
    levers = [lever for advice in advices for lever in advice.levers]
    tried = len({lever.id for lever in levers})
    sure = tried - len({lever.id for lever in levers if lever.gain.direction <= 0})
    return f"In the model, {sure} of {tried} changes clearly gain wherever they were tried"


def sizes(advices: list[Advice]) -> dict[str, str]:
    """Return each lever's size in words, by its title."""
    return {lever.title: lever.size for advice in advices for lever in advice.ranked}
