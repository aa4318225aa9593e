"""The figures of what priorities give, and of levers at one fitted setting."""

from textwrap import fill

from matplotlib.figure import Figure

from kpd.analysis.levers import GAIN, ranked_levers
from kpd.report.axes import Canvas, level, panels, point, title
from kpd.report.style import style


def summary(canvas: Canvas) -> Figure:
    figure, (axes,) = panels(1, 1, 4.2)
    cases = canvas.results.select("tuned", lambda o: (o.rule, o.weight) != ("kpd", 0))
    for row, outcome in enumerate(cases):
        colour = canvas.look(outcome)["color"]
        value, margin = point(outcome, "kidneys_vs_kpd")
        axes.barh(row, value, 0.6, xerr=margin, color=colour, ecolor="#555555")
        paired = point(outcome, "transplants_vs_kpd")[0]
        axes.plot(paired, row, "o", mfc="white", mec="black")
    axes.set_yticks(range(len(cases)), [fill(title(o), 24) for o in cases])
    axes.invert_yaxis()
    level(axes, x=0)
    axes.set_title("Priorities, in the paper's model")
    axes.set_xlabel("Kidneys more than KPD, the list's included (per run)")
    axes.legend(axes.lines[-2:-1], ["Paired patients alone"], loc="best")
    return figure


def levers(canvas: Canvas) -> Figure:
    """For levers that a config gives as grids."""
    ranked = ranked_levers(canvas.results.cases["levers"])
    figure, made = panels(len(ranked), 2, 3.6)
    for axes, (programme, cases) in zip(made, ranked.items(), strict=True):
        for row, lever in enumerate(cases):
            value, margin = point(lever, GAIN)
            axes.errorbar(value, row, xerr=margin, **style(0))
        axes.set_yticks(range(len(cases)), [lever.label or lever.name for lever in cases])
        axes.invert_yaxis()
        level(axes, x=0)
        axes.set(title=programme, xlabel="Net kidneys per 100 new pairs")
    return figure
