"""Writes config.md from the schema. Run it with `make docs`."""

import json
import textwrap
from collections.abc import Iterator
from pathlib import Path

import yaml
from pydantic import BaseModel
from tabulate import tabulate

from kpd.advice.figures import Figures
from kpd.config.policy import PolicySpec
from kpd.config.settings import MechanismSpec
from kpd.config.study import Config, Experiment, Grid
from kpd.measures.columns import MEASURES
from kpd.measures.programmes import BY_CPRA, PROGRAMME_MEASURES
from kpd.measures.record_figures import CHAINS
from kpd.mechanisms.partners import Partner

INTRODUCTION = Path(__file__).with_name("config-introduction.txt").read_text("utf-8")
BUNDLED = yaml.safe_load((Path(__file__).parents[1] / "config.yaml").read_text("utf-8"))


def rows(model: type[BaseModel], prefix: str = "") -> Iterator[list[str]]:
    properties = model.model_json_schema()["properties"]
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from rows(type(field.default), f"{prefix}{name}.")
            continue
        default = json.dumps(properties[name].get("default")).replace('"', "")
        shown = "required" if field.is_required() else f"`{default}`" if default else "none"
        meaning = field.description or ""
        choices = (properties[name] | properties[name].get("anyOf", [{}])[0]).get("enum", [])
        if not all(f"`{choice}`" in meaning for choice in choices):
            meaning += f" One of {', '.join(f'`{choice}`' for choice in choices)}."
        yield [f"`{prefix}{name}`", shown, meaning]


def in_config_yaml(key: str) -> bool:
    """Whether the bundled config has this dotted key, and so explains it."""
    section = BUNDLED
    for name in key.split("."):
        if name not in section:
            return False
        section = section[name]
    return True


def reference() -> str:
    sections = {
        "Further keys": [row for row in rows(Config) if not in_config_yaml(row[0].strip("`"))],
        "A policy": list(rows(PolicySpec, "policies.NAME.")),
        "A partner": list(rows(Partner, "programme.partners.NAME.")),
        "A mechanism": list(rows(MechanismSpec, "mechanisms.NAME.")),
        "An experiment": [*rows(Experiment, "experiments.NAME."), *rows(Grid, "grids[].")],
        "A file of figures": list(rows(Figures)),
    }
    parts = [INTRODUCTION]
    for title, found in sections.items():
        if not found:
            continue
        lines = ["Key | Default | Meaning", "-- | -- | --", *map(" | ".join, found)]
        parts.append(f"## {title}\n\n" + "".join(f"| {line} |\n" for line in lines))
    general = [name for name in MEASURES if name not in PROGRAMME_MEASURES]
    columns = [(f"`{name}`", MEASURES[name].heading) for name in general]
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
    columns.append(("`percent_change(COLUMN)`", "That change in percent"))
    parts.append(f"## Columns\n\n{tabulate(columns, ['Column', 'Heading'], tablefmt='github')}\n")
    names = ", ".join(f"`{name}`" for name in PROGRAMME_MEASURES)
    further = "[Further columns](../kpd/measures/programmes.py) describe real programmes"
    parts.append(textwrap.fill(f"{further}: {names}.", 120) + "\n")
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("config.md").write_text(reference(), "utf-8")
