"""Writes the tables and the figure of an experiment on real programmes."""

from pathlib import Path

from kpd.advice.records import Advice, Validation
from kpd.advice.report import tables
from kpd.advice.report.lever_plots import ranking_figure
from kpd.advice.report.validation import rates_table, validation_table
from kpd.advice.report.validation_plot import tests_figure
from kpd.io.figures import our_style, save
from kpd.measures.results import Results
from kpd.study.product import Product
from kpd.study.publishers.table import write_table
from kpd.study.records import read_result
from kpd.study.report import advice_parts


def programme_records(product: Product, folder: Path) -> tuple[list[Validation], list[Advice]]:
    records = {path: read_result(folder, path) for path in product.programmes}
    validations = [Validation(**r) for path, r in records.items() if path.startswith("validate/")]
    advices = [Advice(**r) for path, r in records.items() if path.startswith("levers/")]
    return validations, advices


def publish(product: Product, results: Results, folder: Path) -> None:
    name = product.name
    validations, advices = programme_records(product, folder)
    with our_style():
        if validations:
            made = [advice_parts.tests(validation_table(name, product.caption, validations))]
            made.append(advice_parts.rates(rates_table(f"{name}_rates", validations)))
            figure = tests_figure(validations)
        else:
            made = [advice_parts.ranking(tables.ranking_table(name, product.caption, advices))]
            made.append(advice_parts.forms(tables.forms_table(f"{name}_forms", advices)))
            made.append(advice_parts.effects(tables.effects_table(f"{name}_effects", advices)))
            made.append(advice_parts.doses(tables.doses_table(f"{name}_doses", advices)))
            figure = ranking_figure(advices)
    for file in product.outputs:
        if file.startswith("figures/"):
            save(figure, folder / file)
    for table in made:
        write_table(table, product.tables, folder)
