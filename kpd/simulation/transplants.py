"""The values of an expression for given transplants of a run, as a measure needs them."""

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.people.arc_values import evaluate
from kpd.people.expressions import errors_in, parse
from kpd.people.rules import check, warn_of_blanks
from kpd.simulation.log import RunLog
from kpd.simulation.patients import Span
from kpd.simulation.rounds import arcs_between, everyone


def values_at(
    log: RunLog,
    text: str,
    donors: Ints,
    patients: Ints,
    times: Floats,
    starts_chain: Bools | None = None,
) -> Floats:
    """Return an expression's value for each of these transplants, as of its time in periods.

    A donor of -1 is unknown, which leaves the value blank unless it reads the patient alone.
    Without `starts_chain`, only an altruist's gift starts one.
    """
    check(text, "measures", everyone(log.run))
    is_known = (donors >= 0) | all(field.startswith("patient.") for field in parse(text).fields)
    if starts_chain is None:
        starts_chain = log.cohort.owner[donors] >= log.cohort.pairs
    values = np.full(len(patients), np.nan)
    for time in np.unique(times[is_known]):
        then = is_known & (times == time)
        arcs = arcs_between(log.run, time, donors[then], patients[then], starts_chain[then])
        with errors_in(text, "measures"):
            found = values[then] = evaluate(text, arcs)
        warn_of_blanks("the measure", text, arcs, np.isnan(found), "its mean leaves those out")
    return values


def values_by_patient(log: RunLog, text: str, span: Span) -> Floats:
    """Return an expression's value for each of the programme's patients' transplants in `span`."""
    exchanges = [exchange for exchange in log.exchanges if span.has(exchange.period)]
    donors = np.array([donor for each in exchanges for donor in each.donors], np.int64)
    patients = np.array([patient for each in exchanges for patient in each.patients], np.int64)
    times = np.array([each.period for each in exchanges for _ in each.patients], float)
    starts = np.isin(patients, [each.patients[0] for each in exchanges if each.chain])
    ours = log.cohort.counted[patients]
    values = np.full(log.cohort.pairs, np.nan)
    transplants = donors[ours], patients[ours], times[ours], starts[ours]
    values[patients[ours]] = values_at(log, text, *transplants)
    return values
