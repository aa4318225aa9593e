"""Makes one product of the study from the summaries of its experiments."""

from importlib import import_module
from pathlib import Path
from typing import Any

from kpd.digests import file_digests
from kpd.io.files import read_record
from kpd.measures.results import Results
from kpd.measures.summaries import Summary
from kpd.study.product import Product

SPEC = Product


def run(product: Product, output: Path) -> dict[str, Any]:
    """Write the product's files, and return a receipt with the digest of each."""
    raw = output.parents[1]
    summaries = {
        name: Summary(**read_record(raw / path)) for name, path in product.summaries.items()
    }
    results = Results(summaries, product.tables.text_digits, product.tables.confidence)
    import_module(product.publisher).publish(product, results, raw.parent)
    return {"made": file_digests(raw.parent, product.outputs)}
