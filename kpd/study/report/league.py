"""The layout `league`: the policies go down the side, with a panel for each setting.

In a league the objective is part of the policy. So it is in the row's name, and the baseline is
always KPD by its points alone.
"""

from dataclasses import replace

from kpd.io.tables import Row, Table
from kpd.matching.levels import RANKINGS
from kpd.measures.results import CaseResult, Results
from kpd.measures.tables import cases_table
from kpd.study.report.arrangement import Arrangement
from kpd.study.report.sweeps import with_parts

_OBJECTIVE = "matching.objective"
_SETS_NOTE = "The runs take the fitted parameter sets in turn. Policies learn in the central one."


def entrant(outcome: CaseResult) -> str:
    """Return a policy's name, with its objective if it has one."""
    levels = outcome.settings.matching.objective
    if not levels:
        return outcome.name
    words = "the UK's ranking" if levels == RANKINGS["uk"] else ", ".join(levels)
    return f"{outcome.name} + {words}"


def is_baseline(outcome: CaseResult) -> bool:
    """Return whether a row is the very KPD with which the others are compared."""
    return [trial.record for trial in outcome.case.trials] == [outcome.case.baseline.record]


def league_table(results: Results, name: str, shown: list[str] | None = None) -> Table:
    """Return a row for each case, with the parts to print. `shown` replaces the columns."""
    cases = results.cases[name]
    arrangement = Arrangement(cases, sweep=False)
    if "variant" in arrangement.side:
        arrangement.panels.append("variant")
    unprinted = {"variant", "policy", _OBJECTIVE}
    side = [key for key in arrangement.swept if key not in unprinted]
    arrangement.side = ["policy", *side]
    arrangement.constant = [
        key for key in arrangement.constant if key not in ("policy", _OBJECTIVE)
    ]
    arrangement.swept = side

    def renamed(rows: list[Row]) -> list[Row]:
        return [row | {"policy": entrant(case)} for row, case in zip(rows, cases, strict=True)]

    table = cases_table(results, name, shown)
    arrangement.rows = renamed(arrangement.rows)
    parts = with_parts(replace(table, rows=renamed(table.rows)), arrangement, results, shown).parts
    if results.summaries[name].experiment.all_fitted_sets:
        for part in parts:
            part.notes.append(_SETS_NOTE)
    return replace(table, parts=parts)
