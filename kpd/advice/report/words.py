"""The sentences about a programme's fit and levers. Each follows from the numbers."""

from kpd.advice.records import Advice, Check, Curve, LeverResult, Range
from kpd.advice.report.unknowns import unknown
from kpd.advice.trials import SETS_PER_FORM
from kpd.io.words import in_a_sentence, listed, number

_CLOSE = 0.25  # the share of parameter sets in which a close rival beats the first lever
MEAN_FOR_EACH = (
    "A gain for each is the mean over all that the change adds at its stated size. It is not the "
    "gain from just one more, since the first few can give more each than the later ones."
)


def spanned(found: Range | None, digits: int = 1) -> str:
    """Return a median with its range, such as "4.2 (1.0 to 6.1)"."""
    if found is None:
        return "–"
    low, median, high = (number(v, digits) for v in (found.low, found.median, found.high))
    return f"{median} ({low} to {high})"


def labelled(lever: LeverResult) -> str:
    """Return a lever's title and size, for a table or a chart."""
    return f"{lever.title} ({lever.brief})" if lever.brief else lever.title


def named(lever: LeverResult) -> str:
    """Return a lever's title and size, for a sentence."""
    return in_a_sentence(lever.title) + (f" ({lever.brief})" if lever.brief else "")


def percent(advice: Advice, kidneys: float) -> str:
    share = advice.percent(kidneys)
    return "–" if share is None else f"{number(share, 0, signed=True)}%"


def by_unit(levers: list[LeverResult]) -> list[tuple[LeverResult, Range]]:
    """Return the levers that add something countable, with their gains per unit, largest first."""
    counted = [(lever, lever.per_unit) for lever in levers if lever.per_unit]
    return sorted(counted, key=lambda each: -each[1].median)


def for_each(advice: Advice) -> str:
    gains = [
        f"{number(each.median, 2)} for each of {lever.brief}"
        for lever, each in by_unit(advice.levers)
    ]
    if not (gains and can_rank(advice)):
        return ""
    return f"On average, the net kidneys gained are {listed(gains)}."


def gain(found: Range) -> str:
    """Return a predicate such as "gives 4.2 more kidneys a year (1.0 to 6.1)"."""
    ends = f"{number(found.low)} to {number(found.high)}"
    if found.direction > 0:
        return f"gives {number(found.median)} more kidneys a year ({ends})"
    if found.direction < 0:
        ends = f"{number(-found.high)} to {number(-found.low)}"
        return f"gives {number(-found.median)} fewer kidneys a year ({ends})"
    change = number(found.median, signed=True)
    return f"makes no sure difference, at {change} kidneys a year ({ends})"


def can_rank(*advices: Advice) -> bool:
    """Return whether enough parameter sets were run to draw a conclusion."""
    return all(advice.settings >= SETS_PER_FORM for advice in advices)


def _too_few(parameter_sets: int) -> str:
    return f"With only {parameter_sets} settings, no conclusion can be drawn."


def _gain_and_percent(advice: Advice, found: Range) -> str:
    if advice.percent(found.median) is None:
        return gain(found)
    return f"{gain(found)}, or {percent(advice, found.median)} on today's net kidneys"


def close_rivals(advice: Advice) -> list[LeverResult]:
    """Return the levers that often beat the first one."""
    return [lever for lever in advice.levers if lever.beats_first >= _CLOSE]


def headline(advice: Advice) -> str:
    if not advice.levers:
        return "No change was left to try."
    if not can_rank(advice):
        return _too_few(advice.settings)
    best = advice.levers[0]
    if best.gain.direction <= 0:
        return (
            "No change is sure to give more kidneys at the size shown. The most promising "
            f"is {named(best)}, which {gain(best.gain)}."
        )
    text = (
        f"Of the standard changes, at the sizes shown, {named(best)} comes first. "
        f"It {_gain_and_percent(advice, best.gain)}."
    )
    rivals = [*map(named, close_rivals(advice))]
    if rivals:
        verb = "each do" if len(rivals) > 1 else "does"
        text += f" But it is close: {listed(rivals)} {verb} better"
        text += " in at least a quarter of the settings."
    return text


def leading(advice: Advice) -> list[LeverResult]:
    """Return the levers that were tried together, or else the best one."""
    if advice.together is None:
        return advice.levers[:1]
    return [lever for lever in advice.levers if lever.id in advice.together.levers]


def together(advice: Advice) -> str:
    if advice.together is None or not can_rank(advice):
        return ""
    levers = leading(advice)
    both = _gain_and_percent(advice, advice.together.gain)
    summed = sum(round(lever.gain.median, 1) for lever in levers)
    return (
        f"Doing {listed([*map(named, levers)])} together {both}. "
        f"Their separate gains add up to {number(summed)}."
    )


def under_both_forms(lever: LeverResult) -> str:
    ranges = [found for found in lever.by_form.values() if found]
    if len(ranges) < 2:
        return "Only one form has it"
    gains = sum(found.direction > 0 for found in ranges)
    if not gains:
        return "A sure gain in neither"
    if gains < len(ranges):
        return "A sure gain in one only"
    overlap = max(found.low for found in ranges) <= min(found.high for found in ranges)
    return "A gain in both" if overlap else "A gain in both, of clearly different sizes"


def what_to_measure(advice: Advice) -> str:
    if not can_rank(advice):
        return _too_few(advice.settings)
    if advice.key_unknown is None:
        return "No unknown rate varied between the settings."
    found = unknown(advice.key_unknown.key)
    text = f"The unknown that matters most is {found.name}."
    if not advice.key_unknown.clear:
        text += " Its lead over the others is not clear, and may be luck."
    return f"{text} {found.to_measure}".strip()


def how_to_use_it(advice: Advice) -> str:
    if advice.key_unknown is None:
        return ""
    key = advice.key_unknown.key
    line = unknown(key).line or f"assume: {{ {key}: VALUE }}"
    return f"Then add the line {in_a_sentence(line)} to your figures, and run kpd advise again."


def _counted_cost(lever: LeverResult) -> str:
    if lever.cost is None or round(lever.cost, 1) <= 0:
        return ""
    return f"{number(lever.cost)} {lever.cost_unit}"


def cost(lever: LeverResult) -> str:
    """Return what a lever costs. A saving is no cost, and nor is its size in other words."""
    if lever.cost_is_size:
        return ""
    return lever.cost_unit.capitalize() if lever.cost is None else _counted_cost(lever)


def size_as_a_count(lever: LeverResult) -> str:
    """Say what a size comes to in this programme, such as the failures to prevent."""
    if lever.amount:
        return "" if lever.brief in lever.size else f"That is {lever.brief}."
    count = _counted_cost(lever) if lever.cost_is_size else ""
    return f"That is {count}." if count else ""


def own_donor(lever: LeverResult) -> float | None:
    """Return the patients a year who would need no exchange, unless that rounds to zero."""
    return lever.could_take_own_donor if round(lever.could_take_own_donor, 1) > 0 else None


def not_counted(lever: LeverResult) -> str:
    if round(lever.altruists_own, 1) > 0:
        return f"The altruists' own {number(lever.altruists_own)} kidneys a year are not counted."
    return ""


def dose(curve: Curve, amount: float) -> str:
    return f"{100 * amount:.3g}%" if curve.is_share else f"{amount:.2g}"


def break_even(curve: Curve) -> str:
    largest = dose(curve, curve.doses[-1].dose)
    at = "" if curve.break_even is None else dose(curve, round(curve.break_even, 2))
    amount = curve.dose_name[0].lower() + curve.dose_name[1:]
    if curve.is_risk:
        if at:
            return f"It stops adding kidneys when the {amount} is about {at}."
        if curve.doses[0].gain.median > 0:
            return f"It still adds kidneys when the {amount} is {largest}."
        return f"It adds no kidneys even when the {amount} is {dose(curve, curve.doses[0].dose)}."
    rival = f"the {number(curve.level)} kidneys a year of the best other change"
    if at:
        return f"It equals {rival} when the {amount} is about {at}."
    return f"It stays below {rival} even when the {amount} is {largest}."


def status(check: Check) -> str:
    return "Fitted" if check.verdict == "met" else "Fitted, but missed"
