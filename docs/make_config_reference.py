"""Writes config.md from the schema. Run it with `make docs`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from tabulate import tabulate

from kpd.advice.figures import Figures
from kpd.config.policy import PolicySpec
from kpd.config.preset import Preset, ReportedFigure
from kpd.config.settings import MechanismSpec
from kpd.config.study import Config, Experiment, Grid
from kpd.measures.columns import MEASURES
from kpd.measures.programmes import BY_CPRA
from kpd.measures.record_figures import CHAINS
from kpd.mechanisms.partners import Partner

INTRODUCTION = Path(__file__).with_name("config-introduction.txt").read_text("utf-8")
HUGE = 1e9  # a limit of this size only guards the arithmetic


def limit(schema: dict[str, Any], *names: str) -> float | None:
    return next((schema[name] for name in names if abs(schema.get(name, HUGE)) < HUGE), None)


def allowed(schema: dict[str, Any]) -> str:
    """The choices, or a number's range. Any other value is of the kind that its default shows."""
    schema = schema | schema.get("anyOf", [{}])[0]
    if "enum" in schema:
        return ", ".join(schema["enum"])
    least = limit(schema, "ge", "minimum")
    most = limit(schema, "le", "maximum")
    above = limit(schema, "gt", "exclusiveMinimum")
    below = limit(schema, "lt", "exclusiveMaximum")
    if least is not None and most is not None and above is None and below is None:
        return f"{least:.15g}–{most:.15g}"
    low = ("≥", least) if above is None else (">", above)
    high = ("≤", most) if below is None else ("<", below)
    return ", ".join(f"{sign}{value:.15g}" for sign, value in (low, high) if value is not None)


def rows(model: type[BaseModel], prefix: str = "") -> Iterator[list[str]]:
    properties = model.model_json_schema()["properties"]
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from rows(type(field.default), f"{prefix}{name}.")
            continue
        default = json.dumps(properties[name].get("default")).replace('"', "")
        shown = "required" if field.is_required() else f"`{default}`" if default else "none"
        if len(default) > 90 or (name in ("policies", "experiments", "presets") and not prefix):
            shown = "see `config.yaml`"
        yield [f"`{prefix}{name}`", shown, allowed(properties[name]), field.description or ""]


def reference() -> str:
    sections = {
        "Keys": rows(Config),
        "A policy": rows(PolicySpec, "policies.NAME."),
        "A partner": rows(Partner, "programme.partners.NAME."),
        "A mechanism": rows(MechanismSpec, "mechanisms.NAME."),
        "An experiment": [*rows(Experiment, "experiments.NAME."), *rows(Grid, "grids[].")],
        "A file of figures": rows(Figures),
        "A preset": [*rows(Preset, "presets.NAME."), *rows(ReportedFigure, "figures[].")],
    }
    parts = [INTRODUCTION]
    for title, found in sections.items():
        lines = ["Key | Default | Allowed | Meaning", "-- | -- | -- | --", *map(" | ".join, found)]
        parts.append(f"## {title}\n\n" + "".join(f"| {line} |\n" for line in lines))
    columns = [(f"`{name}`", found.heading) for name, found in MEASURES.items()]
    columns.append(("`fairness(RHO)`", "Fairness at any ρ, such as `fairness(-2)`"))
    blood = "Fairness over blood groups, at any ρ or as in `blood_group_fairness(nash)`"
    columns.append(("`blood_group_fairness(RHO)`", blood))
    columns.append(("A name under `measures`", "Your own measure, over all the runs"))
    for name, make in BY_CPRA.items():
        columns.append((f"`{name}(95-100)`", f"{make('95-100').heading}; or any run of bands"))
    ratios = "`chance(cpra 80-97)`, `chance(group O)`, `chance(donor B)`, `adjusted_chance(...)`"
    only = "Only as a programme's figure: "
    columns.append((ratios, f"{only}a ratio of subhazards, against a cPRA of 0 or group A"))
    chains = ", ".join(f"`{name}`" for name in CHAINS)
    columns.append((chains, f"{only}the kidneys of an altruist's chain"))
    columns.append(("`yearly(COLUMN)`", "A count over the run, as so many a year"))
    columns.append(("`total(NAME)`", "What a mechanism has counted under that name"))
    fields = "`mean(FIELD)`, `sum(FIELD)`, `matched(FIELD)`"
    columns.append((fields, "Of [a further field](mechanisms.md#a-new-field), such as age"))
    columns.append(("`difference(COLUMN)`", "Its change from the row in `against`, or else KPD's"))
    parts.append(f"## Columns\n\n{tabulate(columns, ['Column', 'Heading'], tablefmt='github')}\n")
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("config.md").write_text(reference(), "utf-8")
