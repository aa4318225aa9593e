"""Finds the table of a name."""

from kpd.analysis.outcomes import NotRun, Results
from kpd.report import paper_tables, programmes, solvers, tables, verdicts
from kpd.report.markup import Table

LAYOUTS = {
    "cases": tables.cases_table,
    "composition": tables.composition_table,
    "paper": paper_tables.paper_table,
    "replication": paper_tables.replication_table,
    "calibration": programmes.calibration_table,
    "levers": programmes.levers_table,
}


def named_table(results: Results, name: str) -> Table:
    if name == "claims":
        return verdicts.claims_table(results)
    if name == "table_5_1_solvers" and name not in results.summaries:
        return solvers.solvers_table(results)
    if name == "tuned_weights":
        return tables.tuned_weights_table(results)
    if name not in results.summaries:
        raise NotRun
    return LAYOUTS[results.summaries[name].experiment.layout](results, name)
