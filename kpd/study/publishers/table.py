"""Writes a table as Markdown, LaTeX and CSV."""

from pathlib import Path

from kpd.config.tables import Tables
from kpd.io.files import write_file
from kpd.io.latex import to_latex
from kpd.io.markdown import to_markdown
from kpd.io.tables import Table, to_csv
from kpd.measures.results import Results
from kpd.measures.summaries import CheckedRound
from kpd.measures.tables import restyled
from kpd.study.paper.verdicts import check_table
from kpd.study.product import Product
from kpd.study.records import read_result
from kpd.study.report.layouts import named_table, points_table


def write_table(table: Table, style: Tables, folder: Path) -> None:
    styled = restyled(table, style)
    texts = {
        "md": to_markdown(styled, style.digits),
        "tex": to_latex(styled, style.digits, style.bare),
        "csv": to_csv(table),
    }
    for suffix, text in texts.items():
        write_file(folder / "tables" / f"{table.name}.{suffix}", text)


def publish(product: Product, results: Results, folder: Path) -> None:
    if product.checks:
        found = (read_result(folder, job)["rounds"] for job in product.checks)
        table = check_table([CheckedRound(**row) for rows in found for row in rows])
    elif product.settings:
        table = points_table(product.settings.kpd_points)
    else:
        table = named_table(results, product.name)
    write_table(table, product.tables, folder)
