"""Finds the table of a name."""

from kpd.analysis.outcomes import NotRun, Results
from kpd.report import programmes, tables, verdicts
from kpd.report.markup import Table

LAYOUTS = {
    "cases": tables.cases_table,
    "composition": tables.composition_table,
    "replication": tables.replication_table,
    "calibration": programmes.calibration_table,
    "levers": programmes.levers_table,
}


def named_table(results: Results, name: str) -> Table:
    if name == "claims":
        return verdicts.claims_table(results)
    if name == "tuned_weights":
        return tables.tuned_weights_table(results)
    if name not in results.summaries:
        raise NotRun
    return LAYOUTS[results.summaries[name].experiment.layout](results, name)
