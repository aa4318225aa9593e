"""Repeats a simulation's runs to list their patients, for a user's own measures."""

import io
from functools import partial

import numpy as np

from kpd.measures.own import PREFIX
from kpd.policies.evaluation import patient_rows, patients_frame
from kpd.simulation.run import each_run
from kpd.study.records import Job
from kpd.study.specs import RunSpec
from kpd.study.stages.simulate import planned_runs

SPEC = RunSpec


def run(spec: RunSpec, job: Job) -> bytes:
    """Return the columns of `kpd.patients` as an npz file, after an array of their names."""
    rows = partial(patient_rows, measures=spec.expressions)
    frame = patients_frame([*each_run(planned_runs(spec, job.results), rows)])
    if not spec.lists_all:
        frame = frame[["run", *(PREFIX + name for name in spec.expressions)]]
    columns = [frame[name].to_numpy() for name in frame]
    arrays = [column.astype(str) if column.dtype == object else column for column in columns]
    file = io.BytesIO()
    np.savez_compressed(file, np.array(frame.columns, str), *arrays)
    return file.getvalue()
