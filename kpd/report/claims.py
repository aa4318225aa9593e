"""The paper's claims, each with a fixed criterion, and the verdict that the runs give.

A headline claim must reach half its published size. In the lessons, a change of 1% in transplants
or waiting separates what matters from what is marginal.
"""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

from kpd.report import paper
from kpd.report.estimates import Estimate, Sample
from kpd.report.evidence import Evidence
from kpd.report.results import NotRun, Results
from kpd.report.table import Table, show
from kpd.report.tables import ACCOUNTINGS, Row, interval_note


class Claim(NamedTuple):
    """The claim holds if the quantity lies between `least` and `most`."""

    key: str
    claim: str
    quantity: str
    paper: str
    least: float
    most: float
    sample: Callable[[Evidence], Sample]

    @property
    def criterion(self) -> str:
        least, most = show(self.least, 0), show(self.most, 0)
        if self.least == -inf:
            return f"at most {most}"
        return f"at least {least}" if self.most == inf else f"{least} to {most}"

    def verdict(self, found: Estimate | None) -> str:
        if found is None:
            return "not run"
        if found.interval is None:
            return "unclear"
        low, high = found.interval
        if self.least <= low and high <= self.most:
            return "holds"
        return "does not hold" if high < self.least or low > self.most else "unclear"

    def test(self, results: Results, accounting: str) -> Estimate | None:
        try:
            return results.estimate(self.sample(Evidence(results, accounting)))
        except NotRun:
            return None


# fmt: off
CLAIMS = (
    Claim("H1", "Exp(1) gives more transplants", "Transplants against KPD, %", "6", 3, inf,
          lambda e: e.exp1_against("kpd", "transplants")),
    Claim("H2", "Exp(1) cuts waiting", "Total wait ÷ transplants against KPD, %", "−24", -inf, -12,
          lambda e: e.exp1_against("kpd", "wait_per_transplant")),
    Claim("H3", "Exp(1) is fairer than KPD", "Egalitarian score against KPD, %", "10", 5, inf,
          lambda e: e.exp1_against("kpd", "egalitarian")),
    Claim("H4", "Exp(1) is fairer than Myopic", "Egalitarian score against Myopic, %",
          "21 (text), 83 (table)", 10.5, inf, lambda e: e.exp1_against("myopic", "egalitarian")),
    Claim("H5", "Exp(1) uses fewer altruists", "Altruists used against KPD, %", "−2", -inf, -1,
          lambda e: e.exp1_against("kpd", "altruists_used")),
    Claim("H6", "Exp(1)'s match rate can be reached", "Hindsight bound, %",
          f"{paper.BEST_MATCH_RATE:g}", paper.BEST_MATCH_RATE, inf, Evidence.hindsight),
    Claim("L1", "Chains beyond 5 add little", "Transplants, P = 20 against 5, mean of policies, %",
          "negligible", -inf, 1, lambda e: e.cap_gain("chain", 5, 20)),
    Claim("L2a", "Cycles of 3 matter", "Transplants, C = 3 against 2, mean of policies, %",
          "very important", 1, inf, lambda e: e.cap_gain("cycle", 2, 3)),
    Claim("L2b", "Cycles of 4 and 5 add little",
          "Transplants, C = 5 against 3, mean of policies, %",
          "marginal", -inf, 1, lambda e: e.cap_gain("cycle", 3, 5)),
    Claim("L3a", "A penalty matters to Exp(1)", "Transplants against W = 0, %",
          "fundamental", 1, inf, lambda e: e.penalty_gain("exp(1)")),
    Claim("L3b", "A penalty matters to KPD", "Transplants against W = 0, %",
          "fundamental", 1, inf, lambda e: e.penalty_gain("kpd")),
    Claim("L3c", "Myopic with a penalty comes close to Exp(1)", "Transplants against Exp(1), %",
          "comparable", -1, inf, lambda e: e.short_of_exp1("myopic")),
    Claim("L3d", "KPD with a penalty comes close to Exp(1)", "Transplants against Exp(1), %",
          "comparable", -1, inf, lambda e: e.short_of_exp1("kpd")),
    Claim("L4a", "More altruists save no more each", "Exp(1)'s last marginal gain less its first",
          "non-increasing", -inf, 0, Evidence.marginal_trend),
    Claim("L4b", "An altruist saves about two lives", "Exp(1)'s transplants gained per altruist",
          "about 2", 1.5, 2.5, Evidence.lives_per_altruist),
    Claim("L4c", "Three times the altruists match 90%", "Exp(1)'s match rate at that rate, %",
          "90", 88, 92, lambda e: e.at_rate(3).measure("match_rate")),
    Claim("L5a", "Exp(1) leaves fewer hard-to-match than KPD",
          "Unmatched with cPRA of 95% or more, against KPD, %",
          "fewer", -inf, 0, lambda e: e.hard_to_match_against("kpd")),
    Claim("L5b", "Exp(1) leaves fewer hard-to-match than Myopic",
          "Unmatched with cPRA of 95% or more, against Myopic, %",
          "fewer", -inf, 0, lambda e: e.hard_to_match_against("myopic")),
    Claim("L6a", "Exp(1) costs no transplants", "Transplants against KPD, %", "no cost", -1, inf,
          lambda e: e.exp1_against("kpd", "transplants")),
    Claim("L6b", "Exp(1) costs no waiting", "Wait of all against KPD, %", "no cost", -inf, 1,
          lambda e: e.exp1_against("kpd", "wait_all")),
)
# fmt: on


def claims_table(results: Results) -> Table:
    texts = ("claim", "quantity", "criterion", "paper")
    headings = {"id": "Id"} | {name: name.capitalize() for name in texts}
    for name in ACCOUNTINGS:
        headings |= {name: f"Ours, {name}", f"verdict_{name}": f"Verdict, {name}"}
    rows = []
    for claim in CLAIMS:
        row: Row = {"id": claim.key, **{name: getattr(claim, name) for name in texts}}
        for accounting in ACCOUNTINGS:
            found = claim.test(results, accounting)
            row |= {accounting: found, f"verdict_{accounting}": claim.verdict(found)}
        rows.append(row)
    notes = [
        "H marks a headline claim and L a lesson. A claim holds if the whole interval meets the "
        "criterion, does not hold if none of it does, and is otherwise unclear.",
        interval_note(results),
    ]
    oldest = [row["oldest"] is not None for row in rows]
    return Table("claims", "The paper's claims, tested", headings, rows, notes, oldest)
