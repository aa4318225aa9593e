"""Writes an experiment's runs as CSV, with a row for each, for a user's own analysis."""

import csv
import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from kpd.io.files import write_file
from kpd.io.tables import csv_text
from kpd.measures.own import PREFIX
from kpd.measures.results import CaseResult, Results
from kpd.measures.summaries import Series
from kpd.study.product import Product

_BY_BAND = ("final_pool", "departed")


def _labels(cases: list[CaseResult]) -> Iterator[dict[str, Any]]:
    """Yield the columns that tell each case from the others. W is altruist_weight."""
    varied = [key for case in cases for key in case.case.about.varied if key != "altruist_weight"]
    for case in cases:
        labels: dict[str, Any] = {"policy": case.name, "altruist_weight": case.weight}
        if any(each.programme for each in cases):
            labels["programme"] = case.programme
        if any(each.label for each in cases):
            labels["variant"] = case.label
        yield labels | {key: case.setting(key) for key in varied}


def _numbers(series: Series, run: int, bands: list[str]) -> dict[str, Any]:
    """Return a run's single numbers, its mean waits, and its unmatched patients by cPRA band."""
    values = {name: by_run[run] for name, by_run in series.items()}
    numbers = {name: value for name, value in values.items() if not isinstance(value, list)}
    waits = {
        "wait_recipients": (numbers.pop("wait_of_recipients"), numbers["transplants"]),
        "wait_all": (numbers["wait_total"], numbers["participants"]),
    }
    numbers |= {name: total / count if count else None for name, (total, count) in waits.items()}
    for name in _BY_BAND:
        numbers |= {f"{name}.{band}": n for band, n in zip(bands, values[name], strict=True)}
    return numbers


def _rows(cases: list[CaseResult]) -> Iterator[dict[str, Any]]:
    for case, labels in zip(cases, _labels(cases), strict=True):
        bands = [label.replace("–", "-").removesuffix("%") for label in case.band_labels]
        seeds = case.case.about.learning_seeds or (None,)
        for seed, trial in zip(seeds, case.trials, strict=True):
            for run in range(case.runs):
                row = labels | {"learning_seed": seed, "run": run}
                row |= _numbers(trial.series, run, bands)
                yield {_heading(key, row): value for key, value in row.items()}


def _heading(key: str, row: dict[str, Any]) -> str:
    """Head a user's measure by its own name, unless another column has that name."""
    name = key.removeprefix(PREFIX)
    return key if name in row else name


def _cell(value: Any) -> Any:
    if isinstance(value, dict | list | bool):
        return json.dumps(value)
    return csv_text(value) if isinstance(value, str) else value


def publish(product: Product, results: Results, folder: Path) -> None:
    rows = [*_rows(results.cases[product.name])]
    headings = [*dict.fromkeys(key for row in rows for key in row)]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(csv_text, headings))
    writer.writerows([_cell(row.get(key)) for key in headings] for row in rows)
    write_file(folder / product.outputs[0], text.getvalue())
