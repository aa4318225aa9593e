"""The schema of a whole study."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    model_validator,
)

from kpd.config.changes import Changes, Flat, changed
from kpd.config.expressions import checked
from kpd.config.policy import PolicySpec, function_in_file
from kpd.config.preset import Preset
from kpd.config.settings import Settings
from kpd.config.tables import PrintedTables, Tables
from kpd.schema import AnyCase, Count, Names, OrNone, Section, key
from kpd.user_code import python_rule

PACKAGE = Path(__file__).parents[1]
BUNDLE = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parent
"""Holds the Snakefile, config.yaml and workflow/: in the wheel, or at the top of a checkout."""


def _file_name(name: str) -> str:
    if not (name.isascii() and name.isidentifier() and name.islower()):
        raise ValueError("an experiment's name has lower-case letters, digits and _ only")
    if name in ("claims", "kpd_points", "tuned_weights"):
        raise ValueError("this name belongs to a built-in table")
    return name


def _measure_name(name: str) -> str:
    if not (name.isascii() and name.isidentifier()):
        raise ValueError("a measure's name has letters, digits and _ only")
    return name


def _measure(given: Any) -> str:
    """Return FILE.py:NAME, or else an expression."""
    is_code = isinstance(given, str) and re.search(r"(?i)\.py\s*(:[^\"']*)?$", given)
    return function_in_file(given) if is_code else checked(given)


def _folder(path: str) -> str:
    if not path.strip() or set(path) & set("{}\n"):
        raise ValueError("must be a folder name without braces")
    return Path(path).expanduser().as_posix()


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


class SolverCheck(Section):
    rounds: Count = key(0, "Rounds to solve again with `picef`, shared among the experiments.")
    max_cycles: Count = key(30_000, "Rounds with more cycles than about this are not drawn.")
    max_nodes: Count = key(200, "Search nodes that CBC may spend on a round.")


Measures = dict[
    Annotated[str, AfterValidator(_measure_name)], Annotated[str, PlainValidator(_measure, str)]
]
Selector = Annotated[Changes, BeforeValidator(lambda v: {"policy": v} if isinstance(v, str) else v)]


class Grid(Section):
    policies: Annotated[tuple[str, ...], BeforeValidator(_listed)] = Field(
        min_length=1, description="Names from `policies` or `policy_sets`."
    )
    scenarios: Annotated[tuple[str, ...], BeforeValidator(_listed)] = key(
        (), "Names from `scenarios`. The grid is run in each, and its rows take that name."
    )
    vary: Annotated[dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]], Flat] = key(
        {},
        "Lists of values for dotted config keys, `altruist_weight` or `params.NAME`. "
        "Every combination is run. `2x` is twice the configured value, and `own` leaves it.",
    )
    label: str = key("", "Names these rows in the table, in place of the values varied.")
    relearn: bool = key(True, "Learn weights anew in each setting, or keep the base setting's.")
    seeds: Annotated[Count, Field(ge=1, le=1000)] = key(
        1, "Learning seeds for each learned policy. The intervals take in their spread."
    )
    presets: tuple[str, ...] = key((), "Run this grid in only these of the experiment's presets.")
    against: Selector = key({}, "For these rows, in place of the experiment's.")


FREE_LAYOUTS = ("cases", "league", "levers")
"""The layouts whose columns the config chooses."""
_LEVER_COLUMNS = (
    "difference(net_kidneys_per_100)",
    "difference(kidneys_per_100)",
    "difference(transplants_per_100)",
    "difference(wait_all)",
    "difference(sensitised_rate)",
)


def _first_row(grids: Any) -> dict[str, Any]:
    first = grids[0] if isinstance(grids, list | tuple) else None
    return {"label": first["label"]} if isinstance(first, dict) and "label" in first else {}


class Experiment(Section):
    caption: str = key("", "The table's caption.")
    layout: Annotated[
        Literal["cases", "league", "composition", "paper", "replication", "calibration", "levers"],
        AnyCase,
    ] = key(
        "cases",
        "A row for each case, [policy of a league](workflow.md#the-league), patient class, "
        "algorithm of the paper, value in the paper, published figure, or ranked lever.",
    )
    columns: tuple[str, ...] = key(
        (
            "match_rate",
            "kidneys_vs_kpd",
            "transplants_vs_kpd",
            "wait_all",
            "altruist_usage",
            "egalitarian",
        ),
        "The measures of the `cases` layout.",
    )
    show: PrintedTables = key(
        (),
        "The columns to print, or a list of [tables](workflow.md#tables). The CSV has them all.",
    )
    grids: tuple[Grid, ...] = key(
        (), "The cases to run. Without any, `calibration` and `levers` use every fitted setting."
    )
    presets: tuple[str, ...] = key((), "Run the grids in each of these, and not the base setting.")
    all_fitted_sets: bool = key(
        False, "Give each run another of a preset's fitted parameter sets, and not the central one."
    )
    against: Selector = key(
        {},
        "The row from which `difference(COLUMN)` is taken: a policy's name, or values for "
        "`policy`, `label` or varied keys. Of several such rows, each row takes the most alike.",
    )

    @model_validator(mode="before")
    @classmethod
    def _levers_in_grids(cls, given: Any) -> Any:
        """Compare levers that are given as grids with the first row, unless `against` is set."""
        if isinstance(given, dict) and given.get("layout") == "levers" and given.get("grids"):
            return {"columns": _LEVER_COLUMNS, "against": _first_row(given["grids"])} | given
        return given

    @model_validator(mode="after")
    def _valid(self) -> Self:
        if not self.grids and not (self.presets and self.layout in ("calibration", "levers")):
            raise ValueError("it needs grids, or presets and the layout calibration or levers")
        if self.show and not (self.grids and self.layout in FREE_LAYOUTS):
            raise ValueError("`show` needs grids, and the layout cases, league or levers")
        if self.all_fitted_sets and not (self.grids and self.presets):
            raise ValueError("all_fitted_sets has no effect without grids and presets")
        unknown = {key for table in self.show for key in table.columns} - set(self.columns)
        if unknown:
            raise ValueError(f"show: {min(unknown)!r} is not one of its `columns`")
        return self

    @property
    def swept_keys(self) -> list[str]:
        """The keys that have several values in a grid, starting with the one that has most."""
        lists = [item for grid in self.grids for item in grid.vary.items() if len(item[1]) > 1]
        lists.sort(key=lambda item: -len(item[1]))
        return list(dict.fromkeys(key for key, _ in lists))


def _joined(config: dict[str, Any], name: str) -> dict[str, Any]:
    policy = dict(config["policies"][name])
    wanted = _listed(policy.pop("sets"))
    sets = config.get("policy_sets")
    sets = dict(sets) if isinstance(sets, dict) else {}
    if not isinstance(wanted, list | tuple):
        raise ValueError(f"policies.{name}.sets: must be a list of names from `policy_sets`")
    for each in map(str, wanted):
        if not isinstance(sets.get(each), list | tuple):
            raise ValueError(f"policies.{name}.sets: {each!r} is not in `policy_sets`")
        sets[each] = list(dict.fromkeys([*sets[each], name]))
    return config | {"policies": config["policies"] | {name: policy}, "policy_sets": sets}


class Config(Settings):
    """A validated config. Make one with `load_config`."""

    version: Annotated[Count, Field(ge=1, le=2)] = key(
        2, "Of the config format. A file that states 2 is complete; with none it is 1."
    )
    results_dir: Annotated[str, AfterValidator(_folder)] = key("results", "Where results go.")
    only: Names = key(
        (), "Make just these experiments' tables, and leave the other results as they are."
    )
    tables: Tables = Tables()
    solver_check: SolverCheck = SolverCheck()
    presets: dict[str, Annotated[Preset | None, OrNone]] = key(
        {}, "Real programmes by name: each one's keys, or a preset that has them under `evidence`."
    )
    policies: dict[str, PolicySpec] = key({}, "Policies by name.")
    measures: Measures = key(
        {},
        "Your own by name: [an expression](guides/rules.md#measures) to average over the "
        "transplants, or [`FILE.py:NAME`](workflow.md#your-own-code).",
    )
    policy_sets: dict[str, tuple[str, ...]] = key(
        {}, "Lists of policies, by a name of their own. A policy may join with `sets: [NAME]`."
    )
    scenarios: dict[str, Changes] = key(
        {}, "Named changes, each with values for dotted config keys. `2x` doubles a value."
    )
    experiments: dict[
        Annotated[str, AfterValidator(_file_name)], Annotated[Experiment | None, OrNone]
    ] = key({}, "Experiments by table name. Null drops one.")

    def __repr_args__(self) -> Iterable[tuple[str | None, Any]]:
        """Only the settings: the policies and experiments would fill pages."""
        return [item for item in super().__repr_args__() if item[0] in Settings.model_fields]

    @property
    def expressions(self) -> dict[str, Iterable[str]]:
        points = {f"policies.{name}.points": spec.points for name, spec in self.policies.items()}
        own = {f"measures.{name}": [r] for name, r in self.measures.items() if not python_rule(r)}
        return {**super().expressions, **points, **own}

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """Return a copy with other values for dotted keys, such as "programme.periods"."""
        return changed(self, values)

    def policy_names(self, grid: Grid) -> list[str]:
        return [name for given in grid.policies for name in self.policy_sets.get(given, [given])]

    def _check_names(self, where: str, experiment: Experiment) -> None:
        used = [("presets", name) for name in experiment.presets]
        for grid in experiment.grids:
            used += [("policies", name) for name in self.policy_names(grid)]
            used += [("scenarios", name) for name in grid.scenarios]
            used += [("presets", name) for name in grid.presets]
        for section, name in used:
            if name not in getattr(self, section):
                raise ValueError(f"{where}: {name!r} is not in `{section}`")

    @model_validator(mode="before")
    @classmethod
    def _joined_to_sets(cls, given: Any) -> Any:
        """Add each policy to the sets that it names under `sets`, and take that key away."""
        if not (isinstance(given, dict) and isinstance(given.get("policies"), dict)):
            return given
        for name, policy in given["policies"].items():
            if isinstance(policy, dict) and "sets" in policy:
                given = _joined(given, name)
        return given

    @model_validator(mode="after")
    def _valid(self) -> Self:
        clashing = self.policy_sets.keys() & self.policies.keys()
        if clashing:
            raise ValueError(f"policy_sets: {min(clashing)!r} is also the name of a policy")
        known = {name: experiment for name, experiment in self.experiments.items() if experiment}
        for name, experiment in known.items():
            self._check_names(f"experiments.{name}", experiment)
        if self.solver_check.rounds and "solver_check" in known:
            raise ValueError("experiments.solver_check: this name belongs to a built-in table")
        unknown = set(self.only) - known.keys()
        if unknown:
            listed = ", ".join(known)
            raise ValueError(f"only: {min(unknown)!r} is not one of the experiments {listed}")
        return self
