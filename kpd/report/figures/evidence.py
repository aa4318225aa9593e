"""The figures behind the findings."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kpd.analysis.classes import GROUPS
from kpd.analysis.measures import RATE, fairness_by_seed
from kpd.analysis.waiting import share_transplanted
from kpd.config.policy import formula
from kpd.model.fairness import RHO
from kpd.report.axes import (
    MATCHED,
    Canvas,
    curve,
    grouped,
    legend,
    level,
    panels,
    point,
    shade,
    title,
)
from kpd.report.markup import show


def waiting(canvas: Canvas) -> Figure:
    cases = canvas.results.cases["queue_composition"]
    figure, made = panels(len(cases), 3, 2.6, sharex=True, sharey=True)
    for axes, outcome in zip(made, cases, strict=True):
        shares = 100 * share_transplanted(outcome.case.spells)
        programme = outcome.settings.programme
        months = np.arange(shares.shape[1]) * programme.period_months + programme.surgery_months
        for band, label in enumerate(outcome.band_labels):
            every = max(1, len(months) // 5)
            look = shade(band, len(shares))
            axes.step(
                months / 12, shares[band], where="post", label=label, markevery=every, ms=4, **look
            )
        axes.set_title(title(outcome), size=9)
    figure.supxlabel("Time waited (years)", size=9)
    figure.supylabel(MATCHED, size=9)
    legend(figure, made, "cPRA")
    return figure


def frontier(canvas: Canvas) -> Figure:
    every = canvas.results.cases["horizon"]
    worthwhile = [o for o in every if point(o, "kidneys_vs_kpd")[0] >= 0] or every
    by_length = grouped(worthwhile, lambda o: o.settings.programme.periods)
    figure, made = panels(len(by_length), 3, sharex=True)
    for axes, (periods, cases) in zip(made, by_length.items(), strict=True):
        level(axes, x=-1, y=0)
        for outcome in cases:
            (x, dx) = point(outcome, "worst_change")
            (y, dy) = point(outcome, "kidneys_vs_kpd")
            axes.errorbar([x], [y], dy, dx, lw=0.8, **canvas.look(outcome))
        axes.set_title(f"{periods} periods")
    figure.supxlabel("Change in match rate of the band or group that fares worst (points)", size=9)
    figure.supylabel("Kidneys more than KPD (per run)", size=9)
    legend(figure, made)
    return figure


def pool_over_time(canvas: Canvas) -> Figure:
    cases = canvas.results.cases["queue_composition"]
    figure, made = panels(len(cases), 3, 2.6, sharex=True, sharey=True)
    for axes, outcome in zip(made, cases, strict=True):
        pool = np.array(outcome.case.pool)
        years = np.arange(len(pool)) * outcome.settings.programme.period_months / 12
        for band, label in enumerate(outcome.band_labels):
            every = max(1, len(pool) // 5)
            look = shade(band, pool.shape[1])
            axes.plot(years, pool[:, band], label=label, markevery=every, ms=4, **look)
        axes.set_title(title(outcome), size=9)
    figure.supxlabel("Time (years)", size=9)
    figure.supylabel("Mean pool (pairs)", size=9)
    legend(figure, made, "cPRA")
    return figure


def weights(canvas: Canvas) -> Figure:
    cases = canvas.results.select("performance", lambda o: formula(o.rule) is not None)
    figure, made = panels(len(cases), 4, 4.2, sharey=True)
    types = [f"{patient}, {donor}" for patient, donor in product(GROUPS, GROUPS)]
    for axes, outcome in zip(made, cases, strict=True):
        assert outcome.case.course
        final = np.array(outcome.case.course.pairs[-1]).reshape(len(types), -1)
        figure.colorbar(axes.imshow(final, cmap="cividis", aspect="auto"), ax=axes)
        axes.set_xticks(range(final.shape[1]), outcome.band_labels, rotation=60)
        axes.set_yticks(range(len(types)), types)
        axes.set_title(title(outcome))
    figure.supxlabel("cPRA band. Colour is the first seed's final weight; the least is 1.", size=9)
    figure.supylabel("Blood group of patient, and of own donor", size=9)
    return figure


def learning(canvas: Canvas) -> Figure:
    cases = canvas.results.select("learning_seeds", lambda o: bool(o.case.trials[0].steps))
    figure, (left, right) = panels(2, 2)
    figure.set_figwidth(10)
    names = []
    for row, outcome in enumerate(cases):
        colour = canvas.look(outcome)["color"]
        averaged = outcome.settings.learning.average
        names.append(title(outcome) + ", averaged" * averaged)
        if outcome.accounting == cases[0].accounting:
            steps = np.mean([trial.steps for trial in outcome.case.trials], 0)
            line = ":" if averaged else "-"
            left.plot(range(1, len(steps) + 1), steps, line, color=colour, label=names[-1])
        score = fairness_by_seed(outcome, RHO["egalitarian"])
        scores = [score(trial)[0] for trial in outcome.trials]
        right.plot(scores, [row] * len(scores), "o", color=colour, alpha=0.55, ms=4)
    left.set(xlabel="Update", ylabel="Mean change of a weight (%)", ylim=0)
    left.xaxis.set_major_locator(MaxNLocator(integer=True))
    if cases:
        left.legend()
    right.set_yticks(range(len(names)), names)
    right.set_xlabel("Egalitarian fairness of each learning seed (KPD = 1)")
    right.invert_yaxis()
    level(right, x=1)
    return figure


def penalty(canvas: Canvas) -> Figure:
    results = canvas.results
    cases = results.select("prices") + results.select("altruist_weights", rule="exp(1)")
    by_name = grouped((o for o in cases if o.weight is not None), lambda o: o.name)
    figure, made = panels(2 * len(by_name), len(by_name), 2.5, sharey="row", sharex="col")
    for top, bottom, (name, group) in zip(
        made, made[len(by_name) :], by_name.items(), strict=False
    ):
        for line in grouped(group, lambda o: o.accounting).values():
            for axes, y in ((top, "match_rate"), (bottom, "penalty_kidneys")):
                curve(axes, line, lambda o: o.weight, y, **canvas.look(line[0]))
        for outcome in [o for o in group if o.case.bounds][:1]:
            value, margin = point(outcome, "hindsight")
            top.axhline(value, color="#555555", lw=1, ls=":", label="Hindsight bound")
            top.axhspan(value - margin, value + margin, color="black", alpha=0.1, lw=0)
        level(bottom, y=0)
        top.set_title(name)
        bottom.set_xlabel("Altruist weight W (the policy's points)")
    for axes, label in zip(made[:: len(by_name) or 1], (MATCHED, "Kidneys gained"), strict=False):
        axes.set_ylabel(label)
    legend(figure, made)
    return figure


def tradeoff(canvas: Canvas) -> Figure:
    cases = {o.name: o for e in ("performance", "tuned") for o in canvas.results.select(e)}
    figure, (axes,) = panels(1, 1, 5)
    level(axes, x=1, y=0)
    figure.set_figwidth(10)
    for outcome in cases.values():
        (x, dx) = point(outcome, "egalitarian")
        (y, dy) = point(outcome, "kidneys_vs_kpd")
        axes.errorbar([x], [y], dy, dx, lw=0.8, **canvas.look(outcome))
    axes.set(xlabel="Egalitarian fairness (KPD = 1)", ylabel="Kidneys more than KPD (per run)")
    legend(figure, [axes])
    return figure


def caps(canvas: Canvas) -> Figure:
    sweeps = [
        (canvas.results.cases[experiment], f"matching.max_{kind}", label)
        for experiment, kind, label in (
            ("path_caps", "chain", "Chain cap P (patients)"),
            ("cycle_caps", "cycle", "Cycle cap C (patients)"),
        )
        if experiment in canvas.results.cases
    ]
    figure, made = panels(len(sweeps), 2, sharey=True)
    for axes, (cases, key, label) in zip(made, sweeps, strict=True):
        ticks = sorted({outcome.setting(key) for outcome in cases})
        place = {outcome: ticks.index(outcome.setting(key)) for outcome in cases}
        for line in grouped(cases, title).values():
            curve(axes, line, place.get, "match_rate", **canvas.look(line[0]))
        axes.set_xticks(range(len(ticks)), map(str, ticks))
        axes.set_xlabel(label)
    figure.supylabel(MATCHED, size=9)
    legend(figure, made)
    return figure


def altruist_rates(canvas: Canvas) -> Figure:
    figure, made = panels(2, 2)
    shown = {"match_rate": MATCHED, "kidneys_per_altruist": "Kidneys gained per altruist"}
    for axes, (y, label) in zip(made, shown.items(), strict=True):
        for line in grouped(canvas.results.cases["altruist_rates"], title).values():
            curve(axes, line, lambda o: o.setting(RATE), y, **canvas.look(line[0]))
        axes.set(xlabel="Altruists per period", ylabel=label)
    legend(figure, made)
    return figure


def penalty_gain(canvas: Canvas) -> Figure:
    cases = canvas.results.select("density", lambda o: bool(o.weight))
    by_weight = grouped(cases, lambda o: (title(o), o.weight))
    figure, made = panels(2 * len(by_weight), len(by_weight), 2.6, sharey="row", sharex=True)
    shown = {"penalty_gain": "Match rate gained (points)", "penalty_kidneys": "Kidneys gained"}
    for axes, (y, (name, weight)) in zip(made, product(shown, by_weight), strict=True):
        lines = grouped(by_weight[name, weight], lambda o: o.settings.matching.max_cycle)
        for index, (cap, line) in enumerate(lines.items()):
            look = shade(index, len(lines)) | {"label": f"C = {cap}"}
            curve(axes, line, lambda o: 100 * o.settings.population.arc_density, y, **look)
        level(axes, y=0)
        axes.set(title=f"{name}, W = {show(weight, 0)} against 0", ylabel=shown[y])
    figure.supxlabel("Compatible arcs kept (%)", size=9)
    legend(figure, made)
    return figure
