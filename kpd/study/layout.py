"""Lays a study out on disk for the workflow, so that no published file can be stale.

Published files have fixed names and are committed, so their times say nothing. Each product
therefore has a spec file as an input, which is rewritten when the product's spec changes or when
its files are not the ones last made.
"""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from kpd.config import BUNDLE, Config, combine, nest, read_layer
from kpd.errors import InputError
from kpd.files import read_record, write_record
from kpd.study.digests import file_digests
from kpd.study.plan import Plan
from kpd.study.products import Product, products


def workflow_config(files: Iterable[Path], overrides: Mapping[str, Any]) -> Config:
    """The working folder's config.yaml or the bundled one, then each file, then the overrides."""
    first = Path("config.yaml") if Path("config.yaml").exists() else BUNDLE / "config.yaml"
    return combine([*map(read_layer, [first, *files]), ("--config", nest(overrides))])


class Layout:
    def __init__(self, config: Config) -> None:
        self.plan = Plan(config)
        self.products = products(config, self.plan)
        self.results = Path(config.results_dir)
        self.raw = self.results / "raw"
        self.compiled = str(self.raw / self.plan.compiled)

    def needs(self, step: str, key: str) -> list[str]:
        return [str(self.raw / path) for path in self.plan.jobs[f"{step}/{key}.json"].needs]

    def outputs(self, product: Product) -> list[str]:
        return [str(self.results / name) for name in product.files]

    def spec(self, product: Product) -> Path:
        return self.raw / "specs" / "render" / f"{product.rule}.json"

    def inputs(self, product: Product) -> list[str]:
        summaries = [self.raw / path for path in product.summaries.values()]
        published = [self.results / name for name in product.extra.get("published", [])]
        return [str(path) for path in (*summaries, *published)]

    @property
    def targets(self) -> list[str]:
        return [path for product in self.products for path in self.outputs(product)]

    def _last_published(self) -> dict[str, str]:
        try:
            return dict(read_record(self.results / "manifest.json")["published"])
        except (InputError, KeyError):
            return {}

    def _check_inputs(self) -> None:
        """Read each user's file once now, so that a fault in one stops the study at its start."""
        cases = [case for cases in self.plan.cases.values() for case in cases]
        pools = {c.settings.programme.initial_pool: c.settings for c in cases}
        files = {case.policy.rule: case for case in cases if case.policy.from_file}
        if any(pools) or files:
            from kpd import runs  # loads Numba

            for settings in pools.values():
                runs.initial_pool(settings)
            for case in files.values():
                runs.fixed_policy(case.policy, case.settings)

    def _check_folder(self) -> None:
        if not (self.raw / "specs").is_dir() and not self._last_published():
            for path in filter(Path.exists, map(Path, self.targets)):
                raise InputError(
                    f"{path}: kpd did not make this file, and will not replace it; "
                    "move it, or set another results_dir"
                )

    def write_specs(self) -> None:
        self._check_folder()
        self._check_inputs()
        for path, job in self.plan.jobs.items():
            if not (self.raw / "specs" / path).exists():
                write_record(self.raw / "specs" / path, job.spec)
        for product in self.products:
            spec, receipt = self.spec(product), self.raw / "render" / f"{product.rule}.json"
            wanted = json.loads(json.dumps(vars(product)))
            old = read_record(spec) if spec.exists() else {}
            found = file_digests(self.results, product.files)
            replaced = receipt.exists() and read_record(receipt)["made"] != found
            if old.get("product") != wanted or replaced:
                # Snakemake ignores an input that is newer but unchanged, hence the count.
                revision = old.get("revision", 0) + 1
                write_record(spec, {"product": wanted, "revision": revision})

    def remove_obsolete(self) -> None:
        """Remove what the last manifest lists, is unedited, and this config no longer makes."""
        wanted = {name for product in self.products for name in product.files}
        listed = self._last_published()
        for name, found in file_digests(self.results, listed.keys() - wanted).items():
            path = self.results / name
            if found == listed[name] and path.resolve().is_relative_to(self.results.resolve()):
                path.unlink()
