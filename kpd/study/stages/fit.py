"""Fits a preset's unknown rates to its published figures."""

from pathlib import Path
from typing import Any

from kpd.api.fitting import fit_rates
from kpd.study.aggregate import FitSpec

SPEC = FitSpec


def run(spec: FitSpec, output: Path) -> dict[str, Any]:
    return {"rates": fit_rates(spec.preset, spec.settings)}
