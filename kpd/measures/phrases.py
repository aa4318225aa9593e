"""Words for an estimate, whichever way it points. The report's text and its figures share them."""

import numpy as np

from kpd.io.tables import show
from kpd.measures.estimates import Sample
from kpd.measures.results import Results

FEWEST_RUNS = 10
"""A study with fewer runs of each case is a demo, and draws no conclusion."""
NOT_RUN = "The config leaves out a case that this needs."


class Phrases:
    def __init__(self, results: Results) -> None:
        self.results = results

    def number(self, sample: Sample, digits: int | None = None) -> str:
        return show(
            self.results.estimate(sample), self.results.digits if digits is None else digits
        )

    def side(self, sample: Sample, level: float, *, below: str, unclear: str, above: str) -> str:
        """Choose the words by whether the whole interval lies below `level`, or above it."""
        low, high = self.results.estimate(sample).interval or (level, level)
        return above if low > level else below if high < level else unclear

    def more(self, sample: Sample, what: str) -> str:
        """Describe a change in a count, as in "14.2 ± 1.5 fewer kidneys"."""
        return self._change(sample, what, "", 1)

    def percent(self, sample: Sample, what: str) -> str:
        """Describe a change in percent, as in "2.50 ± 0.10% more transplants"."""
        return self._change(sample, what, "%", self.results.digits)

    def _change(self, sample: Sample, what: str, unit: str, digits: int) -> str:
        if not np.isfinite(sample[0]):
            return f"an unknown change in {what}"
        size = self.number(np.sign(sample[0]) * sample, digits) + unit
        unclear = f"no significant change in {what} ({self.number(sample, digits)}{unit})"
        return self.side(
            sample, 0, below=f"{size} fewer {what}", unclear=unclear, above=f"{size} more {what}"
        )
