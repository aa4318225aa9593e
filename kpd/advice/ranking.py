"""Ranks the levers and a user's questions over all the parameter sets that fit."""

import warnings

import numpy as np
from scipy.stats import rankdata, t

from kpd.advice.curves import cost_of, curves
from kpd.advice.future import mean_growth
from kpd.advice.levers import ALREADY, Lever, Levers, pairs_a_year
from kpd.advice.posterior import Posterior
from kpd.advice.records import Advice, KeyUnknown, LeftOut, LeverResult, Rates, Together
from kpd.advice.stages import Stage
from kpd.advice.trials import ALTRUISTS, EFFECTS, FORMS, GAIN, OWN_DONOR, TRANSPLANTS, Trials, Tried
from kpd.arrays import Floats


def _explained(rates: Floats, gains: Floats) -> Floats:
    """Return the variance of the gains that each unknown explains, by squared rank correlation.

    Both arguments have a row for each parameter set.
    """
    rate_ranks, gain_ranks = (
        rankdata(each, axis=0) - (len(each) + 1) / 2 for each in (rates, gains)
    )
    scale = np.outer((rate_ranks**2).sum(0), (gain_ranks**2).sum(0))
    squared = (rate_ranks.T @ gain_ranks) ** 2 / np.where(scale > 0, scale, 1)
    return np.asarray((squared * gains.var(0)).sum(1))


def key_unknown(kept: list[Rates], gains: list[Floats]) -> KeyUnknown | None:
    """Return the unknown rate that best explains the spread of these levers' gains.

    The choice is clear if its lead over each other rate, and over zero, passes a jackknife test.
    """
    keys = [key for key in kept[0] if len({rates[key] for rates in kept}) > 1]
    count = len(kept)
    if not (keys and count > 2 and any(map(np.ptp, gains))):
        return None
    values = np.array([[rates[key] for key in keys] for rates in kept])
    outcomes = np.column_stack(gains)
    explained = _explained(values, outcomes)
    first = int(explained.argmax())
    others = ~np.eye(count, dtype=np.bool_)
    estimates = np.array([explained, *(_explained(values[r], outcomes[r]) for r in others)])
    leads = estimates[:, [first]] - estimates
    leads[:, first] = estimates[:, first]
    error = np.sqrt((count - 1) * leads[1:].var(0))
    clear = (leads[0] > t.ppf(0.975, count - 1) * error).all()
    return KeyUnknown(key=keys[first], clear=bool(clear))


_LEADING = 3
_DRAWS = 200


def left_out(trials: Trials) -> list[LeftOut]:
    """Return the levers that the programme rules out, or that no kept parameter set allows."""
    preset = trials.preset
    stated = dict.fromkeys(preset.cannot_use, "The programme cannot use this.")
    stated |= dict.fromkeys(preset.has, ALREADY)
    found = []
    for name, lever in trials.levers.items():
        reasons = [stated.get(name) or lever.obstacle(setup) for setup in trials.setups]
        if all(reasons):
            found.append(LeftOut(id=name, title=lever.title, reason=reasons[0]))
    return found


def open_levers(trials: Trials) -> Levers:
    excluded = {lever.id for lever in left_out(trials)}
    return {name: lever for name, lever in trials.levers.items() if name not in excluded}


def _draws(gain: Posterior, seed: int) -> Floats:
    """Draw values of the gain in each parameter set from its posterior."""
    errors = np.random.default_rng(seed).standard_normal((_DRAWS, len(gain.set_variances)))
    return np.asarray(gain.set_means + errors * np.sqrt(gain.set_variances))


def standing(gain: Posterior, rivals: list[Posterior]) -> tuple[float, float]:
    """Return how often a gain is positive and among the best, and how often it beats the first."""
    own = _draws(gain, 0)[:, gain.known]
    others = [
        own if rival is gain else _draws(rival, place)[:, gain.known]
        for place, rival in enumerate(rivals, 1)
    ]
    better = sum((other > own for other in others), np.zeros(own.shape))
    among_best = (better < _LEADING) & (own > 0)
    return float(among_best.mean()), float((own > others[0]).mean()) if others else 0.0


def _result(
    trials: Trials, name: str, lever: Lever, tried: Tried, rivals: list[Posterior]
) -> LeverResult:
    change, gain = tried
    among_best, beats_first = standing(gain, rivals)
    amount = per_unit = None
    if lever.per:
        amounts = np.array([lever.amount(setup) or np.nan for setup in trials.setups])
        amount = float(np.nanmedian(amounts))
        brought = amounts * mean_growth(trials.setups[0])
        per_unit = trials.posterior(change[GAIN] / brought[:, None]).range()
    forms = FORMS if trials.forms.any() else ()
    return LeverResult(
        id=name,
        title=lever.title,
        size=lever.description.format(lever.size),
        brief=lever.in_brief(amount),
        gain=gain.overall,
        by_form={form: gain.range(place) for place, form in enumerate(forms)},
        luck=gain.monte_carlo_share,
        runs=gain.runs,
        unit=lever.per.one if lever.per else "",
        units=lever.per.many if lever.per else "",
        amount=amount,
        per_unit=per_unit,
        among_best_three=among_best,
        beats_first=beats_first,
        altruists_own=float(np.nanmean(change[ALTRUISTS])),
        could_take_own_donor=float(np.nanmean(change[OWN_DONOR])),
        cost=cost_of(lever, change),
        cost_unit=lever.cost.unit,
        cost_is_size=lever.cost.is_size,
        effects={column: trials.posterior(change[column]).range() for column in EFFECTS},
        like=lever.like or (name,),
    )


def _key_unknown(trials: Trials, leading: list[Tried]) -> KeyUnknown | None:
    """Find the rate to measure. None says which form is right, so each form's mean is taken off."""
    gains = []
    for tried in leading:
        seen = np.nan_to_num(tried.change[GAIN].mean(1))
        form_means = np.bincount(trials.forms, seen) / np.bincount(trials.forms)
        gains.append(seen - form_means[trials.forms])
    kept = [dict(zip(trials.unknowns, row, strict=True)) for row in trials.rates]
    return key_unknown(kept, gains)


def _together(trials: Trials, best: list[LeverResult]) -> Together | None:
    names = [result.id for result in best if result.gain.median > 0]
    if len(names) < 2:
        return None
    plan = [trials.levers[name] for name in names]
    (tried,) = trials.try_each([plan], Stage.TOGETHER)
    return Together(levers=names, gain=tried.gain.overall)


def _answers(trials: Trials, questions: Levers, rivals: list[Posterior]) -> list[LeverResult]:
    plans = [[question] for question in questions.values()]
    found = trials.try_each(plans, Stage.QUESTIONS)
    answers = []
    for (name, question), tried in zip(questions.items(), found, strict=True):
        if not any(np.nan_to_num(values).any() for values in tried.change.values()):
            warnings.warn(
                f"questions.{question.title}: it changed nothing in any run", stacklevel=1
            )
        answers.append(_result(trials, name, question, tried, rivals))
    return answers


def advise_on(trials: Trials, questions: Levers, all_curves: bool = False) -> Advice:
    """Rank the levers and answer the questions, which have no bearing on the levers' results."""
    levers = open_levers(trials)
    found = trials.try_each([[lever] for lever in levers.values()], Stage.LEVERS)
    ordered = sorted(zip(levers, found, strict=True), key=lambda item: -item[1].gain.overall.median)
    tried = dict(ordered)
    rivals = [each.gain for each in tried.values()]
    results = [_result(trials, name, levers[name], each, rivals) for name, each in tried.items()]
    return Advice(
        title=trials.preset.title,
        pairs_per_year=float(np.median([pairs_a_year(setup) for setup in trials.setups])),
        transplants_per_year=trials.today(TRANSPLANTS, Stage.LEVERS),
        net_kidneys_per_year=trials.today(GAIN, Stage.LEVERS),
        settings=len(trials.setups),
        from_today=trials.from_today,
        levers=results,
        left_out=left_out(trials),
        together=_together(trials, results[:_LEADING]),
        curves=curves(trials, results, tried, len(results) if all_curves else _LEADING),
        questions=_answers(trials, questions, rivals),
        key_unknown=_key_unknown(trials, [*tried.values()][: 2 * _LEADING]),
    )
