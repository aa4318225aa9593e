"""`kpd.simulate` and `kpd.patients`: a policy's runs, as records or with a row for each patient."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np

from kpd.config.settings import Settings
from kpd.config.study import Config
from kpd.errors import InputError
from kpd.measures.own import PREFIX, expressions_in
from kpd.people.groups import Group
from kpd.policies.naming import AnyPolicy, case_of
from kpd.simulation.log import RunLog
from kpd.simulation.patients import Outcome, further_fields, measured, patients_of
from kpd.simulation.records import RunRecord, summarise
from kpd.simulation.run import Case, run_cases
from kpd.simulation.transplants import values_by_patient

if TYPE_CHECKING:
    import pandas as pd


class Runs(list[RunRecord]):
    """A list of run records that prints as a summary."""

    def __repr__(self) -> str:
        if not self:
            return "[]"
        kidneys = fmean(run["kidneys"] for run in self)
        patients = fmean(run["participants"] for run in self)
        means = f"{kidneys:,.1f} kidneys and {patients:,.1f} patients"
        return f"<{len(self)} run records, with on average {means}>"


def _case(policy: AnyPolicy, config: Settings | None) -> Case:
    """The runs use the caller's very object, so that she can read what it has noted down."""
    case = case_of(policy, config)
    return replace(case, reuses_policy=case.policy is policy)


def simulate(policy: AnyPolicy, config: Settings | None = None) -> list[RunRecord]:
    """Return a record for each evaluation run. Run i has the same people under every policy."""
    (records,) = run_cases([_case(policy, config)], summarise)
    return Runs(records)


def patients_frame(by_run: list["pd.DataFrame"]) -> "pd.DataFrame":
    """Join the patients of several runs, under a first column that numbers the runs."""
    import pandas as pd  # slow to import

    joined = pd.concat(by_run, keys=range(len(by_run)), names=["run"])
    return joined.reset_index("run").reset_index(drop=True)


def patients(policy: AnyPolicy, config: Settings | None = None) -> "pd.DataFrame":
    """Return a row for each patient of each of `simulate`'s runs."""
    measures = config.measures if isinstance(config, Config) else {}
    (by_run,) = run_cases([_case(policy, config)], partial(patient_rows, measures=measures))
    return patients_frame(by_run)


def patient_rows(
    log: RunLog, settings: Settings, measures: Mapping[str, str] | None = None
) -> "pd.DataFrame":
    """Return a row for each patient of a run, with any further fields as they stand at its end.

    Each of the `measures` that is an expression has a column, with its value for the transplant.
    """
    import pandas as pd  # slow to import

    people = patients_of(log, settings, measured(settings))
    groups = np.array([group.name for group in Group])
    kind = np.where(people.in_chain, "chain", "cycle")
    columns = {
        "patient": people.number,
        "blood_group": groups[people.blood_group],
        "donor_group": groups[people.paired_group],
        "cpra": people.cpra,
        "arrival_period": people.first_period,
        "wait_months": people.wait_months,
        "outcome": np.array([outcome.name.lower() for outcome in Outcome])[people.outcome],
        "exchange": np.where(people.exchange_size > 0, kind, ""),
        "exchange_size": people.exchange_size,
    }
    for name, values in further_fields(log, people).items():
        if name in (*columns, "run"):
            raise InputError(f"the field {name} needs another name, since that is a column's")
        columns[name] = values
    for name, text in expressions_in(measures or {}).items():
        columns[PREFIX + name] = values_by_patient(log, text, measured(settings))[people.number]
    return pd.DataFrame(columns)
