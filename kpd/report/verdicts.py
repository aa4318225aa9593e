"""The table of the paper's claims."""

from math import inf

from kpd.analysis.claims import CLAIMS, Claim
from kpd.analysis.evidence import Evidence
from kpd.analysis.outcomes import Results
from kpd.report.markup import Row, Table, show
from kpd.report.tables import ACCOUNTINGS, interval_note


def _criterion(claim: Claim) -> str:
    least, most = show(claim.least, 0), show(claim.most, 0)
    if claim.least == -inf:
        return f"at most {most}"
    return f"at least {least}" if claim.most == inf else f"{least} to {most}"


def _row(claim: Claim, results: Results) -> Row:
    row: Row = {"id": claim.key, "claim": claim.claim, "quantity": claim.quantity}
    row |= {"criterion": _criterion(claim), "paper": claim.paper}
    remarks, close = [], []
    for accounting in ACCOUNTINGS:
        evidence = Evidence(results, accounting)
        found = claim.test(evidence)
        row |= {accounting: found, f"verdict_{accounting}": claim.verdict(found)}
        close += [accounting] * claim.turns_on_threshold(found)
        if readings := claim.other_readings(evidence):
            listed = "; ".join(f"{k}: {show(v, results.digits)}" for k, v in readings.items())
            remarks.append(f"Under {accounting}, {listed}.")
    if close:
        remarks.append(f"Turns on our threshold under {' and '.join(close)}.")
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
        "and is otherwise unclear. It turns on our threshold if the direction of the change alone "
        "would give the other verdict.",
        interval_note(results),
    ]
    oldest = [row["oldest"] is not None for row in rows]
    return Table("claims", "The paper's claims, tested", headings, rows, notes, oldest)
