"""Lays a study out on disk for the workflow, so that no published file can be stale.

Published files have fixed names and are committed, so their times say nothing. Each product
therefore has a spec file as an input, and gets a new one when the product changes or when its
files are not the ones last made. No spec is ever rewritten, so planning cannot disturb a live run.
"""

import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from kpd.config.changes import nest
from kpd.config.files import read_layer
from kpd.config.layers import combine
from kpd.config.study import Config
from kpd.digests import digest, file_digests
from kpd.errors import InputError
from kpd.io.files import read_record, write_record
from kpd.policies.fixed import fixed_policy
from kpd.simulation.hooks import make_mechanism
from kpd.simulation.sources import source_of
from kpd.study.contents import is_the_papers, products
from kpd.study.plan import Plan
from kpd.study.product import Product
from kpd.study.specs import RunSpec


def workflow_config(files: Iterable[Path], overrides: Mapping[str, Any], explain: bool) -> Config:
    """The working folder's config.yaml or the bundled one, then each file, then the overrides."""
    here = read_layer(Path("config.yaml").absolute()) if Path("config.yaml").exists() else None
    overlays = [*map(read_layer, files)]
    if explain:
        names = [here[0] if here else "the bundled config", *(name for name, _ in overlays)]
        print(f"kpd: using {', then '.join(names)}", file=sys.stderr)
    return combine(here, [*overlays, ("--config", nest(overrides))], explain)


class Layout:
    def __init__(self, config: Config) -> None:
        self.plan = Plan(config)
        self.products = products(config, self.plan)
        self.results = Path(config.results_dir)
        self.raw = self.results / "raw"
        self._specs = {product.rule: self._spec_name(product) for product in self.products}

    def _spec_name(self, product: Product) -> str:
        """That of the spec last published, if the files are still its work; otherwise a new one."""
        path = self.raw / "publish" / f"{product.rule}.json"
        receipt = read_record(path) if path.exists() else {}
        stem = f"{product.rule}-{digest(product.model_dump(mode='json'))}"
        found = file_digests(self.results, product.outputs)
        last = str(receipt.get("spec"))
        fresh = last.startswith(stem) and receipt["made"] == found
        return last if fresh else f"{stem}-{digest([found, last])[:8]}.json"

    def needs(self, step: str, key: str) -> list[str]:
        return [str(self.raw / path) for path in self.plan.jobs[f"{step}/{key}.json"].needs]

    def compiled(self, step: str, key: str) -> str:
        job = self.plan.jobs[f"{step}/{key}.json"]
        is_ranked = isinstance(job, RunSpec) and bool(job.settings.matching.objective)
        return str(self.raw / self.plan.compiled[is_ranked])

    def outputs(self, product: Product) -> list[str]:
        return [str(self.results / name) for name in product.outputs]

    def spec(self, product: Product) -> Path:
        return self.raw / "specs" / "publish" / self._specs[product.rule]

    def inputs(self, product: Product) -> list[str]:
        summaries = [self.raw / path for path in product.needs]
        published = [self.results / name for name in product.published]
        return [str(path) for path in (*summaries, *published)]

    @property
    def targets(self) -> list[str]:
        return [path for product in self.products for path in self.outputs(product)]

    @property
    def paper_targets(self) -> list[str]:
        return [
            path for each in filter(is_the_papers, self.products) for path in self.outputs(each)
        ]

    def first_page(self, paper_alone: bool) -> str:
        """What to read first."""
        tables = [self.results / f"tables/{name}.md" for name in self.plan.config.only]
        page = "replication.md" if paper_alone else "report.md"
        return " and ".join(map(str, tables or [self.results / page]))

    def reset_future_dates(self) -> None:
        """Bring files dated in the future back to now, by the clock of their own disk.

        Snakemake would take a job's new output for older than its input, and delete it.
        """
        if not self.raw.parent.is_dir():
            return
        with TemporaryFile(dir=self.raw.parent) as probe:
            now = os.fstat(probe.fileno()).st_mtime
        files = [self.raw / path for path in self.plan.jobs]
        files += [*map(self.spec, self.products), *map(Path, self.targets)]
        for path in files:
            with suppress(OSError):  # not made yet
                if path.stat().st_mtime > now + 1:  # a live run may have just written it
                    os.utime(path, (now - 1, now - 1))

    def _last_published(self) -> dict[str, str]:
        try:
            return dict(read_record(self.results / "manifest.json")["published"])
        except (InputError, KeyError):
            return {}

    def _check_inputs(self) -> None:
        """Read each user's file once now, so that a fault in one stops the study at its start."""
        cases = [case for cases in self.plan.cases.values() for case in cases]
        everywhere = [case.settings for case in cases] + self.plan.programme_settings
        pools = {str((s.programme.initial_pool, s.population.extract)): s for s in everywhere}
        pools |= {str((s.programme, s.population)): s for s in everywhere if s.population.history}
        files = {str(case.policy): case for case in cases if case.policy.from_file}
        mechanisms = {str(item): item for c in cases for item in c.settings.mechanisms.items()}
        for settings in pools.values():
            source_of(settings)
        for case in files.values():
            fixed_policy(case.policy, case.settings)
        for name, spec in mechanisms.values():
            assert spec
            make_mechanism(name, spec)

    @property
    def _read(self) -> set[Path]:
        """The users' files that the jobs read."""
        names = {
            name for s in self.plan.jobs.values() if isinstance(s, RunSpec) for name in s.files
        }
        return {Path(name).expanduser().resolve() for name in names}

    def _check_folder(self) -> None:
        for path in self._read & {Path(target).resolve() for target in self.targets}:
            raise InputError(
                f"{path}: the study would both read and write this file; "
                "copy it out of the results folder, and name the copy"
            )
        if not (self.raw / "specs").is_dir() and not self._last_published():
            for path in filter(Path.exists, map(Path, self.targets)):
                raise InputError(
                    f"{path}: kpd did not make this file, and will not replace it; "
                    "move it, or set another results_dir"
                )

    def check(self) -> None:
        self._check_folder()
        self._check_inputs()

    def write_specs(self) -> None:
        specs = {self.raw / "specs" / path: spec for path, spec in self.plan.jobs.items()}
        specs |= {self.spec(product): product for product in self.products}
        for path, spec in specs.items():
            if not path.exists():
                write_record(path, spec.model_dump(mode="json"))

    def _ever_made(self) -> dict[str, str]:
        made = self._last_published()
        for path in (self.raw / "made.json", *sorted(self.raw.glob("publish/*.json"))):
            made |= read_record(path)["made"] if path.exists() else {}
        return made

    def remember(self) -> None:
        """Note what the manifest lists before it is replaced, so that `prune` can find it later."""
        write_record(self.raw / "made.json", {"made": self._ever_made()})

    def prune(self) -> None:
        """Remove what kpd made, nobody edited, and this config neither makes nor reads."""
        if self.plan.config.only:
            raise InputError("prune would remove all that `only` leaves out; ask for one of them")
        wanted = {name for product in self.products for name in product.outputs}
        made = self._ever_made()
        for name, found in sorted(file_digests(self.results, made.keys() - wanted).items()):
            path = (self.results / name).resolve()
            ours = found == made[name] and path.is_relative_to(self.results.resolve())
            if ours and path not in self._read:
                path.unlink()
                print(f"kpd: removed {self.results / name}", file=sys.stderr)
