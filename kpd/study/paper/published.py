"""Published values: Table 5.1 of Carvalho, Caulfield, Lin and Vetta (arXiv:2309.13421v1)."""

MEASURES = ("transplants", "match_rate", "wait_recipients", "wait_per_transplant", "egalitarian")
TABLE_5_1 = {  # by rule and W
    ("myopic", 0.0): (1613.76, 80.90, 13.55, 29.52, 0.60),
    ("kpd", 0.0): (1612.64, 80.84, 13.58, 29.56, 1.00),
    ("lin(1)", -2.0): (1698.22, 85.13, 11.51, 23.45, 1.06),
    ("lin(2)", -3.0): (1700.38, 85.24, 11.47, 23.45, 0.85),
    ("exp(1)", -1.5): (1707.46, 85.60, 11.88, 22.62, 1.10),
    ("exp(3)", -2.0): (1694.72, 84.96, 11.69, 23.56, 1.17),
    ("exp(5)", -3.0): (1697.62, 85.10, 11.51, 23.55, 0.91),
    ("exp(7)", -4.0): (1705.88, 85.52, 10.89, 22.86, 0.61),
    ("exp(9)", -5.0): (1697.52, 85.10, 11.45, 23.61, 1.04),
}
PARAMETERS = {  # those that head the table, each with its name there
    "programme.periods": ("Periods", 50),
    "programme.altruist_rate": ("λ", 4.5625),
    "matching.max_cycle": ("C", 5),
    "matching.max_chain": ("P", 5),
}
TABLES = (  # our experiments that stand for the tables of its section 5, in its order
    "table_5_1",
    "performance",
    "path_caps",
    "cycle_caps",
    "altruist_weights",
    "prices",
    "altruist_rates",
    "fairness",
    "queue_composition",
)
BEST_MATCH_RATE = TABLE_5_1["exp(1)", -1.5][MEASURES.index("match_rate")]


def published(rule: str, measure: str) -> float:
    return next(row[MEASURES.index(measure)] for (r, _), row in TABLE_5_1.items() if r == rule)


def gain_over_kpd(rule: str) -> float:
    """Return a rule's published gain, in percent of KPD's transplants."""
    return 100 * (published(rule, "transplants") / published("kpd", "transplants") - 1)
