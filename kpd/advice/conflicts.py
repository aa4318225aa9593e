"""Finds figures that no parameter set could meet, before the search spends its time on them.

Each check has a wide margin. Figures that pass may still be found out of reach by the search.
"""

import math

from kpd.advice.figures import Figures
from kpd.advice.growth import last_pool
from kpd.advice.levers import periods_a_year
from kpd.advice.runner import Runner, case_in
from kpd.advice.stages import Stage
from kpd.advice.trials import TRANSPLANTS
from kpd.config.changes import changed
from kpd.config.preset import Preset
from kpd.config.setup import Setup
from kpd.people.seeds import Purpose

_LONGEST_STAY = 25  # in years, on average, for a pair who is never transplanted
_STANDARD_ERRORS = 3
_LOWER_HELPS = (
    "programme.departure_probability",
    "programme.acceptance_spread",
    "programme.failure_probability",
    "programme.failure_by_cpra",
    "programme.surgery_months",
    "programme.booked_departure",
    "programme.chain_falls_whole",
    "programme.bridge_reneging",
    "population.hardest_share",
    "population.blood_group_incompatible_share",
)
"""The unknown rates whose least gives the most transplants. For the others, their most does."""


def _margin(count: float, years: int) -> float:
    """Return more than the fit would accept: 5%, and three standard errors of a Poisson count."""
    return 0.05 * count + _STANDARD_ERRORS * math.sqrt(count / years)


def _too_few_leave(figures: Figures, setup: Setup) -> str:
    """Check the mean stay that Little's law gives for the pairs who are never transplanted."""
    leaving = figures.new_pairs_per_year - figures.transplants_per_year
    most_leaving = leaving + 0.05 * figures.transplants_per_year
    simulated_years = setup.programme.all_periods / periods_a_year(setup)
    if figures.pool_size / most_leaving <= max(_LONGEST_STAY, simulated_years):
        return ""
    return (
        f"pool_size ({figures.pool_size:g}) conflicts with new_pairs_per_year "
        f"({figures.new_pairs_per_year:g}) and transplants_per_year "
        f"({figures.transplants_per_year:g}). A steady pool would lose {leaving:.3g} a year "
        f"without a transplant, so an unmatched pair would stay for "
        f"{figures.pool_size / leaving:,.0f} years"
    )


def _too_few_came(figures: Figures, setup: Setup) -> str:
    """Check that a young programme could have gathered its pool, if nobody had left."""
    transplants = figures.transplants_per_year
    fewest = max(transplants - _margin(transplants, figures.years), 0)
    rounds = periods_a_year(setup)
    most = last_pool(figures.model_copy(update={"transplants_per_year": fewest}), rounds, 0)
    if figures.pool_size - _margin(figures.pool_size, figures.years) <= most:
        return ""
    return (
        f"pool_size ({figures.pool_size:g}) conflicts with years_running "
        f"({figures.years_running:g}), new_pairs_per_year ({figures.new_pairs_per_year:g}) and "
        f"transplants_per_year ({transplants:g}). They give a pool of about "
        f"{last_pool(figures, rounds, 0):.0f} even if nobody leaves"
    )


def _too_many_transplants(figures: Figures, preset: Preset, setup: Setup, runner: Runner) -> str:
    """Check the transplants against a run with every unknown rate at its most favourable."""
    rates = preset.rates_at([float(key not in _LOWER_HELPS) for key in preset.fit])
    case = case_in(changed(setup, rates, preset.title), Purpose.TUNING, runs=preset.runs)
    (found,) = runner.run([case], [TRANSPLANTS], Stage.FIT)
    transplants = figures.transplants_per_year
    if transplants - _margin(transplants, figures.years) <= found[TRANSPLANTS]:
        return ""
    given = ["new_pairs_per_year", "altruists_per_year", "max_cycle", "max_chain"]
    given += ["sensitised_percent", "blood_group_incompatible_percent"]
    limits = [
        f"{name} ({value:g})" for name, value in figures if name in given and value is not None
    ]
    limits += [name for name in ("extract", "history", "assume") if getattr(figures, name)]
    return (
        f"transplants_per_year ({transplants:g}) is out of reach with {', '.join(limits)}. The "
        f"most favourable values of the unknown rates give {found[TRANSPLANTS]:.3g}"
    )


def conflict(figures: Figures, preset: Preset, setup: Setup, runner: Runner) -> str:
    """Return a sentence on the figures that cannot be met together, or an empty string."""
    found = ""
    if figures.is_settled:
        found = _too_few_leave(figures, setup)
    elif figures.years_running:
        found = _too_few_came(figures, setup)
    return found or _too_many_transplants(figures, preset, setup, runner)
