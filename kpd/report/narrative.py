"""Fills the report's templates from the results."""

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

import jinja2
import numpy as np

from kpd.advice.records import Advice, Validation
from kpd.analysis import classes, paper
from kpd.analysis.claims import CLAIMS
from kpd.analysis.estimates import Estimate, Sample, change
from kpd.analysis.evidence import Evidence
from kpd.analysis.measures import measure
from kpd.analysis.outcomes import NotRun, Outcome, Results
from kpd.config.settings import Settings
from kpd.report import advice_tables, advice_words, tables
from kpd.report.layouts import named_table
from kpd.report.markup import OLDEST_NOTE, Table, markdown_grid, markdown_text, show

Record = TypeVar("Record")
_NOT_RUN = "The config leaves out a case that this section needs."
_FEWEST_RUNS = 10
_DEMO = (
    "> **This is a demo.** Each case has only {runs} runs of {periods} periods, to show that the "
    "workflow works. Its numbers are not the study's. Draw no conclusion from them."
)


def _always(cases: list[Outcome], passes: Callable[[Outcome], bool]) -> list[str]:
    failed = {outcome.name for outcome in cases if not passes(outcome)}
    return [name for name in dict.fromkeys(o.name for o in cases) if name not in failed]


class Writer:
    """What the template can call. Every number and verdict in the report comes through here."""

    def __init__(self, results: Results, published: list[str]) -> None:
        self.results = results
        self.published = published

    def number(self, sample: Sample, digits: int | None = None) -> str:
        return show(
            self.results.estimate(sample), self.results.digits if digits is None else digits
        )

    def value(self, outcome: Outcome, name: str, digits: int | None = None) -> str:
        return self.number(measure(outcome, name), digits)

    def side(self, sample: Sample, level: float, *, below: str, unclear: str, above: str) -> str:
        """Words for where a whole interval lies."""
        low, high = self.results.estimate(sample).interval or (level, level)
        return above if low > level else below if high < level else unclear

    def more(self, sample: Sample, what: str) -> str:
        """Such as "14.2 ± 1.5 fewer kidneys"."""
        if not np.isfinite(sample[0]):
            return f"an unknown change in {what}"
        size = self.number(np.sign(sample[0]) * sample, 1)
        unclear = f"no clear change in {what} ({self.number(sample, 1)})"
        words = {"below": f"{size} fewer {what}", "above": f"{size} more {what}"}
        return self.side(sample, 0, unclear=unclear, **words)

    def percent(self, sample: Sample, what: str) -> str:
        """Such as "0.65 ± 0.09% more transplants"."""
        if not np.isfinite(sample[0]):
            return f"an unknown change in {what}"
        size = self.number(np.sign(sample[0]) * sample)
        unclear = f"no clear change in {what} ({self.number(sample)}%)"
        words = {"below": f"{size}% fewer {what}", "above": f"{size}% more {what}"}
        return self.side(sample, 0, unclear=unclear, **words)

    def change(self, outcome: Outcome, name: str) -> Sample:
        """In percent of KPD's."""
        return change(measure(outcome, name), measure(outcome.kpd, name))

    def with_limited_wait(self, rule: str) -> Outcome:
        def is_limited(outcome: Outcome) -> bool:
            return outcome.settings.programme.altruist_patience is not None

        return self.results.find("robustness", is_limited, rule=rule)

    def kidneys(self, outcome: Outcome) -> str:
        return self.more(measure(outcome, "kidneys_vs_kpd"), "kidneys")

    def claim(self, key: str, accounting: str = "donor") -> dict[str, str]:
        claim = next(claim for claim in CLAIMS if claim.key == key)
        found = claim.test(Evidence(self.results, accounting))
        if found is None:
            raise NotRun
        verdict = claim.verdict(found).replace("unclear", "is unclear")
        return {"value": show(found, self.results.digits), "verdict": verdict}

    def span(self, values: list[float]) -> str:
        return " to ".join(show(Estimate(f(values)), self.results.digits) for f in (min, max))

    def best(self, cases: list[Outcome], name: str) -> Outcome:
        if not cases:
            raise NotRun
        return max(cases, key=lambda outcome: measure(outcome, name)[0])

    def losers(self, outcome: Outcome) -> str:
        found = classes.shifts(outcome, -1).items()
        named = [f"{k.replace('Group', 'group')} ({show(v, 1)})" for k, v in found]
        return ", ".join(named) or "no cPRA band or blood group"

    def harmless(self, cases: list[Outcome], clearly: bool) -> list[str]:
        """The policies that clearly gain kidneys and cost no class over a point, in all `cases`.

        With `clearly`, each class's whole interval must be within the point, not just its mean.
        """

        def passes(outcome: Outcome) -> bool:
            changes = [outcome.estimate(sample) for sample in classes.changes(outcome).T]
            lows = [e.value - clearly * (e.margin or 0) for e in changes if e.value is not None]
            gain = outcome.estimate(measure(outcome, "kidneys_vs_kpd")).interval
            return gain is not None and gain[0] > 0 and min(lows) >= -1

        return _always(cases, passes)

    def always_better(self, cases: list[Outcome]) -> list[str]:
        """The policies that clearly beat KPD in kidneys and in fairness, in all `cases`."""

        def passes(outcome: Outcome) -> bool:
            gains = measure(outcome, "kidneys_vs_kpd"), measure(outcome, "egalitarian") - 1
            return all((outcome.estimate(gain).interval or (0, 0))[0] > 0 for gain in gains)

        return _always(cases, passes)

    def some(self, records: Sequence[Record]) -> Sequence[Record]:
        if not records:
            raise NotRun
        return records

    def grid(self, table: Table) -> str:
        return markdown_grid(table, self.results.digits)

    def table(self, name: str, *columns: str) -> str:
        table = named_table(self.results, name)
        if columns:
            table = tables.cases_table(self.results, name, [*columns])
        return markdown_grid(table, self.results.digits)

    def figure(self, name: str, text: str) -> str:
        return f"![{text}](figures/{name}.png)" if f"figures/{name}.png" in self.published else ""


def report_markdown(
    template: str,
    results: Results,
    settings: Settings,
    published: list[str],
    validations: Sequence[Validation] = (),
    advices: Sequence[Advice] = (),
) -> str:
    """Each section is filled alone, so that a config without its cases loses only that one."""
    environment = jinja2.Environment(
        undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"text": markdown_text, "exact": lambda value: show(value, 0)}
    runs = settings.evaluation.runs
    is_demo = runs < _FEWEST_RUNS
    names = {
        "write": Writer(results, published),
        "results": results,
        "evidence": Evidence(results, "donor"),
        "oldest": Evidence(results, "oldest"),
        "settings": settings,
        "tables": [name for name in published if name.endswith(".md")],
        "proof": results.exactness(),
        "measure": measure,
        "paper": paper,
        "validations": validations,
        "advices": advices,
        "words": advice_words,
        "advice_tables": advice_tables,
        "demo": is_demo,
        "notice": _DEMO.format(runs=runs, periods=settings.programme.periods) if is_demo else "",
        "oldest_note": OLDEST_NOTE,
    }
    sections = []
    for section in re.split(r"(?m)^(?=##+ )", template):
        try:
            sections.append(environment.from_string(section).render(names).strip())
        except NotRun:
            sections.append(f"{section.splitlines()[0]}\n\n{_NOT_RUN}")
    return re.sub(r"\n{3,}", "\n\n", "\n\n".join(sections)) + "\n"
