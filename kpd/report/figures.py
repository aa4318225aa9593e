"""The study's figures. Bars and bands are the tables' intervals."""

from collections.abc import Callable, Iterable
from itertools import product
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kpd.report.drawing import COLOURS, style
from kpd.report.estimates import Sample
from kpd.report.results import (
    GROUPS,
    RATE,
    NotRun,
    Outcome,
    Results,
    gain_per_altruist,
    penalty_gain,
)
from kpd.report.table import OLDEST_NOTE, show
from kpd.rules import formula

_MATCHED = "Patients transplanted (%)"


def _panels(
    count: int, columns: int, height: float = 3.3, **share: Any
) -> tuple[Figure, list[Axes]]:
    columns = max(1, min(count, columns))
    rows = max(1, -(-count // columns))
    figure = Figure(figsize=(max(6.5, min(11, 3.7 * columns)), height * rows + 0.5))
    panels = list(figure.subplots(rows, columns, squeeze=False, **share).flat)
    for unused in panels[count:]:
        unused.set_axis_off()
    return figure, panels[:count]


def _grouped(cases: Iterable[Outcome], key: Callable[[Outcome], Any]) -> dict[Any, list[Outcome]]:
    groups: dict[Any, list[Outcome]] = {}
    for outcome in cases:
        groups.setdefault(key(outcome), []).append(outcome)
    return groups


def _bars(results: Results, samples: Iterable[Sample]) -> tuple[list[float], list[float]]:
    found = [results.estimate(sample) for sample in samples]
    values = [e.value if e.value is not None and np.isfinite(e.value) else np.nan for e in found]
    return values, [e.margin or 0.0 for e in found]


def _curve(
    axes: Axes,
    results: Results,
    cases: list[Outcome],
    x: Callable[[Outcome], Any],
    y: Callable[[Outcome], Sample] = lambda outcome: outcome.measure("match_rate"),
    **look: Any,
) -> None:
    points = {}
    for outcome in sorted(cases, key=x):
        try:
            points[x(outcome)] = y(outcome)
        except NotRun:
            continue
    if cases[0].accounting == "oldest":
        look |= {"linestyle": "--", "markerfacecolor": "white"}
        look["label"] = look.get("label") and look["label"] + ", oldest"
    axes.errorbar(list(points), *_bars(results, points.values()), capsize=2, ms=4, lw=1.2, **look)


def _legend(figure: Figure, panels: list[Axes], title: str = "") -> None:
    """One legend for all panels."""
    entries: dict[str, Any] = {}
    for axes in panels:
        lines = (line for line in axes.lines if not str(line.get_label()).startswith("_"))
        handles: list[Any] = [*axes.containers, *lines]
        for handle in handles:
            entries.setdefault(str(handle.get_label()), handle)
    if entries:
        figure.legend(
            list(entries.values()), list(entries), loc="outside right center", title=title
        )


def _title(outcome: Outcome) -> str:
    return outcome.name + (", oldest" if outcome.accounting == "oldest" else "")


def pool_over_time(results: Results) -> Figure:
    cases = results.cases["queue_composition"]
    figure, panels = _panels(len(cases), 3, 2.6, sharex=True, sharey=True)
    for axes, outcome in zip(panels, cases, strict=True):
        pool = np.array(outcome.case["pool"])
        years = np.arange(len(pool)) * outcome.setting("programme.period_months") / 12
        for band, label in enumerate(outcome.band_labels):
            every = max(1, len(pool) // 5)
            axes.plot(years, pool[:, band], label=label, markevery=every, ms=4, **style(band))
        axes.set_title(_title(outcome))
    figure.supxlabel("Time (years)", size=9)
    figure.supylabel("Mean pool (pairs)", size=9)
    _legend(figure, panels, "cPRA")
    return figure


def _learned(results: Results) -> list[Outcome]:
    return results.select("performance", lambda o: formula(o.case["rule"]) is not None)


def weights(results: Results) -> Figure:
    cases = _learned(results)
    figure, panels = _panels(len(cases), 4, 4.2, sharey=True)
    types = [f"{patient}, {donor}" for patient, donor in product(GROUPS, GROUPS)]
    for axes, outcome in zip(panels, cases, strict=True):
        final = np.array(outcome.case["learned"]["pairs"][-1]).reshape(len(types), -1)
        figure.colorbar(axes.imshow(final, cmap="cividis", aspect="auto"), ax=axes)
        axes.set_xticks(range(final.shape[1]), outcome.band_labels, rotation=60)
        axes.set_yticks(range(len(types)), types)
        axes.set_title(_title(outcome))
    figure.supxlabel(
        "cPRA band. Colour is the final weight, with the smallest scaled to 1.", size=9
    )
    figure.supylabel("Blood group of patient, and of own donor", size=9)
    return figure


def learning(results: Results) -> Figure:
    cases = _learned(results)
    figure, panels = _panels(len(cases), 2, 1.9)
    for axes, outcome in zip(panels, cases, strict=True):
        course = np.array(outcome.case["learned"]["pairs"])[:, GROUPS.index("O"), GROUPS.index("A")]
        for band, label in enumerate(outcome.band_labels):
            axes.plot(course[:, band], label=label, lw=0.9, ms=2.5, **style(band))
        axes.set_title(_title(outcome))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.set_figwidth(11)
    figure.supxlabel("Updates", size=9)
    figure.supylabel("Weight of an O patient with an A donor", size=9)
    _legend(figure, panels, "cPRA")
    return figure


def penalty(results: Results) -> Figure:
    cases = results.select("prices") + results.select("altruist_weights", rule="exp(1)")
    by_rule = _grouped((o for o in cases if o.weight is not None), lambda o: o.case["rule"])
    figure, panels = _panels(len(by_rule), 3, sharey=True)
    for axes, (rule, group) in zip(panels, by_rule.items(), strict=True):
        for accounting, line in _grouped(group, lambda o: o.accounting).items():
            look = style(accounting == "oldest")
            label = "Accounting, donor" if accounting == "donor" else "Accounting"
            _curve(axes, results, line, lambda o: o.weight, label=label, **look)
        for outcome in [o for o in group if "hindsight" in o.case["series"]][:1]:
            (value,), (margin,) = _bars(results, [outcome.measure("hindsight")])
            axes.axhline(value, color="black", lw=1, label="Hindsight bound")
            axes.axhspan(value - margin, value + margin, color="black", alpha=0.1, lw=0)
        title = {"myopic": "Myopic", "kpd": "KPD"}.get(rule, rule.capitalize())
        axes.set(title=title, xlabel="Altruist weight W (the policy's points)")
    figure.supylabel(_MATCHED, size=9)
    _legend(figure, panels)
    return figure


def tradeoff(results: Results) -> Figure:
    cases = {o.name: o for e in ("performance", "tuned") for o in results.select(e)}
    figure, (axes,) = _panels(1, 1, 4.2)
    figure.set_figwidth(8)
    axes.axhline(0, color="#cccccc", lw=0.8, zorder=0)
    axes.axvline(1, color="#cccccc", lw=0.8, zorder=0)
    for index, outcome in enumerate(cases.values()):
        x, x_margin = _bars(results, [outcome.measure("egalitarian")])
        y, y_margin = _bars(results, [outcome.measure("transplants_vs_kpd")])
        axes.errorbar(x, y, y_margin, x_margin, label=_title(outcome), lw=0.8, **style(index))
    axes.set(xlabel="Egalitarian fairness (KPD = 1)", ylabel="Transplants more than KPD (per run)")
    _legend(figure, [axes])
    return figure


def caps(results: Results) -> Figure:
    sweeps = [
        (experiment, f"matching.max_{kind}", label)
        for experiment, kind, label in (
            ("path_caps", "chain", "Chain cap P (patients)"),
            ("cycle_caps", "cycle", "Cycle cap C (patients)"),
        )
        if experiment in results.cases
    ]
    figure, panels = _panels(len(sweeps), 2, sharey=True)
    names = list(dict.fromkeys(o.name for sweep in sweeps for o in results.cases[sweep[0]]))
    for axes, (experiment, key, label) in zip(panels, sweeps, strict=True):
        cases = results.cases[experiment]
        ticks = sorted({outcome.setting(key) for outcome in cases})
        place = {outcome: ticks.index(outcome.setting(key)) for outcome in cases}
        for (name, _), line in _grouped(cases, lambda o: (o.name, o.accounting)).items():
            _curve(axes, results, line, place.get, label=name, **style(names.index(name)))
        axes.set_xticks(range(len(ticks)), map(str, ticks))
        axes.set_xlabel(label)
    figure.supylabel(_MATCHED, size=9)
    _legend(figure, panels)
    return figure


def altruist_rates(results: Results) -> Figure:
    cases = results.cases["altruist_rates"]
    figure, (left, right) = _panels(2, 2)
    figure.set_figwidth(9)
    names = list(dict.fromkeys(outcome.name for outcome in cases))
    for (name, _), line in _grouped(cases, lambda o: (o.name, o.accounting)).items():
        look = {"label": name, "x": lambda o: o.setting(RATE), **style(names.index(name))}
        _curve(left, results, line, **look)
        _curve(right, results, line, y=lambda o: gain_per_altruist(o, cases, True), **look)
    left.set(xlabel="Altruists per period", ylabel=_MATCHED)
    right.set(xlabel="Altruists per period", ylabel="Transplants gained per extra altruist")
    _legend(figure, [left, right])
    return figure


def gain_by_density(results: Results) -> Figure:
    cases = results.cases["density"]
    by_weight = _grouped((o for o in cases if o.weight), lambda o: (o.name, o.weight))
    figure, panels = _panels(len(by_weight), 3, sharey=True)
    for axes, ((name, weight), group) in zip(panels, by_weight.items(), strict=True):
        lines = _grouped(group, lambda o: (o.setting("matching.max_cycle"), o.accounting))
        for index, ((cap, _), line) in enumerate(lines.items()):
            _curve(
                axes,
                results,
                line,
                lambda o: 100 * o.setting("population.arc_density"),
                lambda o: penalty_gain(o, cases),
                label=f"C = {cap}",
                **style(index),
            )
        axes.axhline(0, color=COLOURS[-1], lw=0.8)
        axes.set(title=f"{name}, W = {show(weight, 0)}", xlabel="Compatible arcs kept (%)")
    figure.supylabel("Match rate gained over W = 0 (points)", size=9)
    _legend(figure, panels)
    return figure


FIGURES = {
    figure.__name__: figure
    for figure in (pool_over_time, weights, learning, penalty, tradeoff, caps, altruist_rates)
} | {"penalty_gain": gain_by_density}


def draw(name: str, results: Results) -> Figure:
    figure = FIGURES[name](results)
    if any(o.accounting == "oldest" for cases in results.cases.values() for o in cases):
        figure.suptitle(fill(OLDEST_NOTE, int(15 * figure.get_figwidth())), size=8, style="italic")
    return figure
