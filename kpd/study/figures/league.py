"""The figures of the league of policies."""

from functools import partial
from statistics import median_high

from kpd.io.figures import GREY, level, panels, style
from kpd.io.words import in_a_sentence, listed
from kpd.measures.columns import measure
from kpd.measures.results import CaseResult
from kpd.study.figures.axes import Canvas, Finding, curve, grouped, legend, point
from kpd.study.paper.evidence import gain_over_kpd
from kpd.study.report.league import entrant
from kpd.study.report.standings import room

_fairness = partial(measure, name="egalitarian")


def league(canvas: Canvas) -> Finding:
    """Draw each policy's transplants against its fairness, with the hindsight bound."""
    by_setting = grouped(canvas.cases("league"), lambda outcome: outcome.label)
    figure, made = panels(len(by_setting), 2, 3.4, sharey=True)
    for axes, (label, cases) in zip(made, by_setting.items(), strict=True):
        for outcome in cases:
            x, x_margin = point(outcome, gain_over_kpd)
            y, y_margin = point(outcome, _fairness)
            look = canvas.look(outcome)
            look["label"] = entrant(outcome)
            if outcome.settings.matching.objective:
                look["markerfacecolor"] = "white"
            axes.errorbar(x, y, y_margin, x_margin, ls="", ms=5, lw=1, **look)
        bound, _ = point(cases[0], room)
        axes.axvline(bound, color=GREY, ls="--", label="Hindsight bound")
        level(axes, x=0, y=1)
        axes.set(title=label, xlabel="Change from KPD in transplants (%)")
    made[0].set_ylabel("Egalitarian fairness (KPD = 1)")
    legend(figure, made)
    first = next(iter(by_setting.values()))
    best = max(first, key=lambda outcome: gain_over_kpd(outcome)[0])
    sentence = (
        f"{in_a_sentence(entrant(best))} leads, with "
        f"{canvas.say.percent(gain_over_kpd(best), 'transplants')}"
    )
    return Finding(figure, sentence, first)


def _failures(outcome: CaseResult) -> float:
    return 100 * outcome.settings.programme.failure_probability


def league_failures(canvas: Canvas) -> Finding:
    """Draw the gain from the objective `expected` against the rate of failure."""
    shown = canvas.cases("league_failures")
    by_span = grouped(shown, lambda outcome: outcome.label)
    figure, (axes,) = panels(1, 1, 3)
    middle = median_high(map(_failures, shown))
    gains = []
    for index, (label, cases) in enumerate(by_span.items()):
        curve(axes, cases, _failures, gain_over_kpd, label=label, **style(index))
        gains += [
            f"{canvas.say.percent(gain_over_kpd(outcome), 'transplants')} {label.lower()}"
            for outcome in cases
            if _failures(outcome) == middle
        ]
    level(axes, y=0)
    axes.set(xlabel="Selected transplants that fail (%)", ylabel="Change in transplants (%)")
    legend(figure, [axes])
    sentence = f"When {middle:g}% fail, allowing for that gives {listed(gains)}"
    return Finding(figure, sentence, shown)
