"""The tables of experiments whose grids run in models of real programmes.

Each programme is run with its central parameter set. The tables over all its fitted parameter sets
are in `kpd/advice/report/`.
"""

from kpd.config.tables import PrintedTable
from kpd.io.tables import Row, Table
from kpd.measures.columns import lookup, measure
from kpd.measures.results import CaseResult, Results
from kpd.measures.tables import caption_of, cases_table, interval_note, measure_columns, notes_on

GAIN = "difference(net_kidneys_per_100)"


def ranked_levers(cases: list[CaseResult]) -> dict[str, list[CaseResult]]:
    """Return each programme's cases other than its baselines, the largest gain first."""
    ranked: dict[str, list[CaseResult]] = {outcome.programme: [] for outcome in cases}
    for outcome in sorted(cases, key=lambda outcome: -measure(outcome, GAIN)[0]):
        if outcome.reference is not outcome:
            ranked[outcome.programme].append(outcome)
    return ranked


def calibration_table(results: Results, name: str) -> Table:
    """Return each programme's published figures beside ours, then its fitted and assumed rates."""
    rows: list[Row] = []
    for outcome in results.cases[name]:
        preset = outcome.case.about.preset
        if preset is None:
            continue
        about: Row = {"programme": preset.title}
        for figure in preset.figures:
            row: Row = {"figure": lookup(figure.measure).heading, "published": figure.value}
            row["ours"] = outcome.estimate(measure(outcome, figure.measure))
            low, high = figure.accepted
            met = low <= measure(outcome, figure.measure)[0] <= high
            status = "predicted"
            if figure.fit and preset.fit:
                status = "fitted" if met else "fitted, but missed"
            rows.append(about | row | {"status": status, "source": figure.source})
        for key, value in outcome.case.fitted.items():
            status = "fitted rate, at its limit" if value in preset.fit[key] else "fitted rate"
            rows.append(about | {"figure": key, "ours": value, "status": status})
        for key in preset.assume:
            assumed = outcome.setting(key)
            shown = assumed if isinstance(assumed, float) else str(assumed)
            rows.append(about | {"figure": key, "ours": shown, "status": "assumption"})
    names = "programme", "figure", "published", "ours", "status", "source"
    note = "A fitted figure is no evidence for the model. Ours are from seeds that no fit saw."
    table = Table(name, caption_of(results, name), {n: n.capitalize() for n in names}, rows, [note])
    table.interval_note = interval_note(results, name)
    table.parts = [table.part(names[:-1], panel="programme")]
    return table


def levers_table(results: Results, name: str) -> Table:
    """Return a row for each lever in each programme, the largest gain first."""
    cases = results.cases[name]
    table = cases_table(results, name)
    table.rows = [
        {**table.rows[cases.index(lever)], "rank": rank, "against": lever.reference.label}
        for levers in ranked_levers(cases).values()
        for rank, lever in enumerate(levers, 1)
    ]
    experiment = results.summaries[name].experiment
    asked = {key: heading for key, heading in table.headings.items() if key in experiment.columns}
    table.headings = {"programme": "Programme", "rank": "Rank", "variant": "Lever", **asked}
    table.headings["against"] = "Change from"
    table.oldest = []
    for part in experiment.show or [PrintedTable(columns=experiment.columns)]:
        columns = [key for key in part.columns if key in asked]
        table.parts.append(
            table.part(
                ["variant", "against", *columns],
                caption=part.caption or table.caption,
                notes=notes_on(measure_columns(cases, columns).values()),
                panel="programme" if any(outcome.programme for outcome in cases) else "",
            )
        )
    return table
