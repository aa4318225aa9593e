"""What a study publishes, and the experiments that each product draws on."""

from collections.abc import Iterable
from typing import Any

from kpd.config.settings import Settings
from kpd.config.study import Config
from kpd.study.cases import base_settings
from kpd.study.digests import code_digest, digest, file_digest
from kpd.study.plan import Plan, slug
from kpd.study.product import TEMPLATE, Product

_CLAIMS = ("replication", "performance", "path_caps", "cycle_caps", "altruist_weights", "prices")
_FIGURES = {
    "summary": ("tuned", "levers"),
    "levers": ("levers",),
    "waiting": ("queue_composition",),
    "frontier": ("horizon",),
    "pool_over_time": ("queue_composition",),
    "weights": ("performance",),
    "learning": ("learning_seeds",),
    "penalty": ("prices", "altruist_weights"),
    "tradeoff": ("performance", "tuned"),
    "caps": ("path_caps", "cycle_caps"),
    "altruist_rates": ("altruist_rates",),
    "penalty_gain": ("density",),
}


def _needs_a_plot(name: str, config: Config) -> bool:
    """Whether an experiment is a sweep that none of the study's own figures shows."""
    experiment = config.experiments[name]
    assert experiment
    shown = any(name in experiments for experiments in _FIGURES.values())
    return experiment.layout == "cases" and bool(experiment.swept_keys) and not shown


def _weight_files(config: Config, plan: Plan) -> dict[str, tuple[str, int]]:
    """For each named policy learned as configured: a file stem, and where to find the case."""
    base, found = base_settings(config), dict[str, tuple[str, int]]()
    for experiment, cases in plan.cases.items():
        for index, case in enumerate(cases):
            if case.policy.learned and case.is_own and case.learned_in == base:
                found.setdefault(case.name, (experiment, index))
    stems = [slug(name) for name in found]
    return {
        stem if stems.count(stem) == 1 else f"{stem}-{digest(name)[:6]}": place
        for stem, (name, place) in zip(stems, found.items(), strict=True)
    }


def products(config: Config, plan: Plan) -> list[Product]:
    made: list[Product] = []
    settings = base_settings(config)

    def add(kind: str, name: str, files: list[str], draws_on: Iterable[str], **extra: Any) -> None:
        summaries = {e: plan.summaries[e] for e in draws_on if e in plan.summaries}
        if summaries or not draws_on:
            extra |= {"code": code_digest("publish"), "tables": config.tables}
            made.append(Product(kind=kind, name=name, outputs=files, summaries=summaries, **extra))

    def table(name: str, draws_on: Iterable[str], **extra: Any) -> None:
        files = [f"tables/{name}.{suffix}" for suffix in ("md", "tex", "csv")]
        add("table", name, files, draws_on, **extra)

    for name in plan.summaries:
        table(name, [name])
        if _needs_a_plot(name, config):
            stem = f"{name}_sweep" if name in _FIGURES else name
            add("sweep", name, [f"figures/{stem}.png", f"figures/{stem}.pdf"], [name])
    if config.only:
        return made
    if plan.checks:
        table("solver_check", [], checks=plan.checks)
    table("kpd_points", [], settings=Settings(kpd_points=config.kpd_points))
    table("tuned_weights", ["tuned"])
    table("claims", [*_CLAIMS, "altruist_rates"])
    for name, draws_on in _FIGURES.items():
        add(
            "figure",
            name,
            [f"figures/{name}.png", f"figures/{name}.pdf"],
            draws_on,
            policies=[*config.policies],
        )
    if stems := _weight_files(config, plan):
        files = [f"weights/{stem}{end}.csv" for stem in stems for end in ("", ".history")]
        add("publish", "weights", files, [place[0] for place in stems.values()], stems=stems)
    shown = [file for product in made for file in product.outputs]
    about = {"settings": settings, "published": shown, "template": file_digest(TEMPLATE)}
    add("publish", "report", ["report.md", "raw/report.html"], plan.summaries, **about)
    whole = config.model_copy(update={"results_dir": "results"})
    about |= {"config": whole, "published": [*shown, "report.md"]}
    add("publish", "manifest", ["manifest.json"], plan.summaries, **about)
    return made
