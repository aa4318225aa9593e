"""The sentences and sliders that only the director's page has, and the study's report lacks."""

from typing import Any, NamedTuple

from kpd.advice.figures import Figures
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


def plan(advice: Advice) -> list[LeverResult]:
    """Return the levers that the page recommends at the usual sizes."""
    return [lever for lever in words.leading(advice) if lever.gain.median > 0]


def narrow_lead(advice: Advice) -> str:
    rivals = [in_a_sentence(lever.title) for lever in words.close_rivals(advice)]
    if not (rivals and plan(advice)):
        return ""
    return f"The first has no clear lead over {listed(rivals, 'or')}."


def _leading_gain(advice: Advice) -> Range | None:
    if advice.together:
        return advice.together.gain
    return advice.levers[0].gain if advice.levers else None


def worth_in_words(advice: Advice, worth: Worth) -> str:
    gain = _leading_gain(advice)
    if gain is None or gain.direction <= 0:
        return ""
    return (
        f"A gain of {number(gain.median)} net kidneys is worth about "
        f"{number(gain.median * worth.years, 0)} years of life, and saves about "
        f"{worth.money(gain.median)}."
    )


def projection_name(advice: Advice, projection: Projection) -> str:
    for question in advice.questions:
        if question.id == projection.name:
            return question.title
    if projection is advice.outlook[0]:
        return "As it is"
    return listed([words.labelled(lever) for lever in words.leading(advice)])


def warnings_of(lever: LeverResult) -> list[str]:
    known = track_record().warnings
    return list(dict.fromkeys(known[name] for name in lever.like if name in known))


def evidence(lever: LeverResult) -> str:
    """Say so if the model missed a real test of this lever, or has had none."""
    if warnings_of(lever):
        return "The model missed a real test of this change."
    if lever.id not in track_record().tested:
        return "We have no real figure to test this change."
    return ""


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
    scores = track_record().scores
    if not scores:
        return "The model has not yet been tested on any published figure that it had not seen."
    tests = max(sum(score) for score in scores.values())
    sentences = [f"The model was tested on {tests} published figures that it had not seen."]
    for subject, score in zip(("One of its two forms", "The other"), scores.values(), strict=False):
        verdicts = [f"met {score.met}", f"missed {score.missed}"]
        if score.undecided:
            verdicts.append(f"left {score.undecided} undecided")
        sentences.append(f"{subject} {listed(verdicts)}.")
    return " ".join(sentences)


def _step(usual: float, largest: float) -> float:
    """Return the coarsest step that gives a slider five notches, one of them the usual size."""
    fitting = (step for step in (1, 0.5) if largest >= 5 * step and not usual % step)
    return next(fitting, 0.1)


def slider(advice: Advice, lever: LeverResult) -> dict[str, Any] | None:
    """Return a lever's slider, with its simulated curve in the reader's units, if it has one."""
    sized = (curve for curve in advice.curves if curve.lever == lever.id and curve.usual)
    curve: Curve | None = next(sized, None)
    if curve is None or curve.usual is None:
        return None
    if lever.amount:
        scale, wording = lever.amount / curve.usual, f"{{}} {lever.units}"
    elif curve.is_share:
        scale, wording = 100, f"{curve.dose_name.lower()}: {{}}%"
    else:
        scale, wording = 1, f"{curve.dose_name.lower()}: {{}}"
    exact = scale * curve.usual
    usual = round(exact, 1 if exact < 20 else None)  # as in the lever's brief
    largest = scale * curve.doses[-1].dose
    step = _step(usual, largest)
    return {
        "title": curve.title,
        "wording": wording,
        "usual": {"notch": usual, "size": exact, "title": lever.title, "brief": lever.brief},
        "step": step,
        "most": max(round(int(largest / step + 1e-9) * step, 1), usual, step),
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
