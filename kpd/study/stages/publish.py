"""Makes one product of the study from its summaries.

Imports are local, because each product needs only some of matplotlib, pandas and Numba.
"""

import platform
from importlib import metadata
from pathlib import Path

from kpd.advice.records import Advice, Validation
from kpd.analysis.outcomes import Results
from kpd.analysis.summaries import CheckedRound, Summary
from kpd.files import read_record, record_text, write_file
from kpd.report.latex import to_latex
from kpd.report.markup import Table, to_csv, to_markdown
from kpd.study.digests import file_digests
from kpd.study.product import TEMPLATES, Product
from kpd.study.records import Receipt

_PACKAGES = (
    "kpd",
    "cmaes",
    "highspy",
    "matplotlib",
    "numba",
    "numpy",
    "pandas",
    "pulp",
    "scipy",
    "snakemake",
)

SPEC = Product


def _write_table(table: Table, digits: int, folder: Path) -> None:
    texts = {"md": to_markdown(table, digits), "tex": to_latex(table, digits), "csv": to_csv(table)}
    for suffix, text in texts.items():
        write_file(folder / "tables" / f"{table.name}.{suffix}", text)


def _table(product: Product, results: Results, folder: Path) -> None:
    from kpd.report import layouts, tables, verdicts

    if product.checks:
        found = (read_record(folder / "raw" / path)["rounds"] for path in product.checks)
        table = verdicts.check_table([CheckedRound(**row) for rows in found for row in rows])
    elif product.settings:
        table = tables.points_table(product.settings.kpd_points)
    else:
        table = layouts.named_table(results, product.name)
    _write_table(table, results.digits, folder)


def _programmes(product: Product, folder: Path) -> tuple[list[Validation], list[Advice]]:
    records = {path: read_record(folder / "raw" / path) for path in product.programmes}
    validations = [Validation(**r) for path, r in records.items() if path.startswith("validate/")]
    advices = [Advice(**r) for path, r in records.items() if path.startswith("levers/")]
    return validations, advices


def _programme(product: Product, results: Results, folder: Path) -> None:
    from kpd.report import advice_tables as tables
    from kpd.report.figures.advice import ranking_figure
    from kpd.report.figures.validation import tests_figure
    from kpd.report.style import our_style, save
    from kpd.report.validation import rates_table, validation_table

    name = product.name
    validations, advices = _programmes(product, folder)
    with our_style():
        if validations:
            made = [validation_table(name, product.caption, validations)]
            made.append(rates_table(f"{name}_rates", validations))
            figure = tests_figure(validations)
        else:
            made = [tables.ranking_table(name, product.caption, advices)]
            made.append(tables.forms_table(f"{name}_forms", advices))
            made.append(tables.effects_table(f"{name}_effects", advices))
            made.append(tables.doses_table(f"{name}_doses", advices))
            figure = ranking_figure(advices)
    for file in product.outputs:
        if file.startswith("figures/"):
            save(figure, folder / file)
    for table in made:
        _write_table(table, results.digits, folder)


def _figure(product: Product, results: Results, folder: Path) -> None:
    from kpd.report.figures import draw
    from kpd.report.figures.sweep import sweep
    from kpd.report.style import our_style, save

    with our_style():
        if product.kind == "sweep":
            figure = sweep(results, product.name)
        else:
            figure = draw(product.name, results, product.policies)
    for file in product.outputs:
        save(figure, folder / file)


def _weights(product: Product, results: Results, folder: Path) -> None:
    from kpd.formats.weights import history_text, write_weights
    from kpd.policies.builtin import stored_course

    for stem, (experiment, index) in product.stems.items():
        learned = results.cases[experiment][index].case.course
        assert learned
        course = stored_course(learned.model_dump())
        write_weights(course[-1], folder / "weights" / f"{stem}.csv")
        write_file(folder / "weights" / f"{stem}.history.csv", history_text(course))


def _report(product: Product, results: Results, folder: Path) -> None:
    from kpd.report.narrative import report_markdown, table_files
    from kpd.report.whole import report_html

    assert product.settings
    about = results, product.settings, product.published, *_programmes(product, folder)
    for file in TEMPLATES.keys() & product.outputs:
        write_file(folder / file, report_markdown(TEMPLATES[file].read_text("utf-8"), *about))
    if "report.html" in product.outputs:
        pages = {file: (folder / file).read_text("utf-8") for file in TEMPLATES}
        write_file(
            folder / "report.html", report_html(pages, table_files(product.published), folder)
        )


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:  # kpd itself, run from a checkout
        return "not installed"


def _manifest(product: Product, results: Results, folder: Path) -> None:
    assert product.config
    config = product.config.model_dump(mode="json", exclude={"results_dir"})
    content = {
        "seeds": {
            "root": config["seed"],
            "method": "SeedSequence(root, spawn_key=(purpose, run, replicate, stream))",
            "purposes": ["evaluation", "learning", "tuning", "fitting"],
        },
        "evaluation": results.exactness(),
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "packages": {name: _version(name) for name in _PACKAGES},
        "code": product.code,
        "config": config,
        "published": file_digests(folder, product.published),
    }
    write_file(folder / "manifest.json", record_text(content, indent=1))


_MAKERS = {
    "table": _table,
    "figure": _figure,
    "programme": _programme,
    "sweep": _figure,
    "weights": _weights,
    "replication": _report,
    "report": _report,
    "manifest": _manifest,
}


def run(product: Product, output: Path) -> Receipt:
    """Write the product's files, and return a receipt for them."""
    raw = output.parents[1]
    summaries = {
        name: Summary(**read_record(raw / path)) for name, path in product.summaries.items()
    }
    results = Results(summaries, **product.tables.model_dump())
    kind = product.name if product.kind == "publish" else product.kind
    _MAKERS[kind](product, results, raw.parent)
    return Receipt(made=file_digests(raw.parent, product.outputs))
