"""Writes the pages of the report that go beyond the paper, and the whole report as HTML."""

from pathlib import Path

from kpd.advice.report import overview, tables, validation, words
from kpd.io.files import write_file
from kpd.io.markdown import split_title
from kpd.measures.programmes import NET_KIDNEYS
from kpd.measures.results import Results
from kpd.study.product import TEMPLATES, Product
from kpd.study.publishers.programme import programme_records
from kpd.study.publishers.replication import write_pages
from kpd.study.report import advice_parts
from kpd.study.report.html import report_html
from kpd.study.report.narrative import table_files

ADVICE_NAMES = {
    "advice_words": words,
    "advice_tables": tables,
    "advice_parts": advice_parts,
    "net_kidneys": NET_KIDNEYS,
    "overview": overview,
    "fit": validation,
}
"""What these pages' templates can use, besides the names that every page has."""


def publish(product: Product, results: Results, folder: Path) -> None:
    validations, advices = programme_records(product, folder)
    files = table_files(product.published)
    titles = {file: split_title((folder / file).read_text("utf-8"))[0] for file in files}
    names = {"validations": validations, "advices": advices, "titles": titles, **ADVICE_NAMES}
    write_pages(product, results, folder, **names)
    pages = {file: (folder / file).read_text("utf-8") for file in TEMPLATES}
    write_file(folder / "report.html", report_html(pages, files, folder))
