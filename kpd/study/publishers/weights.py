"""Writes each learned policy's weights, and their history."""

from pathlib import Path

from kpd.io.files import write_file
from kpd.measures.results import Results
from kpd.policies.weights import steps_of
from kpd.policies.weights_file import history_text, write_weights
from kpd.study.product import Product


def publish(product: Product, results: Results, folder: Path) -> None:
    for stem, (experiment, index) in product.stems.items():
        learned = results.cases[experiment][index].case.course
        assert learned
        steps = steps_of(learned)
        write_weights(steps[-1], folder / "weights" / f"{stem}.csv")
        write_file(folder / "weights" / f"{stem}.history.csv", history_text(steps))
