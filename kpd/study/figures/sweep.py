"""A figure for any experiment that runs through the values of a key."""

from functools import partial
from textwrap import fill

from matplotlib.figure import Figure

from kpd.io.figures import entitle, panels, style
from kpd.measures.columns import lookup, measure
from kpd.measures.quantities import Measure
from kpd.measures.results import CaseResult, Results
from kpd.measures.tables import swept_values
from kpd.study.figures.axes import curve, grouped, legend

_MOST_PANELS = 6


def sweep(results: Results, name: str) -> Figure:
    """Draw a panel for each column. The key with the most values runs along the bottom."""
    experiment = results.summaries[name].experiment
    along = experiment.swept_keys[0]
    values = {outcome: swept_values(outcome, experiment) for outcome in results.cases[name]}
    cases = [outcome for outcome in values if along in values[outcome]]
    ticks = list(dict.fromkeys(values[outcome][along] for outcome in cases))
    numeric = all(isinstance(tick, float) for tick in ticks)

    def place(outcome: CaseResult) -> object:
        value = values[outcome][along]
        return value if numeric else ticks.index(value)

    def line_name(outcome: CaseResult) -> str:
        others = [f"{key} = {value}" for key, value in values[outcome].items() if key != along]
        return ", ".join(filter(None, (outcome.programme, outcome.label, outcome.name, *others)))

    columns = [key for key in experiment.columns if isinstance(lookup(key), Measure)]
    columns = columns[:_MOST_PANELS] or ["kidneys"]
    figure, made = panels(len(columns), 3 if len(columns) != 4 else 2)
    for axes, column in zip(made, columns, strict=True):
        for index, (label, line) in enumerate(grouped(cases, line_name).items()):
            curve(
                axes,
                line,
                place,
                partial(measure, name=column),
                label=label,
                **style(index),
            )
        if not numeric:
            axes.set_xticks(range(len(ticks)), [fill(str(tick), 14) for tick in ticks])
        axes.set(xlabel=along, ylabel=fill(lookup(column).heading, 34))
    entitle(figure, experiment.caption or name)
    legend(figure, made)
    return figure
