"""Lays a study out on disk for the workflow, so that no published file can be stale.

Published files have fixed names and are committed, so their dates say nothing. Each product
therefore has a spec file as an input, and gets a new one when the product changes or when its
files are not the ones last made. No spec is ever rewritten, so planning cannot disturb a live run.
"""

import os
import re
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

from kpd.config.changes import nest
from kpd.config.files import Layer, as_typed, read_layer
from kpd.config.layers import combine
from kpd.config.study import Config
from kpd.digests import digest, file_digests
from kpd.errors import InputError
from kpd.io.files import write_record
from kpd.study import housekeeping
from kpd.study.contents import is_the_papers, products
from kpd.study.inputs import file_of
from kpd.study.plan import Plan
from kpd.study.product import Product
from kpd.study.records import is_record, is_whole, read_result, result_path, stage_of
from kpd.study.specs import Spec


def workflow_config(files: Iterable[Path], overrides: Mapping[str, Any], explain: bool) -> Config:
    """Read the working folder's config.yaml or the bundled one, each file, and the overrides."""
    here = read_layer(Path("config.yaml").absolute()) if Path("config.yaml").exists() else None
    overlays = [*map(read_layer, files)]
    if explain:
        names = [here[0] if here else "the bundled config", *(name for name, _ in overlays)]
        print(f"kpd: using {', then '.join(names)}", file=sys.stderr)
    return combine(here, [*overlays, ("--config", nest(overrides))], explain)


def module_config(given: Mapping[str, Any], explain: bool) -> Config:
    """Apply the config of a Snakemake `module` to the bundled one, or take it if it is complete."""
    # Snakemake may have merged a preset into it, and that must not hide the user's experiments.
    content = {key: value for key, value in given.items() if key != "adjusts_only"}
    layer: Layer = "the module's config", as_typed(nest(content), Config().model_dump())
    return combine(None, [layer], explain)


class Layout:
    """The files of a study. Making one reads the results folder, and changes nothing in it."""

    def __init__(self, config: Config, dry_run: bool = False) -> None:
        self.config = config
        self.plan = Plan(config)
        self.products = products(config, self.plan)
        self.results = Path(config.results_dir)
        self._by_end = {Path(name).name: name for name in self.plan.jobs}
        self._specs = {product.rule: self._spec_name(product) for product in self.products}
        self._scratch = TemporaryDirectory(prefix="kpd-") if dry_run else None

    def _receipt(self, product: Product) -> dict[str, Any]:
        try:
            return read_result(self.results, product.receipt)
        except InputError:  # it was never made here
            return {}

    def _spec_name(self, product: Product) -> str:
        """Return the last published spec's name if its files are unchanged, or else a new name."""
        receipt = self._receipt(product)
        stem = f"publish/{product.rule}-{digest(product.model_dump(mode='json'))}"
        found = file_digests(self.results, product.outputs)
        last = str(receipt.get("spec"))
        if last.startswith(stem) and receipt["made"] == found:
            return last
        return f"{stem}-{digest([found, last])[:8]}"

    def _is_stale(self, product: Product) -> bool:
        return self._specs[product.rule] != self._receipt(product).get("spec")

    def _spec_path(self, name: str) -> Path:
        return self.results / "raw" / "specs" / f"{name}.json"

    def paths(self, names: Iterable[str]) -> list[str]:
        """Return the file that holds each of these jobs' results."""
        return [result_path(self.results, name).as_posix() for name in names]

    # A rule knows a job by the last part of its name, which holds the digest.

    def job_spec(self, job: str) -> str:
        return self._spec_path(self._by_end[job]).as_posix()

    def job_needs(self, job: str, stages: Iterable[str]) -> list[str]:
        """Return the results that a job reads from these stages."""
        needs = self.plan.jobs[self._by_end[job]].needs
        return self.paths(name for name in needs if stage_of(name) in stages)

    def job_files(self, job: str) -> list[str]:
        """Return the user's own files that a job reads."""
        return sorted({str(file_of(name)) for name in self.plan.jobs[self._by_end[job]].files})

    def product_spec(self, product: Product) -> Path:
        """Return a product's spec. A dry run has a scratch file in place of a new one."""
        if self._scratch and self._is_stale(product):
            scratch = Path(self._scratch.name, "out-of-date")
            scratch.touch()
            return scratch
        return self._spec_path(self._specs[product.rule])

    def published(self, files: Iterable[str]) -> list[str]:
        return [(self.results / file).as_posix() for file in files]

    def records_behind(self, names: Iterable[str]) -> list[str]:
        """Return the records among these jobs and all that they need, directly or not."""
        found = list(dict.fromkeys(names))
        seen = set(found)
        for name in found:
            new = [need for need in self.plan.jobs[name].needs if need not in seen]
            seen.update(new)
            found += new
        return [name for name in found if is_record(name)]

    def _wanted(self, paper_alone: bool) -> tuple[list[str], list[str]]:
        """Return the published files and the records of the study, or of the paper's part."""
        wanted = [each for each in self.products if is_the_papers(each) or not paper_alone]
        files = [file for product in wanted for file in product.outputs]
        return files, self.records_behind(name for product in wanted for name in product.needs)

    def targets(self, paper_alone: bool = False) -> list[str]:
        files, records = self._wanted(paper_alone)
        return self.published(files) + self.paths(records)

    def first_page(self, paper_alone: bool) -> str:
        """Return the file or files that a reader should open first."""
        tables = [f"tables/{name}.md" for name in self.config.only]
        page = "replication.md" if paper_alone else "report.md"
        return " and ".join(self.published(tables or [page]))

    def table_warnings(self) -> list[str]:
        """Return the warnings that the LaTeX tables carry, since few would read a job's log."""
        files = [self.results / file for product in self.products for file in product.outputs]
        texts = [
            path.read_text("utf-8")
            for path in files
            if path.match("tables/*.tex") and path.exists()
        ]
        return [*dict.fromkeys(re.findall(r"(?m)^% Warning: (.*)", "\n".join(texts)))]

    @cached_property
    def _is_whole(self) -> dict[str, bool]:
        """Whether each of the records that exist is whole."""
        names = filter(is_record, self.plan.jobs)
        present = [name for name in names if result_path(self.results, name).exists()]
        return {name: is_whole(self.results, name) for name in present}

    def reuse(self, paper_alone: bool) -> str:
        """Say in a line how many jobs need not run, since their records are there."""
        records = self._wanted(paper_alone)[1]
        states = [self._is_whole.get(name) for name in records]
        line = (
            f"reusing {states.count(True):,} of {len(records):,} jobs from "
            f"{(self.results / 'records').as_posix()}"
        )
        if False in states:
            line += f", and remaking {states.count(False):,} whose record is damaged"
        return f"{line}; --forceall computes them all again" if True in states else line

    @property
    def _own_files(self) -> set[Path]:
        return {file_of(name) for spec in self.plan.jobs.values() for name in spec.files}

    def check(self) -> None:
        """Stop the study at its start if it would fail on an input, or overwrite one."""
        outputs = self._wanted(paper_alone=False)[0]
        housekeeping.check_folder(self.results, outputs, self._own_files)
        self.plan.check_inputs()

    def write_specs(self) -> None:
        specs: dict[str, Spec] = {self._specs[product.rule]: product for product in self.products}
        for name, spec in (self.plan.jobs | specs).items():
            if not self._spec_path(name).exists():
                write_record(self._spec_path(name), spec.model_dump(mode="json"))

    def prepare(self) -> None:
        """Leave the files such that Snakemake runs just the jobs that are needed."""
        for name, is_sound in self._is_whole.items():
            if not is_sound:
                result_path(self.results, name).unlink(missing_ok=True)
        self._reset_future_dates()
        for product in filter(self._is_stale, self.products):
            self.product_spec(product).touch()  # an earlier plan may have written it
        housekeeping.remember(self.results)

    def _reset_future_dates(self) -> None:
        """Bring files dated in the future back to now, by the clock of the results' own disk.

        Snakemake would take a job's new output for older than its input, and delete it.
        """
        with TemporaryFile(dir=self.results) as probe:
            now = os.fstat(probe.fileno()).st_mtime
        files = [*map(Path, self.targets() + self.paths(self.plan.jobs)), *self._own_files]
        for path in (*files, *map(self.product_spec, self.products)):
            with suppress(OSError):  # it is not made yet
                if path.stat().st_mtime > now + 1:  # a live run may have just written it
                    os.utime(path, (now - 1, now - 1))

    def prune(self) -> None:
        """Remove what kpd made, nobody edited, and this config neither makes nor reads."""
        if self.config.only:
            raise InputError("prune would remove all that `only` leaves out; ask for one of them")
        keep = {*map(Path, self.targets()), *self._own_files}
        housekeeping.prune(self.results, {path.resolve() for path in keep})
