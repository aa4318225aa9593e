"""The study's figures. Each is the function of its name in one of these modules."""

from matplotlib.figure import Figure

from kpd.io.figures import WIDTH, entitle, footnote
from kpd.io.tables import OLDEST_NOTE
from kpd.measures.phrases import FEWEST_RUNS, NOT_RUN
from kpd.measures.results import NotRun, Results
from kpd.study.figures import league, priorities, replication
from kpd.study.figures.axes import DEMO_TITLE, Canvas, Finding


def draw(name: str, results: Results, policies: list[str]) -> Figure:
    """Draw a named figure. Its title states its finding, unless the runs are too few for one."""
    maker = (vars(replication) | vars(priorities) | vars(league))[name]
    try:
        found: Finding = maker(Canvas(results, policies))
    except NotRun:
        blank = Figure(figsize=(WIDTH, 0.5))
        entitle(blank, NOT_RUN)
        return blank
    entitle(found.figure, DEMO_TITLE if results.runs < FEWEST_RUNS else found.point)
    if any(outcome.accounting == "oldest" for outcome in found.shown):
        footnote(found.figure, OLDEST_NOTE)
    return found.figure
