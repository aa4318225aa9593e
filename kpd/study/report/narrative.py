"""Fills the report's templates from the results."""

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

import jinja2
import numpy as np

from kpd.config.settings import Settings
from kpd.config.tables import Tables
from kpd.io import words
from kpd.io.markdown import markdown_grid, markdown_text
from kpd.io.tables import ACCOUNTING_WORDS, Estimate, Table, show
from kpd.measures import classes
from kpd.measures.columns import measure
from kpd.measures.estimates import Sample
from kpd.measures.phrases import FEWEST_RUNS, NOT_RUN, Phrases
from kpd.measures.results import CaseResult, NotRun, Results
from kpd.measures.tables import listing, restyled
from kpd.study.paper import published as paper
from kpd.study.paper import solvers
from kpd.study.paper import tables as paper_tables
from kpd.study.paper.claim_words import Claims
from kpd.study.paper.evidence import Evidence, best_penalty, gain_over_kpd, penalty_gain_of
from kpd.study.report import league, standings
from kpd.study.report.layouts import named_table
from kpd.study.report.sweeps import experiment_table

Record = TypeVar("Record")
_DEMO = (
    "> **This is a demo.** Each case has only {runs} runs of {periods} periods, to show that the "
    "workflow works. Its numbers are not the study's. Draw no conclusion from them."
)


def _always(cases: list[CaseResult], passes: Callable[[CaseResult], bool]) -> list[str]:
    """Return the names of the policies that pass in every one of their cases."""
    failed = {outcome.name for outcome in cases if not passes(outcome)}
    return [name for name in dict.fromkeys(o.name for o in cases) if name not in failed]


class Writer(Phrases):
    """The functions that a template calls as `write`, to put numbers and tables in its text."""

    def __init__(self, results: Results, published: list[str], style: Tables | None = None) -> None:
        super().__init__(results)
        self.style = style or Tables()
        self.published = published

    def against_kpd(self, outcome: CaseResult, name: str = "transplants") -> str:
        return self.percent(gain_over_kpd(outcome, name), name)

    def against_no_penalty(self, outcome: CaseResult, name: str = "transplants") -> str:
        return self.percent(penalty_gain_of(outcome, name), name)

    def changes(self, sample: Sample, digits: int | None = None) -> str:
        """Give a change in percent as a predicate, such as "falls by 2.50 ± 0.10%"."""
        if not np.isfinite(sample[0]):
            return "changes by an unknown amount"
        size = self.number(np.sign(sample[0]) * sample, digits)
        unclear = f"does not change significantly ({self.number(sample, digits)}%)"
        return self.side(
            sample, 0, below=f"falls by {size}%", unclear=unclear, above=f"rises by {size}%"
        )

    def rounded(self, sample: Sample, digits: int = 0) -> str:
        """Give a value without its interval."""
        return words.number(sample[0], digits)

    def agreement(self, first: Sample, second: Sample) -> str:
        """Say whether two measures of fairness change in the same direction."""
        directions = {standings.direction(self.results, each) for each in (first, second)}
        if directions == {0}:
            return "Neither measure changes significantly."
        if 0 in directions:
            return "Only one of the two measures changes significantly."
        if len(directions) == 1:
            return "The two measures agree."
        return "The two measures disagree, so which policy is fairer depends on the measure."

    def with_limited_wait(self, rule: str) -> CaseResult:
        def is_limited(outcome: CaseResult) -> bool:
            return outcome.settings.programme.altruist_patience is not None

        return self.results.find("robustness", is_limited, rule=rule)

    def policies(self, names: list[str]) -> str:
        quoted = [words.in_a_sentence(markdown_text(name)) for name in names]
        return words.listed(quoted) or "none of these policies"

    def span(self, values: list[float]) -> str:
        return " to ".join(show(Estimate(f(values)), self.results.digits) for f in (min, max))

    def best_penalty(self, experiment: str, rule: str | None = None) -> CaseResult:
        cases = self.results.select(
            experiment, lambda o: rule in (None, o.rule), accounting="donor"
        )
        return best_penalty(cases)

    def harmless(self, cases: list[CaseResult], clearly: bool) -> list[str]:
        """Return the policies that clearly gain kidneys and cost no class over a point.

        That must be so in all their `cases`. With `clearly`, each class's whole interval must be
        within the point, and not just its mean.
        """

        def passes(outcome: CaseResult) -> bool:
            changes = [outcome.estimate(sample) for sample in classes.changes(outcome).T]
            if clearly:
                changes = [Estimate(e.interval[0]) if e.interval else e for e in changes]
            lows = [e.value for e in changes if e.value is not None]
            gain = outcome.estimate(measure(outcome, "kidneys_vs_kpd")).interval
            return gain is not None and gain[0] > 0 and min(lows) >= -1

        return _always(cases, passes)

    def always_better(self, cases: list[CaseResult]) -> list[str]:
        """Return the policies that clearly beat KPD in kidneys and fairness, in all `cases`."""

        def passes(outcome: CaseResult) -> bool:
            gains = measure(outcome, "kidneys_vs_kpd"), measure(outcome, "egalitarian") - 1
            return all((outcome.estimate(gain).interval or (0, 0))[0] > 0 for gain in gains)

        return _always(cases, passes)

    def some(self, records: Sequence[Record]) -> Sequence[Record]:
        """Return the records, or raise NotRun if there are none."""
        if not records:
            raise NotRun
        return records

    def grid(self, table: Table) -> str:
        return markdown_grid(restyled(table, self.style), self.style.digits)

    def table(self, name: str, *columns: str) -> str:
        """Return a table as it is published, or an experiment's with other `columns`."""
        if columns and name in self.results.cases:
            return self.grid(experiment_table(self.results, name, [*columns]))
        return self.grid(named_table(self.results, name))

    def losers(self, outcome: CaseResult) -> str:
        """Name each cPRA band and blood group whose match rate is clearly below KPD's."""
        return listing(classes.shifts(outcome, -1), 1)

    def figure(self, name: str, text: str) -> str:
        return f"![{text}](figures/{name}.png)" if f"figures/{name}.png" in self.published else ""


def table_files(published: list[str]) -> list[str]:
    return [file for file in published if file.startswith("tables/") and file.endswith(".md")]


def report_markdown(
    template: str,
    results: Results,
    settings: Settings,
    published: list[str],
    style: Tables | None = None,
    **more: object,
) -> str:
    """Fill a page's template, which can also use the names in `more`.

    Each section is filled alone, so that a config without its cases loses only that section.
    """
    environment = jinja2.Environment(
        undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"text": markdown_text, "exact": lambda value: show(value, 0)}
    runs = settings.evaluation.runs
    is_demo = runs < FEWEST_RUNS
    names = {
        "write": Writer(results, published, style),
        "claims": Claims(results),
        "results": results,
        "evidence": Evidence(results, "donor"),
        "oldest": Evidence(results, "oldest"),
        "accounting_words": ACCOUNTING_WORDS,
        "settings": settings,
        "tables": table_files(published),
        "proof": results.exactness(),
        "measure": measure,
        "gain_over_kpd": gain_over_kpd,
        "league": league,
        "standings": standings,
        "paper": paper,
        "words": words,
        "paper_tables": paper_tables,
        "solvers": solvers,
        "demo": is_demo,
        "notice": _DEMO.format(runs=runs, periods=settings.programme.periods) if is_demo else "",
        **more,
    }
    sections = []
    for section in re.split(r"(?m)^(?=##+ )", template):
        try:
            sections.append(environment.from_string(section).render(names).strip())
        except NotRun:
            sections.append(f"{section.splitlines()[0]}\n\n{NOT_RUN}")
    return re.sub(r"\n{3,}", "\n\n", "\n\n".join(sections)) + "\n"
