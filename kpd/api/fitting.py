"""Finds the rates at which KPD's simulations give a programme's published figures."""

import numpy as np

from kpd.analysis.measures import measure
from kpd.analysis.outcomes import NotRun, alone
from kpd.api.runs import initial_pool
from kpd.arrays import Floats
from kpd.config.settings import Settings
from kpd.config.study import Preset
from kpd.errors import InputError
from kpd.model.records import summarise
from kpd.model.simulation import Simulation
from kpd.people.seeds import Purpose, Seed
from kpd.policies.builtin import Kpd

_PROBE = 0.08  # of a range: wide enough that a slope shows through the noise
_LONGEST_STEP = 0.3


def fit_rates(preset: Preset, settings: Settings) -> dict[str, float]:
    """Broyden's method on the relative errors, from the middle of the ranges, on fixed seeds."""
    (low, high), initial = np.array([*preset.fit.values()]).T, initial_pool(settings)
    figures, policy = [f for f in preset.figures if f.fit], Kpd(points=settings.kpd_points)

    def rates(point: Floats) -> dict[str, float]:
        values = (low + point * (high - low)).tolist()
        return {key: float(f"{value:.3g}") for key, value in zip(preset.fit, values, strict=True)}

    def errors(point: Floats) -> Floats:
        tried = settings.with_values(rates(point))
        seeds = (Seed(Purpose.FITTING, run) for run in range(preset.runs))
        runs = [summarise(Simulation(tried, policy, s, initial).run(), tried) for s in seeds]
        try:
            found = np.array([measure(alone(runs, tried), f.measure)[0] / f.value for f in figures])
        except NotRun:
            found = np.full(1, np.nan)
        if not np.isfinite(found).all():
            raise InputError(f"presets: {preset.title}: a figure has no value at {rates(point)}")
        return np.asarray(found - 1)

    point = np.full(len(low), 0.5)
    visited = [(point, error := errors(point))]
    probes = _PROBE * np.eye(len(low))
    slopes = np.column_stack([errors(point + probe) - error for probe in probes]) / _PROBE
    for _ in range(preset.steps):
        step = np.linalg.lstsq(slopes, -error)[0]
        step = (point + step / max(1, abs(step).max() / _LONGEST_STEP)).clip(0, 1) - point
        before, point = error, point + step
        visited.append((point, error := errors(point)))
        if abs(error).max() < 0.004:
            break
        if step @ step > _PROBE**2:  # a shorter step shows only noise
            slopes += np.outer(error - before - slopes @ step, step) / (step @ step)
    return rates(min(visited, key=lambda found: float(found[1] @ found[1]))[0])
