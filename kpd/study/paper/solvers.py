"""Whether the choice of solver changes a headline result."""

from kpd.io.tables import ACCOUNTING_WORDS, Row, Table
from kpd.io.words import listed
from kpd.measures.phrases import FEWEST_RUNS, Phrases
from kpd.measures.results import NotRun, Results
from kpd.measures.tables import interval_note
from kpd.study.paper.claims import CLAIMS, Claim
from kpd.study.paper.evidence import Evidence, gain_over

_ON_CBC = "table_5_1"
_HEADINGS = {
    "id": "Id",
    "claim": "Claim",
    "quantity": "Quantity",
    "programme.accounting": "An altruist",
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
    row |= {"programme.accounting": accounting, "cbc": on_cbc, "study": in_study}
    row |= {"least": min(values, default=None), "most": max(values, default=None)}
    for key, estimate in (("verdict_cbc", on_cbc), ("verdict_study", in_study)):
        row[key] = "too few runs" if results.runs < FEWEST_RUNS else claim.verdict(estimate)
    row["a_seed_agrees"] = claim.verdict(on_cbc) in map(claim.verdict, found)
    return row


def _named(rows: list[Row]) -> str:
    names = []
    for row in rows:
        behaviour = ACCOUNTING_WORDS[str(row["programme.accounting"])]
        names.append(f"{row['id']} (an altruist {behaviour})")
    return listed(names)


def _conclusion(rows: list[Row]) -> str:
    differing = [row for row in rows if row["verdict_cbc"] != row["verdict_study"]]
    if not differing:
        return f"The choice of solver changes none of these {len(rows)} verdicts."
    sentences = [f"Of these {len(rows)} verdicts, {len(rows) - len(differing)} are the same."]
    by_chance = [row for row in differing if row["a_seed_agrees"]]
    unexplained = [row for row in differing if not row["a_seed_agrees"]]
    if by_chance:
        sentences.append(
            f"They differ for {_named(by_chance)}. There, some learning seed of the study gets "
            "CBC's verdict too, so the luck of learning is enough to explain it."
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


def solvers_table(results: Results) -> Table:
    """Return the headline claims' verdicts on each solver. The first note is the conclusion."""
    cases = results.select("replication")
    by_seed = [results.with_one_seed(seed) for seed in range(max([0, *(o.seeds for o in cases)]))]
    headlines = [claim for claim in CLAIMS if claim.key.startswith("H") and claim.key != "H6"]
    found = [
        _row(claim, accounting, results, by_seed)
        for claim in headlines
        for accounting in ACCOUNTING_WORDS
    ]
    rows = [row for row in found if row]
    notes = ["The config leaves out the cases that this compares."]
    if rows and results.runs < FEWEST_RUNS:
        notes = ["The runs are too few to say whether the solver changes a verdict."]
    elif rows:
        notes = [_conclusion(rows), *without_learning(results)]
    engine = cases[0].settings.matching.engine if cases else "of the study"
    groups = dict.fromkeys(("cbc", "verdict_cbc"), "CBC, one learning seed")
    groups |= dict.fromkeys(("study", "least", "most", "verdict_study"), f"Engine {engine}")
    notes.append("H6 is a bound, which no solver can change.")
    return Table(
        "table_5_1_solvers",
        "The headline claims on CBC, and on the engine of the rest of the study",
        _HEADINGS,
        rows,
        [*notes, interval_note(results)],
        [row["programme.accounting"] == "oldest" for row in rows],
        groups,
        dict.fromkeys(("least", "most"), results.digits),
    )


def solvers_conclusion(results: Results) -> str:
    table = solvers_table(results)
    if not table.rows:
        raise NotRun
    return table.notes[0]
