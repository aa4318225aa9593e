"""What a study publishes, and the experiments that each product draws on.

With `only`, a sweep whose usual figure also needs another experiment gets a figure of its own
name.
"""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from kpd import __version__
from kpd.config.settings import Settings
from kpd.config.study import Config
from kpd.digests import all_modules, code_digest, digest, file_digest
from kpd.errors import InputError
from kpd.measures.tables import check_style
from kpd.study.cases import base_settings
from kpd.study.names import slug
from kpd.study.paper import published
from kpd.study.plan import Plan
from kpd.study.product import TEMPLATES, Product

_CLAIMS = ("replication", "performance", "path_caps", "cycle_caps", "altruist_weights", "prices")
_PAPER = {
    *_CLAIMS,
    *("table_5_1", "altruist_rates", "fairness", "queue_composition"),
    *("mechanism", "learning_seeds", "density", "sensitivity"),  # ours, for the paper's page
}
_PAPERS_PAGE = "replication.md"
FIGURES = {
    "gain": ("replication",),
    "levers": ("levers",),
    "waiting": ("queue_composition",),
    "league": ("league",),
    "league_failures": ("league_failures",),
    "losers": ("horizon",),
    "pool_over_time": ("queue_composition",),
    "learning": ("replication",),
    "penalty": ("prices", "altruist_weights"),
    "caps": ("path_caps", "cycle_caps"),
    "altruist_rates": ("altruist_rates",),
    "penalty_gain": ("density",),
}


def _figures(config: Config) -> dict[str, tuple[str, ...]]:
    """Return the study's own figures, without any that `only` would leave incomplete."""
    left_out = {name for name, kept in config.experiments.items() if kept} - set(config.only)
    if not config.only:
        return FIGURES
    return {name: draws_on for name, draws_on in FIGURES.items() if left_out.isdisjoint(draws_on)}


def _needs_a_plot(name: str, config: Config) -> bool:
    """Whether an experiment is a sweep that none of those figures shows."""
    experiment = config.experiments[name]
    assert experiment
    shown = any(name in experiments for experiments in _figures(config).values())
    return experiment.layout == "cases" and bool(experiment.swept_keys) and not shown


def _weight_files(config: Config, plan: Plan) -> dict[str, tuple[str, int]]:
    """Return the experiment and row of each policy learned in the base settings, by file stem."""
    base = base_settings(config)
    found = dict[str, tuple[str, int]]()
    for experiment, cases in plan.cases.items():
        for index, case in enumerate(cases):
            if case.policy.learned and case.is_own and case.learned_in == base:
                found.setdefault(case.name, (experiment, index))
    stems = [slug(name) for name in found]
    return {
        stem if stems.count(stem) == 1 else f"{stem}-{digest(name)[:6]}": place
        for stem, (name, place) in zip(stems, found.items(), strict=True)
    }


def _table_files(*names: str) -> list[str]:
    return [f"tables/{name}.{suffix}" for name in names for suffix in ("md", "tex", "csv")]


def _figure_files(*names: str) -> list[str]:
    return [f"figures/{name}.{suffix}" for name in names for suffix in ("png", "pdf")]


def _files(products: Iterable[Product]) -> list[str]:
    return [file for product in products for file in product.outputs]


def is_the_papers(product: Product) -> bool:
    """Whether the target `paper` makes this product."""
    if product.name in ("report", "manifest") and product.kind == "publish":
        return False
    if product.rule in ("publish_replication", "table_kpd_points"):
        return True
    return bool(product.summaries) and product.summaries.keys() <= _PAPER


class _Contents:
    def __init__(self, config: Config, plan: Plan) -> None:
        self.config = config
        self.plan = plan
        self.products: list[Product] = []

    def add(
        self, kind: str, name: str, files: list[str], draws_on: Iterable[str], **extra: Any
    ) -> None:
        """Add a product, unless the config has none of the experiments that it draws on."""
        summaries = {e: self.plan.summaries[e] for e in draws_on if e in self.plan.summaries}
        if summaries or not draws_on:
            extra["tables"] = self.config.tables
            product = Product(kind=kind, name=name, outputs=files, summaries=summaries, **extra)
            code = product.code or code_digest("kpd.study.stages.publish", product.publisher)
            self.products.append(product.model_copy(update={"code": code}))

    def add_table(self, name: str, draws_on: Iterable[str], **extra: Any) -> None:
        self.add("table", name, _table_files(name), draws_on, **extra)

    def add_experiments(self) -> None:
        for name in self.plan.summaries:
            self.add_table(name, [name])
            if _needs_a_plot(name, self.config):
                stem = f"{name}_sweep" if name in FIGURES else name
                self.add("sweep", name, _figure_files(stem), [name])
        for name, jobs in self.plan.programmes.items():
            experiment = self.config.experiments[name]
            assert experiment
            further = ["forms", "effects", "doses"] if experiment.layout == "levers" else ["rates"]
            files = _table_files(name, *(f"{name}_{end}" for end in further)) + _figure_files(name)
            caption = experiment.caption or name
            self.add("programme", name, files, [], programmes=jobs, caption=caption)

    def add_figures(self) -> None:
        policies = [*self.config.policies]
        for name, draws_on in _figures(self.config).items():
            self.add("figure", name, _figure_files(name), draws_on, policies=policies)

    def add_runs(self) -> None:
        for name in self.plan.summaries:
            self.add("runs", name, [f"runs/{name}.csv"], [name])

    def add_findings(self) -> None:
        if self.plan.checks:
            self.add_table("solver_check", [], checks=self.plan.checks)
        points = Settings(kpd_points=self.config.kpd_points)
        self.add_table("kpd_points", [], settings=points)
        self.add_table("tuned_weights", ["tuned"])
        self.add_table("claims", [*_CLAIMS, "altruist_rates"])
        if {"table_5_1", "replication"} <= self.plan.summaries.keys():
            self.add_table("table_5_1_solvers", ["table_5_1", "replication"])
        self.add("publish", "document", ["tables.tex"], published.TABLES, settings=points)
        stems = _weight_files(self.config, self.plan)
        if stems:
            files = [f"weights/{stem}{end}.csv" for stem in stems for end in ("", ".history")]
            draws_on_experiments = [experiment for experiment, _ in stems.values()]
            self.add("publish", "weights", files, draws_on_experiments, stems=stems)

    def add_report(self) -> None:
        about: dict[str, Any] = {
            "settings": base_settings(self.config),
            "template": file_digest(TEMPLATES[_PAPERS_PAGE]),
            "published": _files(filter(is_the_papers, self.products)),
        }
        experiments = [name for name in self.plan.summaries if name in _PAPER]
        self.add("publish", "replication", [_PAPERS_PAGE], experiments, **about)
        programmes = self.plan.programmes
        about["template"] = digest([*map(file_digest, TEMPLATES.values())])
        about["programmes"] = programmes.get("calibration", []) + programmes.get("levers", [])
        about["published"] = _files(self.products)
        pages = [*(page for page in TEMPLATES if page != _PAPERS_PAGE), "report.html"]
        self.add("publish", "report", pages, self.plan.summaries, **about)
        about["code"] = digest([__version__, code_digest(*all_modules())])  # the manifest states it
        about["config"] = self.config.model_copy(update={"results_dir": "results"})
        about["published"] = _files(self.products)
        self.add("publish", "manifest", ["manifest.json"], self.plan.summaries, **about)


def products(config: Config, plan: Plan) -> list[Product]:
    check_style(config)
    contents = _Contents(config, plan)
    contents.add_experiments()
    contents.add_figures()
    if not config.only:
        contents.add_findings()
        contents.add_report()
    contents.add_runs()
    repeated = [file for file, count in Counter(_files(contents.products)).items() if count > 1]
    if repeated:
        raise InputError(f"experiments: two of them would write {min(repeated)}; rename one")
    return contents.products
