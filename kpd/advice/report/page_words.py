"""The sentences and sliders that only the director's page has, and the study's report lacks."""

from typing import Any, NamedTuple

from kpd.advice.figures import Figures
from kpd.advice.future import YEARS
from kpd.advice.record_of_tests import track_record
from kpd.advice.records import Advice, Curve, LeverResult, Projection, Range
from kpd.advice.report import words
from kpd.io.words import in_a_sentence, listed, number

_PUBLISHED_YEARS = 7.0  # Held et al. 2016, Am J Transplant 16(3):877
_PUBLISHED_SAVING = 146_000  # the same, and McCormick et al. 2019, JASN 30(8):1349


class Worth(NamedTuple):
    """The years of life and the money that one kidney is worth."""

    years: float
    saving: float
    currency: str
    basis: str  # those two values and their sources, in words

    def money(self, kidneys: float) -> str:
        """Return the saving from so many kidneys, to two significant figures."""
        rounded = float(f"{kidneys * self.saving:.2g}")
        return f"{number(rounded, 0)} {self.currency}".strip()


def worth_of(figures: Figures) -> Worth:
    years, saving = figures.life_years_per_kidney, figures.saving_per_kidney
    currency = "US dollars" if saving is None else figures.currency
    sources = ["published for the US" if each is None else "yours" for each in (years, saving)]
    years = _PUBLISHED_YEARS if years is None else years
    saving = _PUBLISHED_SAVING if saving is None else saving
    money = f"{saving:,.0f} {currency}".strip()
    if sources[0] == sources[1]:
        basis = f"{years:g} years and {money} a kidney (both {sources[0]})"
    else:
        basis = f"{years:g} years ({sources[0]}) and {money} ({sources[1]}) a kidney"
    return Worth(years, saving, currency, basis)


def _leading_gain(advice: Advice) -> Range | None:
    if advice.together:
        return advice.together.gain
    return advice.levers[0].gain if advice.levers else None


def worth_in_words(advice: Advice, worth: Worth) -> str:
    gain = _leading_gain(advice)
    if gain is None or gain.direction <= 0:
        return ""
    return (
        f"Each year of that is worth about {number(gain.median * worth.years, 0)} years of "
        f"life, and saves about {worth.money(gain.median)}. This is a plain multiplication, by "
        f"{worth.basis}. What the changes cost is not taken off."
    )


def projection_name(advice: Advice, projection: Projection) -> str:
    for question in advice.questions:
        if question.id == projection.name:
            return question.title
    if projection is advice.outlook[0]:
        return "As it is"
    return listed([words.labelled(lever) for lever in words.leading(advice)])


def next_years(advice: Advice) -> str:
    def total(projection: Projection) -> str:
        return number(sum(year.median for year in projection.transplants if year), 0)

    today, *others = advice.outlook
    text = f"As it is, paired patients get about {total(today)} transplants in {YEARS} years."
    if advice.levers and others:
        which = "those changes" if advice.together else words.named(advice.levers[0])
        text += f" With {which} from today, they get about {total(others[0])}."
        if others[0].gain:
            net = words.spanned(others[0].gain, 0)
            text += f" In net kidneys, which leave some of those out, the gain is {net}."
    return text


def warnings_of(lever: LeverResult) -> list[str]:
    known = track_record().warnings
    return list(dict.fromkeys(known[name] for name in lever.like if name in known))


def caution(advice: Advice) -> str:
    """Say which of the leading changes missed a real test, and which have had none."""
    leading = words.leading(advice)
    missed = [in_a_sentence(each.title) for each in leading if warnings_of(each)]
    tested = track_record().tested
    untested = [in_a_sentence(each.title) for each in leading if each.id not in tested]
    sentences = [f"The model missed a real test of {listed(missed)}."] if missed else []
    if untested:
        sentences.append(f"We have no real figure to test {listed(untested)}.")
    return " ".join(sentences)


def track_record_in_words() -> str:
    record = track_record()
    tests = record.met + record.missed + record.undecided
    if not tests:
        return "The model has not yet been tested on any published figure that it had not seen."
    text = (
        f"The model was tested on {tests} published figures of real programmes that it had not "
        f"seen. It met {record.met} and missed {record.missed}"
    )
    if record.undecided:
        text += f", and {record.undecided} could not be decided"
    return f"{text}."


def slider(advice: Advice, lever: LeverResult) -> dict[str, Any] | None:
    """Return a lever's slider, with its simulated curve in the reader's units, if it has one."""
    sized = (curve for curve in advice.curves if curve.lever == lever.id and curve.usual)
    curve: Curve | None = next(sized, None)
    if curve is None or curve.usual is None:
        return None
    if lever.amount:
        scale, label, after = lever.amount / curve.usual, lever.units, f" {lever.units}"
    elif curve.is_share:
        scale, label, after = 100, curve.dose_name, "%"
    else:
        scale, label, after = 1, curve.dose_name, ""
    largest = scale * curve.doses[-1].dose
    step = 1 if largest >= 5 else 0.1
    return {
        "label": label,
        "before": "" if lever.amount else f"{curve.dose_name.lower()}: ",
        "after": after,
        "usual": round(scale * curve.usual, 1),
        "step": step,
        "most": round(int(largest / step + 1e-9) * step, 1),
        "title": curve.title,
        "cost_unit": "" if lever.cost is None else lever.cost_unit,
        "points": [
            {
                "size": scale * point.dose,
                **dict(point.gain),
                "cost": point.cost,
                "own_donor": point.could_take_own_donor,
            }
            for point in curve.doses
        ],
    }
