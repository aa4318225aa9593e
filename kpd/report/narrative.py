"""Fills the report's template from the results."""

import base64
import re
from pathlib import Path
from typing import Any

import jinja2
from markdown_it import MarkdownIt

from kpd.report import paper
from kpd.report.claims import CLAIMS, claims_table
from kpd.report.estimates import Estimate, Sample
from kpd.report.evidence import Evidence
from kpd.report.results import NotRun, Outcome, Results, penalty_gain
from kpd.report.table import OLDEST_NOTE, Table, markdown_grid, markdown_text, show
from kpd.report.tables import cases_table, tuned_weights_table

_NOT_RUN = "The config leaves out a case that this section needs."
# Snakemake centres the text in a narrow pane, which would put the top of a long one out of reach.
_PAGE_STYLE = (
    "<style>.prose:has(.kpd){max-width:none}"
    ".kpd{width:min(72em,62vw);height:92vh;overflow:auto;margin:1em 0 0 15rem}"
    ".kpd table{border-collapse:collapse;margin:1em 0}"
    ".kpd td,.kpd th{border-bottom:1px solid #ccc;padding:.2em .6em}.kpd img{max-width:100%}"
    ".kpd p{margin:.7em 0}.kpd h1{font-size:1.6em}.kpd h2{font-size:1.3em;margin-top:1em}"
    ".kpd ul{list-style:disc;padding-left:2em}</style>"
)


def proof(results: Results) -> dict[str, float]:
    """How exactly the evaluation runs were solved. A case in several tables counts once."""
    unique: dict[str, Outcome] = {}
    for outcome in (o for cases in results.cases.values() for o in cases):
        records = outcome.case["records"]
        unique |= {records["runs"]: outcome, records["baseline"]: outcome.kpd}
    total = {
        name: sum(value for outcome in unique.values() for value in outcome.case["series"][name])
        for name in ("rounds", "rounds_optimal", "gap", "bound")
    }
    return {
        "cases": len(unique),
        "rounds": total["rounds"],
        "share_proven": total["rounds_optimal"] / (total["rounds"] or 1),
        "gap_share_of_bound": total["gap"] / (total["bound"] or 1),
    }


class Writer:
    """What the template can call. Every number and verdict in the report comes through here."""

    def __init__(self, results: Results, published: list[str]) -> None:
        self.results, self.published = results, published

    def number(self, sample: Sample) -> str:
        return show(self.results.estimate(sample), self.results.digits)

    def side(self, sample: Sample, level: float, *, below: str, unclear: str, above: str) -> str:
        """Words for where a whole interval lies."""
        low, high = self.results.estimate(sample).interval or (level, level)
        return above if low > level else below if high < level else unclear

    def claim(self, key: str, accounting: str = "donor") -> dict[str, str]:
        claim = next(claim for claim in CLAIMS if claim.key == key)
        if (found := claim.test(self.results, accounting)) is None:
            raise NotRun
        verdict = claim.verdict(found).replace("unclear", "is unclear")
        return {"value": show(found, self.results.digits), "verdict": verdict}

    def span(self, cases: list[Outcome], measure: str) -> str:
        if not cases:
            raise NotRun
        values = [float(outcome.measure(measure)[0]) for outcome in cases]
        return " to ".join(show(Estimate(f(values)), self.results.digits) for f in (min, max))

    def distance_to_paper(self, accounting: str, learned: bool) -> Sample:
        """The mean of our match rate less the published one."""
        gaps = [
            outcome.measure("match_rate") - values[paper.MEASURES.index("match_rate")]
            for (rule, weight), values in paper.TABLE_5_1.items()
            for outcome in self.results.select("replication", rule=rule, weight=weight)
            if outcome.accounting == accounting and bool(outcome.case["learned"]) == learned
        ]
        if not gaps:
            raise NotRun
        return sum(gaps[1:], gaps[0]) / len(gaps)

    def largest_penalty_gain(self, cases: list[Outcome]) -> tuple[Outcome, str]:
        gains = {outcome: penalty_gain(outcome, cases) for outcome in cases if outcome.weight}
        if not gains:
            raise NotRun
        best = max(gains, key=lambda outcome: gains[outcome][0])
        return best, self.number(gains[best])

    def shifts(self, outcome: Outcome, word: str) -> str:
        """The patient classes whose match rate is clearly "lower" or "higher" than under KPD."""
        shifts = {
            label.replace("Group", "group"): measures["match_rate_vs_kpd"]
            for label, measures in outcome.by_class().items()
        }
        found = [
            f"{label} ({self.number(shift)})"
            for label, shift in shifts.items()
            if self.side(shift, 0, below="lower", unclear="", above="higher") == word
        ]
        return ", ".join(found) or "no class"

    def _grid(self, table: Table) -> str:
        return markdown_grid(table, self.results.digits)

    def table(self, name: str, *columns: str) -> str:
        if name == "claims":
            return self._grid(claims_table(self.results))
        if name == "tuned_weights":
            return self._grid(tuned_weights_table(self.results))
        if name not in self.results.cases:
            raise NotRun
        known = self.results.cases[name][0].case["series"]
        shown = [c for c in columns if "hindsight" in known or not c.startswith("hindsight")]
        return self._grid(cases_table(self.results, name, shown))

    def figure(self, name: str, text: str) -> str:
        return f"![{text}](figures/{name}.png)" if f"figures/{name}.png" in self.published else ""


def report_markdown(template: str, results: Results, extra: dict[str, Any]) -> str:
    """Each section is filled alone, so that a config without its cases loses only that one."""
    environment = jinja2.Environment(
        undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"text": markdown_text, "exact": lambda value: show(value, 0)}
    names = {
        "write": Writer(results, extra["published"]),
        "results": results,
        "evidence": Evidence(results, "donor"),
        "oldest": Evidence(results, "oldest"),
        "settings": extra["settings"],
        "tables": [name for name in extra["published"] if name.endswith(".md")],
        "proof": proof(results),
        "paper": paper,
        "oldest_note": OLDEST_NOTE,
    }
    sections = []
    for section in re.split(r"(?m)^(?=##+ )", template):
        try:
            sections.append(environment.from_string(section).render(names).strip())
        except NotRun:
            sections.append(f"{section.splitlines()[0]}\n\n{_NOT_RUN}")
    return "\n\n".join(sections) + "\n"


def report_html(markdown: str, folder: Path) -> str:
    """A fragment with the figures inside it, for `snakemake --report`."""

    def embed(found: re.Match[str]) -> str:
        data = base64.b64encode((folder / found[1]).read_bytes()).decode()
        return f'<img src="data:image/png;base64,{data}"'

    html = MarkdownIt("commonmark", {"html": False}).enable("table").render(markdown)
    html = re.sub(r'<img src="(figures/\w+\.png)"', embed, html)
    html = re.sub(r'<a href="(?!https:)[^"]*">(.*?)</a>', r"\1", html)  # files are in the menu
    return f'{_PAGE_STYLE}\n<div class="kpd">\n{html}</div>\n'
