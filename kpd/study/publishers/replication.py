"""Writes the page that goes through the paper claim by claim."""

from pathlib import Path
from typing import Any

from kpd.io.files import write_file
from kpd.measures.results import Results
from kpd.study.product import TEMPLATES, Product
from kpd.study.report.narrative import report_markdown


def write_pages(product: Product, results: Results, folder: Path, **more: Any) -> None:
    """Write each of a product's Markdown pages. Their templates can use the names in `more`."""
    assert product.settings
    for file in TEMPLATES.keys() & product.outputs:
        template = TEMPLATES[file].read_text("utf-8")
        text = report_markdown(
            template, results, product.settings, product.published, product.tables, **more
        )
        write_file(folder / file, text)


def publish(product: Product, results: Results, folder: Path) -> None:
    write_pages(product, results, folder)
