"""Whether the choice of solver changes a headline result."""

from kpd.io.tables import ACCOUNTING, ACCOUNTING_TITLES, ACCOUNTING_WORDS, Row, Table
from kpd.io.words import listed
from kpd.measures.phrases import FEWEST_RUNS, NOT_RUN, Phrases
from kpd.measures.results import NotRun, Results
from kpd.measures.tables import interval_note
from kpd.study.paper.claims import CLAIMS, Claim
from kpd.study.paper.evidence import Evidence, gain_over

_ON_CBC = "table_5_1"
_HEADINGS = {
    "id": "Id",
    "claim": "Claim",
    "quantity": "Quantity",
    ACCOUNTING: "An altruist",
    "cbc": "Value",
    "verdict_cbc": "Verdict",
    "study": "Mean",
    "least": "Least seed",
    "most": "Most seed",
    "verdict_study": "Verdict",
}


def _row(claim: Claim, accounting: str, results: Results, by_seed: list[Results]) -> Row | None:
    on_cbc = claim.test(Evidence(results, accounting, _ON_CBC))
    in_study = claim.test(Evidence(results, accounting))
    if on_cbc is None or in_study is None:
        return None
    found = [claim.test(Evidence(one_seed, accounting)) for one_seed in by_seed]
    values = [each.value for each in found if each and each.value is not None]
    row: Row = {"id": claim.key, "claim": claim.claim, "quantity": claim.quantity}
    row |= {ACCOUNTING: accounting, "cbc": on_cbc, "study": in_study}
    row |= {"least": min(values, default=None), "most": max(values, default=None)}
    for key, estimate in (("verdict_cbc", on_cbc), ("verdict_study", in_study)):
        row[key] = "too few runs" if results.runs < FEWEST_RUNS else claim.verdict(estimate)
    row["a_seed_agrees"] = claim.verdict(on_cbc) in map(claim.verdict, found)
    return row


def _named(rows: list[Row]) -> str:
    names = []
    for row in rows:
        behaviour = ACCOUNTING_WORDS[str(row[ACCOUNTING])]
        names.append(f"{row['id']} (an altruist {behaviour})")
    return listed(names)


def _conclusion(rows: list[Row], results: Results) -> str:
    if results.runs < FEWEST_RUNS:
        return "The runs are too few to say whether the solver changes a verdict."
    differing = [row for row in rows if row["verdict_cbc"] != row["verdict_study"]]
    if not differing:
        return f"The choice of solver changes none of these {len(rows)} verdicts."
    sentences = [f"Of these {len(rows)} verdicts, {len(rows) - len(differing)} are the same."]
    by_chance = [row for row in differing if row["a_seed_agrees"]]
    unexplained = [row for row in differing if not row["a_seed_agrees"]]
    if by_chance:
        sentences.append(
            f"They differ for {_named(by_chance)}. There, some learning seed of the study gets "
            "CBC's verdict too, so chance in the learning is enough to explain it."
        )
    if unexplained:
        sentences.append(
            f"They differ for {_named(unexplained)}. There, no learning seed of the study gets "
            "CBC's verdict, so the solver may be the cause."
        )
    return " ".join(sentences)


def without_learning(results: Results) -> list[str]:
    """Compare the solvers under fixed policies, where only their choices in ties can differ."""
    changes = []
    for on_cbc in results.select(_ON_CBC, lambda o: not o.case.course, accounting="donor"):
        for twin in results.select("replication", rule=on_cbc.rule, accounting="donor"):
            change = Phrases(results).percent(gain_over(twin, on_cbc), "transplants")
            changes.append(f"{change} under {on_cbc.name}")
    return [f"Where nothing is learned, CBC gives {listed(changes)}."] if changes else []


def _rows(results: Results) -> list[Row]:
    cases = results.select("replication")
    by_seed = [results.with_one_seed(seed) for seed in range(max([0, *(o.seeds for o in cases)]))]
    headlines = [claim for claim in CLAIMS if claim.key.startswith("H") and claim.key != "H6"]
    rows = [
        _row(claim, accounting, results, by_seed)
        for claim in headlines
        for accounting in ACCOUNTING_WORDS
    ]
    return [row for row in rows if row]


def solvers_table(results: Results) -> Table:
    """Return the headline claims' verdicts on each solver, with the conclusion in the caption."""
    rows = _rows(results)
    cases = results.select("replication")
    engine = cases[0].settings.matching.engine if cases else "of the study"
    groups = dict.fromkeys(("cbc", "verdict_cbc"), "CBC, one seed")
    groups |= dict.fromkeys(("study", "verdict_study"), f"Engine {engine}")
    conclusion = _conclusion(rows, results) if rows else NOT_RUN
    table = Table(
        "table_5_1_solvers",
        "The headline claims on CBC, and on the engine of the rest of the study",
        _HEADINGS,
        rows,
        ["Each value is a change in percent. H6 is a bound, which no solver can change."],
        [row[ACCOUNTING] == "oldest" for row in rows],
        groups,
        constants=[conclusion],
        interval_note=interval_note(results, "replication"),
    )
    titled = [row | {"title": ACCOUNTING_TITLES[str(row[ACCOUNTING])]} for row in rows]
    table.parts = [table.part(["id", "claim", *groups], rows=titled, panel="title")]
    return table


def solvers_conclusion(results: Results) -> str:
    rows = _rows(results)
    if not rows:
        raise NotRun
    return _conclusion(rows, results)
