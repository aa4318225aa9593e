"""Writes the paper's tables as one LaTeX document."""

from pathlib import Path

from kpd.io.files import write_file
from kpd.io.latex import latex_document
from kpd.measures.results import Results
from kpd.measures.tables import restyled
from kpd.study.paper.published import TABLES
from kpd.study.product import Product
from kpd.study.report.layouts import named_table, points_table


def publish(product: Product, results: Results, folder: Path) -> None:
    assert product.settings
    tables = [points_table(product.settings.kpd_points)]
    tables += [named_table(results, name) for name in TABLES if name in results.cases]
    styled = [restyled(table, product.tables) for table in tables]
    write_file(folder / "tables.tex", latex_document(styled, product.tables.digits))
