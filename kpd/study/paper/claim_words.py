"""What the report's text says of the paper's claims, read from the table of verdicts."""

from collections import Counter
from dataclasses import replace
from functools import cached_property

from kpd.io.tables import ACCOUNTING_WORDS, Row, Table
from kpd.io.words import listed
from kpd.measures.results import NotRun, Results
from kpd.study.paper.claims import CLAIMS
from kpd.study.paper.evidence import Evidence
from kpd.study.paper.verdicts import claims_table, evidence_for, verdicts_of

_VERDICTS = {
    "holds": ("holds", "hold"),
    "does not hold": ("does not hold", "do not hold"),
    "unclear": ("is unclear", "are unclear"),
    "too few runs": ("has too few runs", "have too few runs"),
    "not run": ("was not tested", "were not tested"),
}


class Claims:
    """The verdicts, for the report's templates.

    A claim's `kind` is the first letter of its id: H for a headline, S for the summary and L for a
    lesson.
    """

    def __init__(self, results: Results) -> None:
        self.results = results

    @cached_property
    def table(self) -> Table:
        if "replication" not in self.results.cases:
            raise NotRun
        return claims_table(self.results)

    def _claim(self, key: str) -> Row:
        return next(row for row in self.table.rows if row["id"] == key)

    def has_run(self, key: str, accounting: str) -> bool:
        return self._claim(key)[accounting] is not None

    def verdict(self, key: str, accounting: str = "donor") -> str:
        if not self.has_run(key, accounting):
            raise NotRun
        return str(self._claim(key)[f"verdict_{accounting}"])

    def _claims_of(self, kind: str) -> list[Row]:
        return [row for row in self.table.rows if str(row["id"]).startswith(kind)]

    def tally(self, accounting: str, kind: str = "") -> str:
        """Count the verdicts in words, as in "5 hold, 3 do not hold and 1 is unclear"."""
        counts = Counter(row[f"verdict_{accounting}"] for row in self._claims_of(kind))
        found = [
            f"{counts[verdict]} {one if counts[verdict] == 1 else many}"
            for verdict, (one, many) in _VERDICTS.items()
            if counts[verdict]
        ]
        return listed(found)

    def near_misses(self, kind: str) -> list[str]:
        """Return the ids of the claims that do not hold, though they have the right direction."""
        failed = [r for r in self._claims_of(kind) if r["verdict_donor"] == "does not hold"]
        return [str(row["id"]) for row in failed if row.get("by_size_donor")]

    def at_best_penalty(self) -> dict[str, str]:
        """Return L3c's verdict at Myopic's best W, under each accounting where it differs."""
        claim = next(claim for claim in CLAIMS if claim.key == "L3c")
        found = {}
        for accounting in ACCOUNTING_WORDS:
            for best in claim.other_readings(Evidence(self.results, accounting)).values():
                ours = self._claim(claim.key)[f"verdict_{accounting}"]
                if ours != "not run" and claim.verdict(best) != ours:
                    found[accounting] = _VERDICTS[claim.verdict(best)][0]
        return found

    def of_kind(self, kind: str) -> Table:
        """Return the verdicts on one kind of claim, and then the evidence for them."""
        parts = [verdicts_of(self.table, kind), evidence_for(self.table, kind)]
        return replace(self.table, parts=parts)
