"""Makes one product of the study from the summaries of its experiments."""

from importlib import import_module
from typing import Any

from kpd.digests import file_digests
from kpd.measures.results import Results
from kpd.measures.summaries import Summary
from kpd.study.product import Product
from kpd.study.records import Job, read_result

SPEC = Product


def run(product: Product, job: Job) -> dict[str, Any]:
    """Write the product's files, and return a receipt with the digest of each."""
    summaries = {
        name: Summary(**read_result(job.results, summary))
        for name, summary in product.summaries.items()
    }
    results = Results(summaries, product.tables.text_digits, product.tables.confidence)
    import_module(product.publisher).publish(product, results, job.results)
    return {"spec": job.name, "made": file_digests(job.results, product.outputs)}
