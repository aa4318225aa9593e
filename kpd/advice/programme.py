"""From a programme's annual figures to a model of it, with a range for each unknown rate."""

import math
import warnings
from pathlib import Path
from typing import Any

from kpd.advice.figures import Figures
from kpd.advice.fitting import CRITERIA
from kpd.advice.from_history import with_worked_out
from kpd.advice.growth import departure_range, timeline
from kpd.advice.key_sheet import SUFFIXES, read_key_sheet
from kpd.advice.levers import Levers, changes_by, levers_named
from kpd.advice.runner import check_figures
from kpd.advice.trials import SETS_PER_FORM
from kpd.config.changes import changed, flatten, validate
from kpd.config.files import as_typed, read_keys
from kpd.config.preset import Preset, ReportedFigure
from kpd.config.setup import Setup
from kpd.errors import InputError
from kpd.io.cells.input_file import InputFile, Reading
from kpd.measures.columns import MEASURES

MOST_ROUNDS = 12  # in a year; more are simulated as monthly
_PAIRS_IN_A_RUN = 2400
_ROUNDS_IN_A_RUN = (24, 240)
_RUNS_OF_A_YEAR = 10
_WARM_UP = (8, 60)
_ARRIVALS = [  # the bands among the arrivals of the paper's population
    {"low": 0.00, "high": 0.00, "share": 0.125},
    {"low": 0.01, "high": 0.50, "share": 0.226},
    {"low": 0.51, "high": 0.94, "share": 0.302},
    {"low": 0.95, "high": 0.96, "share": 0.149},
    {"low": 0.97, "high": 1.00, "share": 0.198},
]
_MIX = "population.blood_group_incompatible_share"
NAMES = {"yearly(transplants)": "transplants_per_year"}
"""The figures file's name for a column, where that is another."""


def _gathered(content: dict[str, Any], levers: Levers) -> dict[str, Any]:
    """Move top-level columns into `other_figures`, and levers with `true` into `already_has`."""
    given = dict(content)
    for name in sorted(content.keys() - Figures.model_fields.keys()):
        has = given.get("already_has") or []
        others = given.get("other_figures") or {}
        answer = str(content[name]).lower()
        if name in levers and answer in ("true", "yes", "false", "no"):
            has = has.replace(",", " ").split() if isinstance(has, str) else has
            given["already_has"] = [*has, name] if answer in ("true", "yes") else has
            del given[name]
        elif name in MEASURES and isinstance(others, dict):
            given["other_figures"] = others | {name: given.pop(name)}
    return given


def figures_of(
    content: dict[str, Any], where: str, levers: Levers, folder: Path = Path()
) -> Figures:
    content = {str(name): value for name, value in content.items()}
    numbers = {name: "" if name in ("name", "currency") else 0.0 for name in Figures.model_fields}
    given = _gathered(as_typed(content, numbers), levers)
    given = with_worked_out(given, where, folder)
    required = [name for name, field in Figures.model_fields.items() if field.is_required()]
    missing = [name for name in required if given.get(name) in (None, "")]
    if missing and given.keys() <= Figures.model_fields.keys():
        raise InputError(f"{where}: these figures are missing: {', '.join(missing)}")
    figures = validate(Figures, given, where)
    levers_named(levers, figures.already_has, f"{where}: already_has")
    levers_named(levers, figures.cannot_use, f"{where}: cannot_use")
    check_figures([*figures.other_figures], f"{where}: other_figures")
    return figures.beside(folder)


def read_figures(path: str | Path, levers: Levers) -> Figures:
    source = InputFile(path, Reading())
    if source.is_workbook or source.is_old_workbook or source.suffix in SUFFIXES:
        content = read_key_sheet(source, {*Figures.model_fields, *levers, *MEASURES})
        for warning in source.reading.warnings:
            warnings.warn(warning, stacklevel=1)
    else:
        shape = "a file of figures holds keys and values, such as pool_size: 70"
        content = read_keys(path, shape)[1]
    return figures_of(content, source.name, levers, Path(path).parent)


def _rounds(figures: Figures) -> float:
    return min(figures.rounds_per_year, MOST_ROUNDS)


def _departure(figures: Figures) -> float:
    """Return the chance of leaving at which a pool is steady, if only the unmatched leave."""
    leaving = (figures.new_pairs_per_year - figures.transplants_per_year) / _rounds(figures)
    unmatched = figures.pool_size - figures.transplants_per_year / _rounds(figures)
    return leaving / max(unmatched, leaving)


def _within(value: float, limits: tuple[int, int]) -> int:
    return min(max(math.ceil(value), limits[0]), limits[1])


def _assumed(figures: Figures) -> dict[str, Any]:
    rounds = _rounds(figures)
    pair_rate = figures.new_pairs_per_year / rounds
    assumed = {
        "seed": figures.seed,
        "population.profile": "registrants",
        "population.cpra_bands": _ARRIVALS,
        "programme.pair_rate": pair_rate,
        "programme.altruist_rate": figures.altruists_per_year / rounds,
        "programme.period_months": 12 / rounds,
        "programme.periods": _within(_PAIRS_IN_A_RUN / pair_rate, _ROUNDS_IN_A_RUN),
        "programme.warm_up": _within(2 / _departure(figures), _WARM_UP),
        "programme.initial_pairs": round(figures.pool_size),
        "matching.max_cycle": figures.max_cycle,
        "matching.max_chain": figures.max_chain,
        "matching.objective": figures.objective,
    }
    if not figures.is_settled:
        assumed |= timeline(figures, rounds)
    optional = {
        "programme.surgery_months": figures.months_to_surgery,
        "population.blood_groups": figures.blood_groups and figures.blood_groups.model_dump(),
        "population.extract": figures.extract and figures.extract.model_dump(),
        "population.extract_is": figures.extract_is,
    }
    if figures.history and figures.uses_history:
        optional["population.history"] = figures.history.model_dump()
    if figures.blood_group_incompatible_percent is not None:
        optional[_MIX] = figures.blood_group_incompatible_percent / 100
    if figures.sensitised_percent is not None:
        optional["population.hardest_share"] = max(figures.sensitised_percent / 100, 0.001)
    if figures.not_proceeding == 0:
        for name in ("failure_probability", "failure_by_cpra", "booked_departure"):
            assumed[f"programme.{name}"] = 0
    known = {key: value for key, value in optional.items() if value is not None}
    return assumed | known | dict(flatten(figures.assume))


def _unknowns(figures: Figures) -> dict[str, tuple[float, float]]:
    departure = _departure(figures)
    lost = 0.2 if figures.not_proceeding is None else min(figures.not_proceeding / 100, 0.4)
    ranges = {
        "programme.departure_probability": (0.6 * departure, min(1.7 * departure, 1)),
        CRITERIA: (0.15, 1.0),
        "programme.acceptance_spread": (0.3, 3.0),
        "programme.failure_probability": (0.0, lost),
        "programme.failure_by_cpra": (0.0, lost),
        "programme.surgery_months": (0.0, 5.0),
        "programme.other_living_donor_share": (0.1, 0.6),
    }
    if not figures.is_settled:
        ranges["programme.departure_probability"] = departure_range(figures, _rounds(figures))
    ranges = {key: (float(f"{a:.2g}"), float(f"{b:.2g}")) for key, (a, b) in ranges.items()}
    if figures.months_to_surgery != 0:
        ranges["programme.booked_departure"] = (0.0, 1.0)
    if not (figures.uses_history or (figures.extract and figures.extract_is == "registrants")):
        ranges["population.hardest_share"] = (0.05, 0.45)
    if not (figures.extract or figures.uses_history):
        ranges[_MIX] = (0.35, 0.65)
    if figures.max_chain > 1:
        ranges["programme.chain_falls_whole"] = (0.0, 1.0)
    if figures.max_chain:  # even with no altruists, since a question may bring some
        ranges["programme.altruist_patience"] = (1, max(2, round(_rounds(figures))))
        ranges["programme.bridge_reneging"] = (0.0, 0.1)
    assumed = _assumed(figures)
    return {key: ends for key, ends in ranges.items() if key not in assumed}


def _figure(measure: str, value: float, tolerance: float) -> ReportedFigure:
    within = value - tolerance, value + tolerance
    return ReportedFigure(
        measure=measure, value=value, within=within, source="The programme", fit=True
    )


def _to_fit(figures: Figures) -> tuple[ReportedFigure, ...]:
    """Return the figures to fit, each with the least tolerance that it can have.

    For a count, that is its Poisson standard error or 5%, whichever is more.
    """
    error = 1 / math.sqrt(figures.years)
    counts = {"yearly(transplants)": figures.transplants_per_year, "pool_size": figures.pool_size}
    found = [_figure(name, n, max(0.05 * n, error * math.sqrt(n))) for name, n in counts.items()]
    if figures.not_proceeding:
        found.append(_figure("not_proceeding", figures.not_proceeding, 6 * error))
    for name, value in figures.other_figures.items():
        found.append(_figure(name, value, max(0.1 * value, 0.1)))
    return tuple(found)


def programme_of(figures: Figures, where: str, levers: Levers) -> tuple[Preset, Setup]:
    """Return what is to be fitted, and the settings that the figures fix."""
    assumed = _assumed(figures)
    unknowns = _unknowns(figures)
    preset = Preset(
        title=figures.name,
        assume=assumed,
        fit=unknowns,
        figures=_to_fit(figures),
        has=figures.already_has,
        cannot_use=figures.cannot_use,
        questions=figures.questions,
        settings=SETS_PER_FORM * (1 if CRITERIA in unknowns else 2),
        steps=12,
        runs=1 if figures.is_settled else _RUNS_OF_A_YEAR,
    )
    setup = changed(Setup(), {CRITERIA: 1} | assumed, where)
    if setup.programme.initial_pool:
        raise InputError(
            f"{where}: assume: advice draws its own first pool, so takes no initial_pool"
        )
    switches = [levers[name] for name in figures.already_has if levers[name].is_switch]
    return preset, changed(setup, changes_by(switches, setup) | flatten(figures.assume), where)
