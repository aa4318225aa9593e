"""The tables of verdicts: on the paper's claims, and on our own matcher."""

from collections.abc import Callable
from math import inf

from kpd.analysis.claims import CLAIMS, Claim
from kpd.analysis.evidence import Evidence
from kpd.analysis.outcomes import Results
from kpd.analysis.summaries import CheckedRound
from kpd.report.markup import Row, Table, show
from kpd.report.tables import ACCOUNTINGS, interval_note


def _criterion(claim: Claim) -> str:
    least = show(claim.least, 0)
    most = show(claim.most, 0)
    if claim.least == -inf:
        return f"at most {most}"
    return f"at least {least}" if claim.most == inf else f"{least} to {most}"


def _row(claim: Claim, results: Results) -> Row:
    row: Row = {"id": claim.key, "claim": claim.claim, "quantity": claim.quantity}
    row |= {"criterion": _criterion(claim), "paper": claim.paper}
    remarks = []
    close = []
    for accounting in ACCOUNTINGS:
        evidence = Evidence(results, accounting)
        found = claim.test(evidence)
        row |= {accounting: found, f"verdict_{accounting}": claim.verdict(found)}
        close += [accounting] * claim.turns_on_threshold(found)
        readings = claim.other_readings(evidence)
        if readings:
            listed = "; ".join(
                f"{k[0].upper()}{k[1:]}: {show(v, results.digits)}" for k, v in readings.items()
            )
            remarks.append(f"With the {accounting} accounting, other measures are these. {listed}.")
    if close:
        remarks.append(
            f"With the {' and the '.join(close)} accounting, the change has the claimed "
            "direction, and the verdict depends on the size that we asked for."
        )
    remarks += [claim.caveat, "We never saw the paper's table." * claim.unseen]
    return row | {"remarks": " ".join(filter(None, remarks))}


def claims_table(results: Results) -> Table:
    headings = {n: n.capitalize() for n in ("id", "claim", "quantity", "criterion", "paper")}
    for name in ACCOUNTINGS:
        headings |= {name: f"Ours, {name}", f"verdict_{name}": f"Verdict, {name}"}
    headings["remarks"] = "Read it with"
    rows = [_row(claim, results) for claim in CLAIMS]
    notes = [
        "H marks a headline claim, S a further claim of the paper's summary, and L a lesson. A "
        "claim holds if the whole interval meets the criterion, does not hold if none of it does, "
        "and is otherwise unclear.",
        interval_note(results),
    ]
    oldest = [row["oldest"] is not None for row in rows]
    return Table("claims", "The paper's claims, tested", headings, rows, notes, oldest)


def check_table(rounds: list[CheckedRound]) -> Table:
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
    note = (
        "Each is a round of that experiment's own runs, drawn by seed, and solved again with the "
        "paper's formulation in PuLP and CBC. Unproven rounds are sought out. Rounds with a ranked "
        "objective, or with more cycles than solver_check.max_cycles, are not drawn."
    )
    return Table("solver_check", "The study's rounds, solved again by CBC", headings, rows, [note])
