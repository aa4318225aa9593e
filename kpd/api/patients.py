"""One row for each patient."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from kpd.api.naming import AnyPolicy, named_policy
from kpd.api.runs import each_run
from kpd.config.settings import Settings
from kpd.model.fates import Fate, measured, patients_of
from kpd.model.history import History
from kpd.people.groups import Group


def patient_rows(histories: Iterable[History], settings: Settings) -> pd.DataFrame:
    frames = []
    groups = np.array([group.name for group in Group])
    for run, history in enumerate(histories):
        people = patients_of(history, settings, measured(settings))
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
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def patients(policy: AnyPolicy, config: Settings | None = None) -> pd.DataFrame:
    """A row for each patient of each of `simulate`'s runs."""
    settings = config or Settings()
    return patient_rows(each_run(named_policy(policy, config).policy, settings), settings)
