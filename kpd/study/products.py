"""What a study publishes, and the experiments that each product draws on."""

from dataclasses import dataclass
from typing import Any

from kpd.config import BUNDLE, Config
from kpd.study.cases import base_settings
from kpd.study.digests import code_digest, digest, file_digest
from kpd.study.plan import Plan, slug

TEMPLATE = BUNDLE / "workflow" / "report" / "report.md.j2"
_CLAIMS = ("replication", "performance", "path_caps", "cycle_caps", "altruist_weights", "prices")
_FIGURES = {
    "summary": ("tuned",),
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


@dataclass(frozen=True)
class Product:
    """`files` are relative to the results folder, and `summaries` to the raw one."""

    kind: str
    name: str
    files: list[str]
    summaries: dict[str, str]
    extra: dict[str, Any]

    @property
    def rule(self) -> str:
        return f"{self.kind}_{self.name}"

    @property
    def category(self) -> str:
        return self.name.capitalize() if self.kind == "publish" else f"{self.kind.capitalize()}s"


def _weight_files(config: Config, plan: Plan) -> dict[str, tuple[str, int]]:
    """For each named policy learned as configured: a file stem, and where to find the case."""
    base, found = base_settings(config), dict[str, tuple[str, int]]()
    for experiment, cases in plan.cases.items():
        for index, case in enumerate(cases):
            if case.policy.learned and case.own and case.learned_in == base:
                found.setdefault(case.name, (experiment, index))
    stems = [slug(name) for name in found]
    return {
        stem if stems.count(stem) == 1 else f"{stem}-{digest(name)[:6]}": place
        for stem, (name, place) in zip(stems, found.items(), strict=True)
    }


def products(config: Config, plan: Plan) -> list[Product]:
    made: list[Product] = []
    common = {
        "tables": config.tables.model_dump(),
        "code": [code_digest("render"), code_digest("model")],
    }
    settings = base_settings(config).model_dump(mode="json")

    def add(kind: str, name: str, files: list[str], draws_on: Any, **extra: Any) -> None:
        summaries = {e: plan.summaries[e] for e in draws_on if e in plan.summaries}
        if summaries or not draws_on:
            made.append(Product(kind, name, files, summaries, common | extra))

    def table(name: str, draws_on: Any, **extra: Any) -> None:
        files = [f"tables/{name}.{suffix}" for suffix in ("md", "tex", "csv")]
        add("table", name, files, draws_on, **extra)

    for name in plan.summaries:
        table(name, [name])
    table("kpd_points", [], points=settings["kpd_points"])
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
    shown = [file for product in made for file in product.files]
    about = {"settings": settings, "published": shown, "template": file_digest(TEMPLATE)}
    add("publish", "report", ["report.md", "raw/report.html"], plan.summaries, **about)
    whole = config.model_dump(mode="json", exclude={"results_dir"})
    about |= {"config": whole, "published": [*shown, "report.md"]}
    add("publish", "manifest", ["manifest.json"], plan.summaries, **about)
    return made
