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
    """With a last axis for the classes."""
    return outcome.pooled(lambda m: ratio(m[f"{classes}.{total}"], m[f"{classes}.participants"]))


def joined(means: Means, count: str) -> Sample:
    """A count of those who joined while the run was measured. Every share of patients uses it.

    A published share is of those who registered. The pool that a warm-up leaves is mostly of
    patients who are hard to match, so it would lower each rate.
    """
    early = f"from_warm_up.{count}"
    return means[count] - means[early] if early in means.series else means[count]


def share(means: Means, count: str, of: str) -> Sample:
    return ratio(joined(means, count), joined(means, of))


def match_rates(outcome: CaseResult, classes: str) -> Sample:
    counts = f"{classes}.transplants", f"{classes}.participants"
    return 100 * outcome.pooled(lambda means: share(means, *counts))


def by_class(outcome: CaseResult) -> dict[str, dict[str, Sample]]:
    """The measures of each cPRA band and each blood group, by its label."""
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
    """Each class's match rate less KPD's, in points."""
    return np.hstack([match_rates(outcome, k) - match_rates(outcome.kpd, k) for k in kinds])


def lowest(by_classes: Sample) -> Sample:
    """The class that is lowest on the runs as they are. A class with nobody in it is skipped."""
    if np.isnan(by_classes[0]).all():
        raise NotRun
    return np.asarray(by_classes[:, np.nanargmin(by_classes[0])])


def shifts(outcome: CaseResult, sign: int, kinds: tuple[str, ...] = MAIN) -> Shifts:
    """The classes whose whole interval lies above KPD's match rate (sign 1) or below it (−1)."""
    names = [label for kind in kinds for label in labels(outcome, kind)]
    found = zip(names, map(outcome.estimate, changes(outcome, kinds).T), strict=True)
    return {n: e for n, e in found if e.interval and min(sign * end for end in e.interval) > 0}
