"""Applies a programme's limits, and the patients' own, to every round of a run."""

import warnings
from collections.abc import Sequence

import numpy as np

from kpd.arrays import Bools
from kpd.people.expressions import shown
from kpd.people.pool import Arcs
from kpd.people.rules import limits_on


class RunLimits:
    """The limits of one run, which are checked against the fields of `everyone` in it."""

    def __init__(self, texts: Sequence[str], everyone: Arcs) -> None:
        self.limits = limits_on(everyone, texts)
        self._idle = list(texts)  # those that have ruled nothing out so far

    def screen(self, arcs: Arcs) -> Bools:
        """Return whether each arc meets every limit."""
        kept = np.ones(len(arcs), np.bool_)
        for limit in self.limits:
            allowed = limit.allows(arcs)
            if limit.text in self._idle and not allowed.all():
                self._idle.remove(limit.text)
            kept &= allowed
        return kept

    def warn_of_idle(self) -> None:
        for text in self._idle:
            warnings.warn(f"the limit {shown(text)} ruled nothing out in a run", stacklevel=1)
