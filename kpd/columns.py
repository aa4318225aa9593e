"""The measures that an experiment may list as its table's columns."""

import math
import re

HEADINGS = {
    "transplants": "Transplants",
    "match_rate": "Matched, %",
    "wait_recipients": "Wait of recipients, months",
    "wait_all": "Wait of all, months",
    "wait_per_transplant": "Total wait ÷ transplants, months",
    "altruist_usage": "Altruists used, %",
    "departed": "Departed, %",
    "utilitarian": "Utilitarian fairness",
    "nash": "Nash fairness",
    "egalitarian": "Egalitarian fairness",
    "transplants_vs_kpd": "Transplants − KPD's",
    "wait_vs_kpd": "Wait of all − KPD's, months",
    "penalty_gain": "Gain over W = 0, points",
    "hindsight": "Hindsight bound, %",
    "hindsight_closed": "Distance to bound closed, %",
    "per_altruist": "Gain per altruist, average",
    "per_extra_altruist": "Gain per altruist, marginal",
    "lengths": "Transplants by length",
    "proven": "Rounds proven, %",
    "weights": "Weights",
}
NEED_HINDSIGHT = {"hindsight", "hindsight_closed"}


def rho_of(column: str) -> float | None:
    """The ρ of a column such as "fairness(-2)"."""
    found = re.fullmatch(r"fairness\((.+)\)", column)
    return float(found[1]) if found else None


def check_column(column: str) -> str:
    rho = rho_of(column)
    if column not in HEADINGS if rho is None else math.isnan(rho):
        raise ValueError(f"{column!r} is not fairness(rho) or one of {', '.join(HEADINGS)}")
    return column
