"""The paper's claims, each as a quantity and a criterion.

H1 to H7 are the headline statistics of section 5.1, and each must reach half its published size. S1
to S13 are that section's further statements, which need only the right direction. L1 to L6 are the
six lessons, where a change of 1% separates what matters from what is marginal.

`evidence.py` computes the quantities, and `verdicts.py` makes their table.
"""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

from kpd.io.tables import Estimate
from kpd.measures.estimates import Sample
from kpd.measures.results import NotRun
from kpd.study.paper import published as paper
from kpd.study.paper.evidence import Evidence

Readings = Callable[[Evidence], dict[str, Sample]]


class Claim(NamedTuple):
    """A claim, which holds if its quantity lies between `least` and `most`."""

    key: str
    claim: str
    quantity: str  # what we measure, in words
    paper: str  # what the paper reports for it
    least: float
    most: float
    sample: Callable[[Evidence], Sample]
    readings: Readings = lambda _: {}  # other ways to measure it, which belong beside the verdict
    caveat: str = ""

    @property
    def unseen(self) -> bool:
        """Whether the claim rests on a table after 5.1, where our copy of the paper ends."""
        return self.key.startswith("L") and not self.key.startswith("L6")

    def verdict(self, found: Estimate | None) -> str:
        """Judge the claim by whether all, none or part of the interval meets the criterion."""
        if found is None:
            return "not run"
        if found.interval is None:
            return "unclear"
        low, high = found.interval
        if self.least <= low and high <= self.most:
            return "holds"
        return "does not hold" if high < self.least or low > self.most else "unclear"

    def turns_on_threshold(self, found: Estimate | None) -> bool:
        """Return whether the change's direction alone would give the opposite verdict."""
        if self.key in _LEVELS or found is None:
            return False
        if self.most == inf:
            by_direction = self._replace(least=0)
        else:
            by_direction = self._replace(least=-inf, most=0)
        return {self.verdict(found), by_direction.verdict(found)} == {"holds", "does not hold"}

    def test(self, evidence: Evidence) -> Estimate | None:
        """Estimate the claim's quantity, or return None if the config lacks its cases."""
        try:
            return evidence.results.estimate(self.sample(evidence))
        except NotRun:
            return None

    def other_readings(self, evidence: Evidence) -> dict[str, Estimate]:
        try:
            return {k: evidence.results.estimate(v) for k, v in self.readings(evidence).items()}
        except NotRun:
            return {}


def _kidneys(e: Evidence) -> dict[str, Sample]:
    return {"kidneys in all, %": e.against("kpd", "kidneys")}


def _lowest_band(rule: str) -> Readings:
    return lambda e: {"lowest band's match rate, %": e.against("kpd", "lowest_band", rule)}


def _penalty_kidneys(rule: str) -> Readings:
    return lambda e: {"kidneys in all, %": e.penalty_gain(rule, "kidneys")}


def _worst_seed(other: str, name: str) -> Readings:
    """Read a claim by the worst learning seed, since the paper reports single sets of weights."""
    return lambda e: {"the worst of all sets of weights, %": e.worst_seed(other, name)}


_LEVELS = ("H6", "S13", "L4b", "L4c")  # these claim a level, and the others claim a change
_OUR_W = "We chose the W, since we have not seen the paper's."
_OUR_BAND = "We chose to count a cPRA of 95% or more as hard to match."
_ONE_SEED = "The paper reports one set of weights; we average over learning seeds."

# fmt: off
CLAIMS = (
    # The headline statistics. Each entry has the id and the claim, then the quantity, the paper's
    # value, the least and most that would bear it out, and the function that measures it.
    Claim("H1", "Exp(1) gives more transplants", "Transplants against KPD, %", "6", 3, inf,
          lambda e: e.against("kpd", "transplants"), _kidneys),
    Claim("H2", "Exp(1) cuts waiting", "Total wait ÷ transplants against KPD, %", "−24", -inf, -12,
          lambda e: e.against("kpd", "wait_per_transplant"), _kidneys),
    Claim("H3", "Exp(1) is fairer than KPD", "Egalitarian score against KPD, %", "10", 5, inf,
          lambda e: e.against("kpd", "egalitarian"), _lowest_band("exp(1)"), _ONE_SEED),
    Claim("H4", "Exp(1) is fairer than Myopic", "Egalitarian score against Myopic, %",
          "21 (text), 83 (table)", 10.5, inf, lambda e: e.against("myopic", "egalitarian")),
    Claim("H5", "Exp(1) uses slightly fewer altruists", "Altruists used against KPD, %", "−2",
          -4, -1, lambda e: e.against("kpd", "altruists_used"),
          caveat="We added the limit of twice the published size after seeing the runs."),
    Claim("H6", "Exp(1)'s match rate can be reached", "Hindsight bound, %",
          f"{paper.BEST_MATCH_RATE:g}", paper.BEST_MATCH_RATE, inf, Evidence.bound,
          lambda e: {"bound from O donors, %": e.bound("o_bound")}),
    Claim("H7", "Exp(3) is fairer than KPD", "Egalitarian score against KPD, %", "17", 8.5, inf,
          lambda e: e.against("kpd", "egalitarian", "exp(3)"), _lowest_band("exp(3)"), _ONE_SEED),

    # The further statements of section 5.1.
    Claim("S1", "All learned rules give more transplants than KPD",
          "Transplants against KPD, weakest rule, %", "more", 0, inf,
          lambda e: e.weakest("kpd", "transplants"),
          lambda e: {"kidneys in all, weakest rule, %": e.weakest("kpd", "kidneys")}),
    Claim("S2", "All learned rules shorten recipients' waits against KPD",
          "Wait of recipients against KPD, weakest rule, %", "shorter", -inf, 0,
          lambda e: e.weakest("kpd", "wait_recipients", -1)),
    Claim("S3", "All learned rules beat KPD by Nash fairness",
          "Nash score against KPD, weakest rule, %", "higher", 0, inf,
          lambda e: e.weakest("kpd", "nash"), _worst_seed("kpd", "nash")),
    Claim("S4", "All learned rules beat KPD by utilitarian fairness",
          "Utilitarian score against KPD, weakest rule, %", "higher", 0, inf,
          lambda e: e.weakest("kpd", "utilitarian"), _worst_seed("kpd", "utilitarian")),
    Claim("S5", "All learned rules are fairer than Myopic",
          "Egalitarian score against Myopic, weakest rule, %", "higher", 0, inf,
          lambda e: e.weakest("myopic", "egalitarian"), _worst_seed("myopic", "egalitarian")),
    Claim("S6", "All learned rules give more transplants than Myopic",
          "Transplants against Myopic, weakest rule, %", "more", 0, inf,
          lambda e: e.weakest("myopic", "transplants")),
    Claim("S7", "All learned rules shorten recipients' waits against Myopic",
          "Wait of recipients against Myopic, weakest rule, %", "shorter", -inf, 0,
          lambda e: e.weakest("myopic", "wait_recipients", -1)),
    Claim("S8", "All learned rules beat Myopic by Nash fairness",
          "Nash score against Myopic, weakest rule, %", "higher", 0, inf,
          lambda e: e.weakest("myopic", "nash"), _worst_seed("myopic", "nash")),
    Claim("S9", "All learned rules beat Myopic by utilitarian fairness",
          "Utilitarian score against Myopic, weakest rule, %", "higher", 0, inf,
          lambda e: e.weakest("myopic", "utilitarian"), _worst_seed("myopic", "utilitarian")),
    Claim("S10", "All learned rules cut waiting against KPD",
          "Total wait ÷ transplants against KPD, weakest rule, %", "shorter", -inf, 0,
          lambda e: e.weakest("kpd", "wait_per_transplant", -1)),
    Claim("S11", "All learned rules cut waiting against Myopic",
          "Total wait ÷ transplants against Myopic, weakest rule, %", "shorter", -inf, 0,
          lambda e: e.weakest("myopic", "wait_per_transplant", -1)),
    Claim("S12", "Four learned rules are fairer than KPD",
          "Egalitarian score against KPD, fourth best rule, %", "higher", 0, inf,
          lambda e: e.weakest("kpd", "egalitarian", of_best=4), caveat=_ONE_SEED),
    Claim("S13", "Exp(1) is near the best possible", "Match rate against the hindsight bound, %",
          "85.6 of about 90", -5, inf, Evidence.short_of_bound,
          caveat="The criterion is the paper's own distance from 90%."),

    # Lesson I: the cap on chains.
    Claim("L1", "Chains beyond 5 add little", "Transplants, P = 20 against 5, mean of policies, %",
          "negligible", -inf, 1, lambda e: e.cap_gain("chain", 5, 20)),

    # Lesson II: the cap on cycles.
    Claim("L2a", "Cycles of 3 matter", "Transplants, C = 3 against 2, mean of policies, %",
          "very important", 1, inf, lambda e: e.cap_gain("cycle", 2, 3),
          lambda e: {f"{k} alone, %": v for k, v in e.cap_gains("cycle", 2, 3).items()}),
    Claim("L2b", "Cycles of 4 and 5 add little",
          "Transplants, C = 5 against 3, mean of policies, %",
          "marginal", -inf, 1, lambda e: e.cap_gain("cycle", 3, 5)),

    # Lesson III: a negative weight on altruists.
    Claim("L3a", "A penalty matters to Exp(1)", "Transplants against W = 0, %", "fundamental",
          1, inf, lambda e: e.penalty_gain("exp(1)"), _penalty_kidneys("exp(1)")),
    Claim("L3b", "A penalty matters to KPD", "Transplants against W = 0, %", "fundamental",
          1, inf, lambda e: e.penalty_gain("kpd"), _penalty_kidneys("kpd"), _OUR_W),
    Claim("L3c", "Myopic with a penalty comes close to Exp(1)", "Transplants against Exp(1), %",
          "comparable", -1, inf, lambda e: e.short_of_exp1("myopic"),
          lambda e: {"the same at the sweep's best W, %": e.best_short_of_exp1("myopic")},
          f"{_OUR_W} A co-author's simulator weighs a patient 2 where Myopic has 1."),
    Claim("L3d", "KPD with a penalty comes close to Exp(1)", "Transplants against Exp(1), %",
          "comparable", -1, inf, lambda e: e.short_of_exp1("kpd"), caveat=_OUR_W),
    Claim("L3e", "Exp(1)'s penalty matters more than its weights",
          "Transplants gained by the penalty, less those gained by the weights, %", "much more",
          1, inf, Evidence.penalty_less_rewards),
    Claim("L3f", "Exp(1)'s penalty cuts waiting", "Total wait ÷ transplants against W = 0, %",
          "key factor", -inf, -1, lambda e: e.penalty_gain("exp(1)", "wait_per_transplant")),
    Claim("L3g", "Exp(1)'s penalty makes it fairer", "Egalitarian score against W = 0, %",
          "key factor", 1, inf, lambda e: e.penalty_gain("exp(1)", "egalitarian")),

    # Lesson IV: the worth of an altruist.
    Claim("L4a", "More altruists save no more each", "Exp(1)'s last marginal gain less its first",
          "non-increasing", -inf, 0, Evidence.marginal_trend),
    Claim("L4b", "An altruist saves about two lives", "Kidneys gained per altruist, under KPD",
          "about 2", 1.5, 2.5, lambda e: e.at_rate(1, "kidneys_per_altruist", "kpd"),
          lambda e: {"the same under Exp(1)": e.at_rate(1, "kidneys_per_altruist"),
                     "paired transplants only": e.at_rate(1, "per_altruist", "kpd")},
          "We chose to count the list's kidneys, and KPD, after seeing the runs."),
    Claim("L4c", "Three times the altruists match 90%", "Exp(1)'s match rate at that rate, %",
          "90", 88, 92, lambda e: e.at_rate(3, "match_rate")),

    # Lesson V: patients who are hard to match.
    Claim("L5a", "Exp(1) leaves fewer hard-to-match than KPD",
          "Unmatched with cPRA of 95% or more, against KPD, %",
          "fewer", -inf, 0, lambda e: e.hard_to_match_against("kpd"), caveat=_OUR_BAND),
    Claim("L5b", "Exp(1) leaves fewer hard-to-match than Myopic",
          "Unmatched with cPRA of 95% or more, against Myopic, %",
          "fewer", -inf, 0, lambda e: e.hard_to_match_against("myopic"), caveat=_OUR_BAND),

    # Lesson VI: the cost of fairness.
    Claim("L6a", "Exp(1) costs no transplants", "Transplants against KPD, %", "no cost", -1, inf,
          lambda e: e.against("kpd", "transplants"), _kidneys),
    Claim("L6b", "Exp(1) costs no waiting", "Wait of all against KPD, %", "no cost", -inf, 1,
          lambda e: e.against("kpd", "wait_all")),
)
# fmt: on
