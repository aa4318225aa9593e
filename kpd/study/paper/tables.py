"""The paper's Table 5.1, beside our runs of it.

It is printed with the paper's own columns, in three panels: as published, ours with the
simulator's accounting, and ours when each altruist gives once. `published.py` has the paper's
values. Each case that was run has a row, with dashes where the paper has none like it.
"""

from dataclasses import dataclass, field
from decimal import Decimal

from kpd.io.tables import ACCOUNTING, ACCOUNTING_WORDS, Row, Table
from kpd.measures.columns import MEASURES, measure
from kpd.measures.phrases import FEWEST_RUNS, Phrases
from kpd.measures.results import CaseResult, NotRun, Results
from kpd.measures.tables import SYMBOLS, caption_of, case_labels, interval_note
from kpd.study.paper import published as paper
from kpd.study.paper.evidence import gain_over_kpd

_PAPERS_HEADINGS = {
    "policy": "Alg.",
    "altruist_weight": "W",
    "transplants": "#Matches",
    "match_rate": "%Match",
    "wait_recipients": "Wait Time (Recipients)",
    "wait_per_transplant": "Wait Time",
    "egalitarian": "Egal. Fairness",
}
_PANELS = {
    "paper": "As published",
    "oldest": "Ours, when an altruist may give again",
    "donor": "Ours, when each altruist gives once",
}
_SOURCES = {"paper": "Paper", "oldest": "Ours, may give again", "donor": "Ours, gives once"}
_HOW_TO_READ = (
    "Waits are in months, and we read Wait Time as total wait ÷ transplants, not ÷ patients. "
    "KPD's fairness is 1."
)


def published_values(outcome: CaseResult) -> dict[str, float]:
    """Return the paper's values for a policy, or none if its table has no such rule with this W."""
    policy = outcome.case.about.policy
    for algorithm, values in paper.TABLE_5_1.items():
        if algorithm == (outcome.rule, outcome.weight) and not (policy and policy.params):
            return dict(zip(paper.MEASURES, values, strict=True))
    return {}


@dataclass
class _Algorithm:
    """A row of the table: a policy with one W, under each accounting that was run."""

    label: Row
    cases: dict[str, CaseResult] = field(default_factory=dict)

    @property
    def first(self) -> CaseResult:
        return next(iter(self.cases.values()))

    @property
    def published(self) -> dict[str, float]:
        return published_values(self.first)

    def values(self, key: str) -> Row:
        """Return a measure from each source: the paper, and each of our accountings."""
        values: Row = {"paper": self.published.get(key)}
        for accounting, outcome in self.cases.items():
            values[accounting] = outcome.estimate(measure(outcome, key))
        return values


def _algorithms(results: Results, name: str) -> tuple[dict[str, str], list[_Algorithm]]:
    """Return the headings that name the rows, and the rows: in the paper's order, then others."""
    cases = results.select(name)
    all_headings, labels = case_labels(cases)
    headings = {"policy": "Policy", "altruist_weight": "W"}
    for key, heading in all_headings.items():
        if key not in ("seeds", ACCOUNTING) and len({label[key] for label in labels}) > 1:
            headings[key] = heading
    algorithms: list[_Algorithm] = []
    for outcome, every_label in zip(cases, labels, strict=True):
        label = {key: every_label[key] for key in headings}
        free = [a for a in algorithms if a.label == label and outcome.accounting not in a.cases]
        if not free:
            free = [_Algorithm(label)]
            algorithms += free
        free[0].cases[outcome.accounting] = outcome
    rules = [rule for rule, _ in paper.TABLE_5_1]
    algorithms.sort(key=lambda each: [*rules, each.first.rule].index(each.first.rule))
    return headings, algorithms


def _in_panels(
    table: Table, names: dict[str, str], algorithms: list[_Algorithm], keys: tuple[str, ...]
) -> Table:
    """Return the table as it is printed, with a panel for each source."""
    rows: list[Row] = []
    for source, title in _PANELS.items():
        for algorithm in algorithms:
            if source == "paper":
                quoted = {key: Decimal(f"{v:.2f}") for key, v in algorithm.published.items()}
                rows.append({"source": title, **algorithm.label, **quoted})
            elif source in algorithm.cases:
                ours = {key: algorithm.values(key)[source] for key in keys}
                rows.append({"source": title, **algorithm.label, **ours})
    headings = names | {key: MEASURES[key].heading for key in keys}
    headings = {key: _PAPERS_HEADINGS.get(key, text) for key, text in headings.items()}
    return table.part([], headings=headings, rows=rows, panel="source", notes=[_HOW_TO_READ])


def _parameters(results: Results, name: str) -> str:
    """State the parameters that head the paper's table, with the paper's where ours differ."""
    phrases = []
    for key, (symbol, published) in paper.PARAMETERS.items():
        ours = list(dict.fromkeys(outcome.setting(key) for outcome in results.cases[name]))
        phrase = f"{symbol} = {' or '.join(f'{value:g}' for value in ours)}"
        phrases.append(phrase if ours == [published] else f"{phrase} ({published:g} in the paper)")
    return ", ".join(phrases)


def _headline(results: Results, name: str) -> list[str]:
    if results.runs < FEWEST_RUNS:
        return ["This is a demo, so draw no conclusion from it"]
    cases = results.select(name, rule="exp(1)", is_own=True)
    if len({outcome.accounting for outcome in cases}) < len(cases):
        return []  # the config varies something else too, so there is no one gain
    gains = [
        f"{Phrases(results).percent(gain_over_kpd(outcome), 'transplants')} when an altruist "
        f"{ACCOUNTING_WORDS[outcome.accounting]}"
        for outcome in cases
    ]
    return [f"Against KPD, Exp(1) gives {', and '.join(gains)}"] if gains else []


def _proofs(results: Results, name: str) -> str:
    alone = Results({name: results.summaries[name]}, results.digits, results.confidence)
    return f"{100 * alone.exactness()['share_proven']:.2f}% of our rounds are proven optimal"


def _solver(results: Results, name: str) -> list[str]:
    if any(outcome.setting("matching.engine") != "cbc" for outcome in results.cases[name]):
        return []
    return ["The solver CBC chooses among cycles and chains that our code preselects"]


def _captioned(results: Results, name: str, headings: dict[str, str], *more: str) -> Table:
    """Return a table that has no rows yet."""
    table = Table(name, caption_of(results, name), {**headings}, [])
    table.constants = [*more, _parameters(results, name)]
    table.definitions = {"programme.altruist_rate": ("λ is the altruists per period",)}
    table.definitions |= {key: (sentence,) for key, sentence in SYMBOLS.items()}
    table.interval_note = interval_note(results, name)
    return table


def paper_table(results: Results, name: str) -> Table:
    """Return Table 5.1. Its CSV has a row for each algorithm, and each measure from each source."""
    names, algorithms = _algorithms(results, name)
    findings = [*_headline(results, name), *_solver(results, name), _proofs(results, name)]
    table = _captioned(results, name, names, *findings)
    for key in paper.MEASURES:
        table.headings |= {f"{key}_{source}": heading for source, heading in _SOURCES.items()}
    for algorithm in algorithms:
        row = dict(algorithm.label)
        for key in paper.MEASURES:
            row |= {f"{key}_{source}": value for source, value in algorithm.values(key).items()}
        table.rows.append(row)
        table.oldest.append("oldest" in algorithm.cases)
    table.parts = [_in_panels(table, names, algorithms, paper.MEASURES)]
    return table


def replication_table(results: Results, name: str) -> Table:
    """Return Table 5.1 with the kidneys too. Its CSV has a row for each algorithm and measure."""
    names, algorithms = _algorithms(results, name)
    keys = (*paper.MEASURES, "kidneys")
    table = _captioned(results, name, names)
    table.headings |= {"seeds": "Learning seeds", "measure": "Measure"}
    table.headings |= {source: _SOURCES[source] for source in ("paper", "donor", "oldest")}
    for algorithm in algorithms:
        seeds = algorithm.first.seeds if algorithm.first.case.course else None
        for key in keys:
            about: Row = {"seeds": seeds, "measure": MEASURES[key].heading}
            table.rows.append(algorithm.label | about | algorithm.values(key))
            table.oldest.append("oldest" in algorithm.cases)
    table.parts = [_in_panels(table, names, algorithms, keys)]
    return table


def short_paper_table(results: Results, name: str) -> Table:
    """Return Table 5.1 with only the share matched and the gain over KPD, for the report's text."""
    names, algorithms = _algorithms(results, name)
    if not algorithms:
        raise NotRun
    table = Table(name, "", {**names}, [])
    for key, group in (("match_rate", "Matched, %"), ("gain", "More transplants than KPD, %")):
        for source, heading in _SOURCES.items():
            table.headings[f"{key}_{source}"] = heading
            table.groups[f"{key}_{source}"] = group
            table.decimals[f"{key}_{source}"] = 1
    for algorithm in algorithms:
        row = dict(algorithm.label)
        row |= {f"match_rate_{s}": value for s, value in algorithm.values("match_rate").items()}
        if algorithm.published:
            row["gain_paper"] = paper.gain_over_kpd(algorithm.first.rule)
        for accounting, outcome in algorithm.cases.items():
            row[f"gain_{accounting}"] = outcome.estimate(gain_over_kpd(outcome))
        table.rows.append(row)
    return table
