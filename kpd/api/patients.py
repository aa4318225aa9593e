"""One row for each patient.

A further field is as it stands at the end of the run. One such as `donor_age` is of the first
donor.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from kpd.api.naming import AnyPolicy, named_policy
from kpd.api.runs import each_run
from kpd.config.settings import Settings
from kpd.errors import InputError
from kpd.model.fates import Fate, further_fields, measured, patients_of
from kpd.model.log import RunLog
from kpd.people.groups import Group


def patient_rows(logs: Iterable[RunLog], settings: Settings) -> pd.DataFrame:
    frames = []
    groups = np.array([group.name for group in Group])
    for run, log in enumerate(logs):
        people = patients_of(log, settings, measured(settings))
        kind = np.where(people.in_chain, "chain", "cycle")
        columns = {
            "run": run,
            "patient": people.number,
            "blood_group": groups[people.blood_group],
            "donor_group": groups[people.paired_group],
            "cpra": people.cpra,
            "arrival_period": people.first_period,
            "wait_months": people.wait_months,
            "outcome": np.array([fate.name.lower() for fate in Fate])[people.outcome],
            "exchange": np.where(people.exchange_size > 0, kind, ""),
            "exchange_size": people.exchange_size,
        }
        for name, values in further_fields(log, people).items():
            if name in columns:
                raise InputError(f"the field {name} needs another name, since that is a column's")
            columns[name] = values
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def patients(policy: AnyPolicy, config: Settings | None = None) -> pd.DataFrame:
    """A row for each patient of each of `simulate`'s runs."""
    settings = config or Settings()
    return patient_rows(each_run(named_policy(policy, config).policy, settings), settings)
