"""The tables of verdicts: on the paper's claims, and on our own matcher."""

from collections.abc import Callable
from dataclasses import replace
from math import inf

from kpd.io.tables import ACCOUNTING_WORDS, Estimate, Row, Table, show
from kpd.measures.phrases import FEWEST_RUNS
from kpd.measures.results import Results
from kpd.measures.summaries import CheckedRound
from kpd.measures.tables import interval_note
from kpd.study.paper.claims import CLAIMS, Claim
from kpd.study.paper.evidence import Evidence

_KINDS = {"H": "The headlines", "S": "The further claims of the summary", "L": "The six lessons"}
_HOW_JUDGED = (
    "A claim holds if the whole interval meets its criterion, and does not hold if none of it does."
)
_SHORTER_QUANTITIES = {"L3e": "Transplants gained by the penalty, less by the weights, %"}


def _criterion(claim: Claim) -> str:
    least = show(claim.least, 0)
    most = show(claim.most, 0)
    if claim.least == -inf:
        return f"at most {most}"
    return f"at least {least}" if claim.most == inf else f"{least} to {most}"


def _why_unclear(claim: Claim, found: Estimate, with_one_seed: Estimate | None, digits: int) -> str:
    if found.interval is None or found.margin is None:
        return "the runs give no interval."
    low, high = (show(Estimate(end), digits) for end in found.interval)
    reason = (
        f"the interval, {low} to {high}, only partly meets the criterion ({_criterion(claim)})."
    )
    if with_one_seed and (with_one_seed.margin or 0) ** 2 < found.margin**2 / 2:
        return f"{reason} Most of its width comes from differences between learning seeds."
    return f"{reason} Most of its width comes from chance in the runs."


def _row(claim: Claim, results: Results, first_seeds: Results) -> Row:
    row: Row = {"id": claim.key, "claim": claim.claim, "quantity": claim.quantity}
    row |= {"criterion": _criterion(claim), "paper": claim.paper}
    why_unclear = []
    remarks = []
    for accounting, behaviour in ACCOUNTING_WORDS.items():
        evidence = Evidence(results, accounting)
        found = claim.test(evidence)
        verdict = claim.verdict(found)
        under = f"When an altruist {behaviour},"
        if found and results.runs < FEWEST_RUNS:
            verdict = "too few runs"
        elif found and verdict == "unclear":
            with_one_seed = claim.test(Evidence(first_seeds, accounting))
            why_unclear.append(
                f"{under} {_why_unclear(claim, found, with_one_seed, results.digits)}"
            )
        elif claim.turns_on_threshold(found):
            row[f"by_size_{accounting}"] = True
            remarks.append(
                f"{under} the verdict rests on the size that we asked for: by its direction "
                "alone, the change would get the other verdict."
            )
        row |= {accounting: found, f"verdict_{accounting}": verdict}
        for name, value in claim.other_readings(evidence).items():
            remarks.append(f"{under} “{name}” is {show(value, results.digits)}.")
    if claim.caveat:
        remarks.append(claim.caveat)
    if claim.unseen:
        remarks.append("We never saw the paper's table for it.")
    return row | {"remarks": " ".join(why_unclear + remarks)}


def claims_table(results: Results) -> Table:
    """Return a row for each claim, with its verdict under each accounting."""
    headings = {n: n.capitalize() for n in ("id", "claim", "quantity", "criterion", "paper")}
    groups: dict[str, str] = {}
    for name, behaviour in ACCOUNTING_WORDS.items():
        columns = {name: "Ours", f"verdict_{name}": "Verdict"}
        headings |= columns
        groups |= dict.fromkeys(columns, f"An altruist {behaviour}")
    headings["remarks"] = "Remarks"
    first_seeds = results.with_one_seed(0)
    rows = [_row(claim, results, first_seeds) for claim in CLAIMS]
    oldest = [row["oldest"] is not None for row in rows]
    table = Table("claims", "The paper's claims, tested", headings, rows, [], oldest, groups)
    table.interval_note = interval_note(results, "replication")
    table.parts = [
        verdicts_of(table, "HSL", table.caption),
        evidence_for(table, "H", "The evidence on the paper's headline claims"),
        evidence_for(table, "SL", "The evidence on its further claims, and on its lessons"),
    ]
    return table


def _of_kinds(table: Table, kinds: str, columns: list[str], caption: str) -> Table:
    """Return the claims whose ids start with one of `kinds`, with a panel for each kind."""
    rows = [
        row | {"kind": _KINDS[kind]}
        for kind in kinds
        for row in table.rows
        if str(row["id"]).startswith(kind)
    ]
    part = table.part(columns, caption=caption, rows=rows, panel="kind" if kinds[1:] else "")
    for accounting, behaviour in ACCOUNTING_WORDS.items():
        for key in part.headings.keys() & {accounting, f"verdict_{accounting}"}:
            part.headings[key] = behaviour
    return replace(part, groups=dict.fromkeys(table.groups, "An altruist"))


def verdicts_of(table: Table, kinds: str, caption: str = "") -> Table:
    """Return the part of the table of claims that says whether each holds."""
    part = _of_kinds(table, kinds, ["id", "claim", "verdict_donor", "verdict_oldest"], caption)
    return replace(part, interval_note="", notes=[_HOW_JUDGED])


def evidence_for(table: Table, kinds: str, caption: str = "") -> Table:
    """Return the part of the table of claims that has what we measured."""
    published = ["paper"] if kinds == "H" else []  # the paper gives sizes only for its headlines
    part = _of_kinds(
        table, kinds, ["id", "quantity", *published, "criterion", "donor", "oldest"], caption
    )
    for row in part.rows:
        row["quantity"] = _SHORTER_QUANTITIES.get(str(row["id"]), row["quantity"])
        row["criterion"] = str(row["criterion"]).replace("at least", "≥").replace("at most", "≤")
    return part


def check_table(rounds: list[CheckedRound]) -> Table:
    """Count, for each experiment, how CBC's answers to sampled rounds compare with ours."""
    counts: dict[str, tuple[str, Callable[[CheckedRound], bool]]] = {
        "rounds": ("Rounds", lambda r: True),
        "unproven": ("Not proven by us", lambda r: not r.proven),
        "cbc_proven": ("Proven by CBC", lambda r: r.cbc_proven),
        "same": ("Same value", lambda r: r.excess == 0),
        "cbc_lower": ("CBC lower", lambda r: r.excess < 0),
        "cbc_higher": ("CBC higher", lambda r: r.excess > 0),
        "refuted": ("CBC above our bound", lambda r: r.refuted),
    }
    groups = {r.experiment: [o for o in rounds if o.experiment == r.experiment] for r in rounds}
    rows: list[Row] = [
        {"experiment": name, **{key: sum(map(test, group)) for key, (_, test) in counts.items()}}
        for name, group in (groups | {"All": rounds}).items()
    ]
    headings = {"experiment": "Experiment"} | {key: h for key, (h, _) in counts.items()}
    notes = [
        "Rounds are drawn by seed from each experiment's runs, and unproven ones are sought out.",
        "None is drawn that has a ranked objective, or more cycles than solver_check.max_cycles.",
    ]
    caption = "The study's rounds, solved again with the paper's formulation in PuLP and CBC"
    return Table("solver_check", caption, headings, rows, notes)
