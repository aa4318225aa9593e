"""Draws one of the study's figures, or the figure of a sweep."""

from pathlib import Path

from kpd.io.figures import our_style, save
from kpd.measures.results import Results
from kpd.study.figures import draw
from kpd.study.figures.sweep import sweep
from kpd.study.product import Product


def publish(product: Product, results: Results, folder: Path) -> None:
    with our_style():
        if product.kind == "sweep":
            figure = sweep(results, product.name)
        else:
            figure = draw(product.name, results, product.policies)
    for file in product.outputs:
        save(figure, folder / file)
