"""Writes the manifest, which says what made the results."""

import platform
from importlib import metadata
from pathlib import Path

from kpd import __version__
from kpd.digests import file_digests
from kpd.io.files import record_text, write_file
from kpd.measures.results import Results
from kpd.study.product import Product

_PACKAGES = (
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


def _versions() -> dict[str, str]:
    """Return the packages' versions. That of kpd is the running code's, whatever is installed."""
    return {"kpd": __version__} | {name: metadata.version(name) for name in _PACKAGES}


def publish(product: Product, results: Results, folder: Path) -> None:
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
        "packages": _versions(),
        "code": product.code,
        "config": config,
        "published": file_digests(folder, product.published),
    }
    write_file(folder / "manifest.json", record_text(content, indent=1))
