"""The figures on the paper's claims."""

from functools import partial

from kpd.config.policy import formula
from kpd.io.figures import COLOURS, GREY, level, panels
from kpd.io.tables import ACCOUNTING_TITLES, show
from kpd.io.words import listed
from kpd.measures.columns import RATE, measure
from kpd.measures.results import CaseResult, NotRun
from kpd.study.figures.axes import (
    MATCHED,
    Canvas,
    Finding,
    bars,
    curve,
    grouped,
    legend,
    point,
    shade,
)
from kpd.study.paper import published as paper
from kpd.study.paper.evidence import Evidence, best_penalty, gain_over, penalty_gain_of

_ACCOUNTING_COLOURS = {"donor": COLOURS[0], "oldest": COLOURS[1]}
_OVER_NO_PENALTY = "More transplants than with W = 0 (%)"


def _is_learned(outcome: CaseResult) -> bool:
    return formula(outcome.rule) is not None


def _both_ways(phrases: dict[str, str]) -> str:
    """Join a phrase for each accounting that was run."""
    if not phrases:
        raise NotRun
    ends = {"donor": "", "oldest": " if an altruist may give again"}
    return ", or ".join(phrases[key] + end for key, end in ends.items() if key in phrases)


def gain(canvas: Canvas) -> Finding:
    """Draw Exp(1)'s published gain in transplants beside ours."""
    rows = {"The paper": (paper.gain_over_kpd("exp(1)"), 0.0)}
    colours = [GREY]
    phrases = {}
    shown = []
    for accounting in ("oldest", "donor"):
        evidence = Evidence(canvas.results, accounting)
        sample = evidence.against("kpd", "transplants")
        value, margin = canvas.results.estimate(sample)
        rows[f"Our runs: {ACCOUNTING_TITLES[accounting].lower()}"] = value or 0, margin or 0
        colours.append(_ACCOUNTING_COLOURS[accounting])
        phrases[accounting] = canvas.say.percent(sample, "transplants")
        shown.append(evidence.main())
    figure, (axes,) = panels(1, 1, 1.9)
    bars(axes, rows, colours)
    axes.set_xlabel("More transplants than under Canada's points (%)")
    return Finding(figure, f"The paper's best rule gives {_both_ways(phrases)}", shown)


def penalty(canvas: Canvas) -> Finding:
    """Draw the gain in transplants at each W, under both accountings."""
    results = canvas.results
    swept = results.select("prices") + results.select("altruist_weights", rule="exp(1)")
    cases = [outcome for outcome in swept if outcome.weight is not None]
    phrases = {
        accounting: canvas.say.percent(penalty_gain_of(best_penalty(some)), "transplants")
        for accounting, some in grouped(cases, lambda o: o.accounting).items()
    }
    by_name = grouped(cases, lambda o: o.name)
    figure, made = panels(len(by_name), 3, sharey=True)
    for axes, (name, group) in zip(made, by_name.items(), strict=True):
        for accounting, line in grouped(group, lambda o: o.accounting).items():
            look = {
                "color": _ACCOUNTING_COLOURS[accounting],
                "label": ACCOUNTING_TITLES[accounting],
                "marker": "o",
            }
            curve(axes, line, lambda o: o.weight, penalty_gain_of, **look)
        level(axes, y=0)
        axes.set(title=name, xlabel="W, the weight of an altruist")
    figure.supylabel(_OVER_NO_PENALTY)
    legend(figure, made)
    return Finding(figure, f"At its best, a penalty gives {_both_ways(phrases)}", cases)


def penalty_gain(canvas: Canvas) -> Finding:
    """Draw the best penalty's gain at each density of arcs and cap on cycles."""
    best = best_penalty(canvas.cases("density"))
    cases = canvas.cases("density", lambda o: (o.name, o.weight) == (best.name, best.weight))
    figure, (axes,) = panels(1, 1, 3)
    lines = grouped(cases, lambda o: o.settings.matching.max_cycle)
    for index, (cap, line) in enumerate(lines.items()):
        look = shade(index, len(lines)) | {"label": f"Cycles of up to {cap}"}
        curve(
            axes, line, lambda o: 100 * o.settings.population.arc_density, penalty_gain_of, **look
        )
    level(axes, y=0)
    axes.set(xlabel="Possible transplants that are kept (%)", ylabel=_OVER_NO_PENALTY)
    legend(figure, [axes], f"{best.name}, W = {show(best.weight, 0)}")
    density = best.settings.population.arc_density
    sentence = (
        f"A penalty does best when {density:.0%} of the possible transplants are kept and cycles "
        f"hold {best.settings.matching.max_cycle} pairs. It then gives "
        f"{canvas.say.percent(penalty_gain_of(best), 'transplants')}"
    )
    return Finding(figure, sentence, cases)


def _enough(line: list[CaseResult], key: str) -> int:
    """Return the smallest cap that is clearly within 1% of the largest, in a line sorted by cap."""
    for outcome in line[:-1]:
        if sum(point(line[-1], partial(gain_over, outcome))) < 1:
            return int(outcome.setting(key))
    return int(line[-1].setting(key))


def caps(canvas: Canvas) -> Finding:
    """Draw the transplants at each cap on cycles and on chains."""
    kinds = {"cycle_caps": "cycle", "path_caps": "chain"}
    sweeps = {kind: canvas.cases(e) for e, kind in kinds.items() if e in canvas.results.cases}
    if not sweeps:
        raise NotRun
    figure, made = panels(len(sweeps), 2, sharey=True)
    enough = []
    for axes, (kind, cases) in zip(made, sweeps.items(), strict=True):
        key = f"matching.max_{kind}"
        ticks = sorted({outcome.setting(key) for outcome in cases})
        place = {outcome: ticks.index(outcome.setting(key)) for outcome in cases}
        lines = grouped(sorted(cases, key=place.__getitem__), lambda o: o.name).values()
        for line in lines:
            curve(axes, line, place.get, partial(gain_over, line[-1]), **canvas.look(line[0]))
        level(axes, y=-1)
        axes.set_xticks(range(len(ticks)), map(str, ticks))
        axes.set_xlabel(f"Most patients in a {kind}")
        enough.append(f"{max(_enough(line, key) for line in lines)} on {kind}s")
    figure.supylabel("Transplants against the largest cap (%)")
    legend(figure, made)
    sentence = f"Caps of {listed(enough)} come within 1% of the largest that we tried"
    return Finding(figure, sentence, [o for cases in sweeps.values() for o in cases])


def altruist_rates(canvas: Canvas) -> Finding:
    """Draw the match rate at each rate of altruists."""
    cases = sorted(canvas.cases("altruist_rates"), key=lambda o: o.setting(RATE))
    lines = [*grouped(cases, lambda o: o.name).values()]
    figure, (axes,) = panels(1, 1, 3)
    matched = partial(measure, name="match_rate")
    for line in lines:
        curve(axes, line, lambda o: o.setting(RATE), matched, **canvas.look(line[0]))
    axes.set(xlabel="New altruists in a period", ylabel=MATCHED)
    legend(figure, [axes])
    fewest = lines[0][0]
    most = lines[0][-1]
    sentence = (
        f"Under {most.name}, going from {fewest.setting(RATE):.3g} to {most.setting(RATE):.3g} "
        f"altruists a period gives {canvas.say.percent(gain_over(fewest, most), 'transplants')}"
    )
    return Finding(figure, sentence, cases)


def learning(canvas: Canvas) -> Finding:
    """Draw the egalitarian score of each learning seed, beside the published score."""
    cases = canvas.results.select("replication", _is_learned)
    by_accounting = grouped(cases, lambda o: o.accounting)
    names = [*dict.fromkeys(outcome.name for outcome in cases)]
    figure, made = panels(len(by_accounting), 2, 2.8, sharex=True, sharey=True)
    counts = {}
    for axes, (accounting, some) in zip(made, by_accounting.items(), strict=True):
        scores = [measure(seed, "egalitarian")[0] for o in some for seed in o.each_seed]
        rows = [names.index(o.name) for o in some for _ in o.each_seed]
        axes.plot(scores, rows, "o", color=_ACCOUNTING_COLOURS[accounting], alpha=0.5, ms=4)
        for outcome in some:
            if (outcome.rule, outcome.weight) in paper.TABLE_5_1:
                score = paper.published(outcome.rule, "egalitarian")
                axes.plot(score, names.index(outcome.name), "kx", label="The paper")
        axes.set_yticks(range(len(names)), names)
        axes.set_ylim(len(names) - 0.5, -0.5)
        axes.set(
            title=ACCOUNTING_TITLES[accounting],
            xlabel="Egalitarian fairness of each seed (KPD = 1)",
        )
        level(axes, x=1)
        counts[accounting] = f"{sum(score > 1 for score in scores)} of {len(scores)} seeds"
    legend(figure, made)
    return Finding(figure, f"Learning ends fairer than KPD in {_both_ways(counts)}", cases)
