"""The figures on other priorities, and on who waits."""

from functools import partial

import numpy as np

from kpd.io.figures import COLOURS, panels
from kpd.io.words import in_a_sentence
from kpd.measures import classes
from kpd.measures.columns import measure
from kpd.measures.results import CaseResult, NotRun
from kpd.measures.waiting import share_transplanted
from kpd.study.figures.axes import MATCHED, Canvas, Finding, bars, grouped, legend, point, shade
from kpd.study.report.programmes import GAIN, ranked_levers

_worst_change = partial(measure, name="worst_change")


def _is_not_kpd(outcome: CaseResult) -> bool:
    return (outcome.rule, outcome.weight) != ("kpd", 0)


def _worst_class(outcome: CaseResult) -> str:
    names = [label for kind in classes.MAIN for label in classes.labels(outcome, kind)]
    worst = names[np.nanargmin(classes.changes(outcome)[0])]
    return worst.replace("Group ", "group\N{NO-BREAK SPACE}")


def losers(canvas: Canvas) -> Finding:
    """Draw each policy's largest loss in any class of patient, at any length of run."""
    by_name = grouped(canvas.cases("horizon", _is_not_kpd), lambda o: o.name)
    worst = [min(cases, key=lambda o: _worst_change(o)[0]) for cases in by_name.values()]
    worst.sort(key=lambda outcome: -_worst_change(outcome)[0])
    figure, (axes,) = panels(1, 1, 3)
    rows = {f"{o.name} ({_worst_class(o)})": point(o, _worst_change) for o in worst}
    bars(axes, rows, COLOURS[1])
    axes.set_xlabel("Change from KPD in the share of them transplanted (points)")
    axes.set_ylabel("Policy (and the patients who fare worst)")
    sentence = (
        f"{in_a_sentence(worst[0].name)} is gentlest to those who fare worst, at "
        f"{canvas.say.number(_worst_change(worst[0]), 1)} points"
    )
    return Finding(figure, sentence, worst)


def _kpd_or_first(canvas: Canvas) -> CaseResult:
    return min(canvas.cases("queue_composition"), key=_is_not_kpd)


def waiting(canvas: Canvas) -> Finding:
    """Draw the share transplanted against the time waited, for each cPRA band."""
    outcome = _kpd_or_first(canvas)
    shares = 100 * share_transplanted(outcome.case.spells)
    programme = outcome.settings.programme
    months = np.arange(shares.shape[1]) * programme.period_months + programme.surgery_months
    figure, (axes,) = panels(1, 1, 3)
    every = max(1, len(months) // 5)
    for band, label in enumerate(outcome.band_labels):
        look = shade(band, len(shares))
        axes.step(months / 12, shares[band], where="post", label=label, markevery=every, **look)
    axes.set(xlabel="Time waited (years)", ylabel=MATCHED, ylim=(0, 100))
    legend(figure, [axes], "cPRA")
    moment = np.abs(months - 24).argmin()
    if np.isnan(shares[:, moment]).all():
        raise NotRun
    least, most = (
        f"{shares[band, moment]:.0f}% of those with a cPRA of {outcome.band_labels[band]}"
        for band in (np.nanargmin(shares[:, moment]), np.nanargmax(shares[:, moment]))
    )
    sentence = f"Within {months[moment]:g} months, {outcome.name} transplants {least}, and {most}"
    return Finding(figure, sentence, [outcome])


def pool_over_time(canvas: Canvas) -> Finding:
    """Draw the size of the pool over time, by cPRA band."""
    outcome = _kpd_or_first(canvas)
    pool = np.array(outcome.case.pool)
    years = np.arange(len(pool)) * outcome.settings.programme.period_months / 12
    colours = [shade(band, pool.shape[1])["color"] for band in range(pool.shape[1])]
    figure, (axes,) = panels(1, 1, 3)
    axes.stackplot(years, pool.T, colors=colours, labels=outcome.band_labels)
    axes.set(xlabel="Time (years)", ylabel="Pairs who are waiting")
    figure.legend(loc="outside right center", title="cPRA", reverse=True)
    sizes = pool.sum(1)
    sentence = (
        f"Under {outcome.name}, the pool goes from {sizes[0]:.0f} to {sizes[-1]:.0f} pairs "
        f"in {years[-1]:.2g} years"
    )
    return Finding(figure, sentence, [outcome])


def levers(canvas: Canvas) -> Finding:
    """Draw the gains from the levers that a config gives as grids."""
    ranked = ranked_levers(canvas.results.select("levers"))
    tried = [lever for cases in ranked.values() for lever in cases]
    if not tried:
        raise NotRun
    gain = partial(measure, name=GAIN)
    figure, made = panels(len(ranked), 2, 3.6)
    for axes, (programme, cases) in zip(made, ranked.items(), strict=True):
        bars(axes, {lever.label or lever.name: point(lever, gain) for lever in cases}, COLOURS[0])
        axes.set(title=programme, xlabel="Net kidneys per 100 new pairs")
    best = max(tried, key=lambda lever: gain(lever)[0])
    sentence = (
        f"The best change, {in_a_sentence(best.label or best.name)}, gives "
        f"{canvas.say.more(gain(best), 'net kidneys')} per 100 new pairs"
    )
    return Finding(figure, sentence, tried)
