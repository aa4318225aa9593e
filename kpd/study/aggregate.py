"""Gathers an experiment's records into one summary, with a series by run for each quantity."""

from pathlib import Path
from typing import Any

from kpd.files import read_record


def series(runs: list[dict[str, Any]]) -> dict[str, list[Any]]:
    """Totals only, since a measure is a ratio of totals."""
    flat = []
    for run in runs:
        totals = {"wait_of_recipients": (run["wait_recipients"] or 0) * run["transplants"]}
        for name, value in run.items():
            if isinstance(value, dict):
                totals |= {f"{name}.{part}": values for part, values in value.items()}
            elif name not in ("wait_recipients", "wait_all", "pool_by_period"):
                totals[name] = value
        flat.append(totals)
    return {name: [totals[name] for totals in flat] for name in flat[0]}


def aggregate(spec: dict[str, Any], output: Path) -> dict[str, Any]:
    cases = []
    for case in spec["cases"]:
        found = {role: read_record(output.parents[1] / p) for role, p in case["records"].items()}
        runs = found["runs"]["runs"]
        periods = zip(*(run["pool_by_period"] for run in runs), strict=True)
        totals = series(runs)
        if "hindsight" in found:
            totals["hindsight"] = found["hindsight"]["bounds"]
        gathered = {
            "series": totals,
            "baseline": series(found["baseline"]["runs"]),
            "learned": found.get("learned"),
            "pool": [[sum(n) / len(n) for n in zip(*pools, strict=True)] for pools in periods],
        }
        cases.append(case | gathered)
    return {**spec["experiment"], "cases": cases}
