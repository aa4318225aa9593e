"""Outcomes by class of patient, and who gains or loses."""

from itertools import product

import numpy as np

from kpd.io.tables import Estimate
from kpd.measures.estimates import Sample, ratio
from kpd.measures.results import CaseResult, Means, NotRun

GROUPS = ("O", "A", "B", "AB")
MAIN = ("by_band", "by_group")
Shifts = dict[str, Estimate]


def labels(outcome: CaseResult, classes: str) -> list[str]:
    return {
        "by_band": [f"cPRA {band}" for band in outcome.band_labels],
        "by_group": [f"Group {group}" for group in GROUPS],
        "by_type": [f"{patient} with {donor} donor" for patient, donor in product(GROUPS, GROUPS)],
    }[classes]


def per_patient(outcome: CaseResult, classes: str, total: str) -> Sample:
    """Return a total for each patient, with a last axis for the classes."""
    return outcome.pooled(lambda m: ratio(m[f"{classes}.{total}"], m[f"{classes}.participants"]))


def joined(means: Means, count: str) -> Sample:
    """Return a count among the patients who joined while the run was measured.

    Every share of patients uses it, since a published share is of those who registered. The pool
    that a warm-up leaves is mostly of patients who are hard to match, so it would lower each rate.
    """
    early = f"from_warm_up.{count}"
    return means[count] - means[early] if early in means.series else means[count]


def share(means: Means, count: str, of: str) -> Sample:
    return ratio(joined(means, count), joined(means, of))


def match_rates(outcome: CaseResult, classes: str) -> Sample:
    counts = f"{classes}.transplants", f"{classes}.participants"
    return 100 * outcome.pooled(lambda means: share(means, *counts))


def by_class(outcome: CaseResult) -> dict[str, dict[str, Sample]]:
    """Return the measures of each cPRA band and each blood group, by its label."""
    found = {}
    for classes in MAIN:
        rate, kpd_rate = (match_rates(o, classes) for o in (outcome, outcome.kpd))
        wait, kpd_wait = (per_patient(o, classes, "wait_total") for o in (outcome, outcome.kpd))
        measures = {
            "final_pool": outcome.mean(f"{classes}.final_pool"),
            "departed": outcome.mean(f"{classes}.departed"),
            "match_rate": rate,
            "wait_all": wait,
            "match_rate_vs_kpd": rate - kpd_rate,
            "wait_all_vs_kpd": wait - kpd_wait,
        }
        for index, label in enumerate(labels(outcome, classes)):
            found[label] = {name: sample[:, index] for name, sample in measures.items()}
    return found


def changes(outcome: CaseResult, kinds: tuple[str, ...] = MAIN) -> Sample:
    """Return each class's match rate less that under KPD, in percentage points."""
    return np.hstack([match_rates(outcome, k) - match_rates(outcome.kpd, k) for k in kinds])


def lowest(by_classes: Sample) -> Sample:
    """Return the sample of the class whose observed value is lowest, skipping empty classes."""
    if np.isnan(by_classes[0]).all():
        raise NotRun
    return np.asarray(by_classes[:, np.nanargmin(by_classes[0])])


def shifts(outcome: CaseResult, sign: int, kinds: tuple[str, ...] = MAIN) -> Shifts:
    """Return the classes whose match rate is significantly above KPD's (sign 1) or below (−1)."""
    names = [label for kind in kinds for label in labels(outcome, kind)]
    found = {}
    for name, sample in zip(names, changes(outcome, kinds).T, strict=True):
        change = outcome.estimate(sample)
        if change.interval and all(sign * end > 0 for end in change.interval):
            found[name] = change
    return found
