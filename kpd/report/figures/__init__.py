"""The study's figures. Each is the function of its name in one of these modules."""

from textwrap import fill

from matplotlib.figure import Figure

from kpd.analysis.outcomes import Results
from kpd.report.axes import Canvas
from kpd.report.figures import evidence, headline
from kpd.report.markup import OLDEST_NOTE


def draw(name: str, results: Results, policies: list[str]) -> Figure:
    figure: Figure = (vars(evidence) | vars(headline))[name](Canvas(results, policies))
    if any(o.accounting == "oldest" for cases in results.cases.values() for o in cases):
        figure.suptitle(fill(OLDEST_NOTE, int(15 * figure.get_figwidth())), size=8, style="italic")
    return figure
