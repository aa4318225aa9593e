"""Recipients' criteria on donors, such as on age or size. They last from round to round."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from kpd.arrays import Bools
from kpd.mechanisms.base import Mechanism
from kpd.people.pool import Arcs
from kpd.schema import OrNone, Real, Section, Share, key


class CriteriaOptions(Section):
    donor_acceptance: Annotated[Share | None, OrNone] = key(
        None, "Share of donors who meet a patient's criteria, on average; null for no criteria."
    )
    acceptance_spread: Annotated[Real, Field(ge=0, le=100)] = key(
        1.0, "How much patients' criteria differ, relative to donors. At 0 all have the same."
    )

    @model_validator(mode="after")
    def _has_criteria(self) -> Self:
        if self.donor_acceptance is None and self.acceptance_spread != 1:
            raise ValueError("acceptance_spread has no effect without donor_acceptance")
        return self


class Criteria(Mechanism):
    """Each donor has a score and each patient a limit, and an arc needs the score within the limit.

    Both are normal. Their streams stay the same, so a higher acceptance only adds arcs.
    """

    def __init__(self, options: CriteriaOptions) -> None:
        self.acceptance = options.donor_acceptance
        self.spread = options.acceptance_spread

    def start(self) -> None:
        from scipy.special import ndtri  # slow to import

        usual_limit = ndtri(self.acceptance) * math.hypot(1, self.spread)
        self.score = ndtri(self.by_donor())
        self.limit = usual_limit + self.spread * ndtri(self.by_patient())

    def screen(self, arcs: Arcs) -> Bools:
        return np.asarray(self.score.take(arcs.donor_id) <= self.limit.take(arcs.patient_id))
