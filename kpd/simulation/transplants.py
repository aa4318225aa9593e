"""The values of an expression for a run's transplants, as a measure needs them."""

import numpy as np

from kpd.arrays import Floats
from kpd.people.rules import check, measure_values
from kpd.simulation.log import RunLog
from kpd.simulation.patients import Span
from kpd.simulation.rounds import arcs_between, everyone


def values_by_patient(log: RunLog, text: str, span: Span) -> Floats:
    """Return an expression's value for each of the programme's patients' transplants in `span`.

    Each is as of the round that chose it.
    """
    check(text, "measures", everyone(log.run))
    exchanges = [exchange for exchange in log.exchanges if span.has(exchange.period)]
    donors = np.array([donor for each in exchanges for donor in each.donors], np.int64)
    patients = np.array([patient for each in exchanges for patient in each.patients], np.int64)
    times = np.array([each.period for each in exchanges for _ in each.patients], float)
    starts_chain = np.isin(patients, [each.patients[0] for each in exchanges if each.chain])
    ours = log.cohort.counted[patients]
    values = np.full(log.cohort.pairs, np.nan)
    for time in np.unique(times[ours]):
        then = ours & (times == time)
        arcs = arcs_between(log.run, time, donors[then], patients[then], starts_chain[then])
        values[patients[then]] = measure_values(text, arcs)
    return values
