"""`kpd.compare`: any policies and configs side by side, with no workflow."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from kpd import parallel
from kpd.config.changes import changed
from kpd.config.layers import default_config
from kpd.config.settings import Settings
from kpd.config.study import Config, Experiment, Grid
from kpd.errors import InputError
from kpd.io.tables import Table, to_frame
from kpd.measures.columns import check_columns
from kpd.measures.own import measures_in, own_series
from kpd.measures.results import Results
from kpd.measures.summaries import CaseDescription, CaseSummary, Summary, Trial, series
from kpd.measures.tables import cases_table, restyled, span_note
from kpd.mechanisms.partners import HOME
from kpd.policies.evaluation import patient_rows
from kpd.policies.kpd_points import Kpd
from kpd.policies.naming import AnyPolicy, case_of
from kpd.simulation.log import RunLog
from kpd.simulation.records import RunRecord, summarise
from kpd.simulation.run import Case, run_cases

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = (
    "kidneys",
    "difference(kidneys)",
    "transplants",
    "difference(transplants)",
    "match_rate",
    "wait_all",
    "difference(wait_all)",
    "lowest_band",
    "egalitarian",
)


NamedPolicy = tuple[str, AnyPolicy]
"""A policy with the name of its row. An empty name stands for the policy's own."""


def _trials(cases: list[Case], measures: Mapping[str, str], cores: int) -> list[Trial]:
    """Run the cases, and work out the user's own measures beside the usual totals."""

    def record(log: RunLog, settings: Settings) -> tuple[RunRecord, Any]:
        return summarise(log, settings), patient_rows(log, settings, measures) if measures else None

    trials = []
    for runs in run_cases(cases, record, cores=cores):
        totals, patients = zip(*runs, strict=True)
        trials.append(Trial(series=series(totals) | own_series(measures, patients)))
    return trials


def _summaries(
    policies: Sequence[NamedPolicy],
    label: str,
    config: Config,
    measures: Mapping[str, str],
    is_first: bool,
    cores: int,
) -> list[CaseSummary]:
    """Run the policies in one config.

    In the first config, differences are from the first policy. In a later config, they are from
    the same policy in the first.
    """
    cases = [case_of(policy, config, name) for name, policy in policies]
    names = [case.name for case in cases]
    kpd = Kpd(points=config.kpd_points)  # it sets the scale of fairness, so it is always run
    baseline = next((n for n, case in enumerate(cases) if case.policy == kpd), len(cases))
    if baseline == len(cases):
        cases.append(Case(config, kpd))
    trials = _trials(cases, measures, cores)

    summaries = []
    for place, name in enumerate(names):
        about = CaseDescription(
            name=f"{name} ({place + 1})" if names.count(name) > 1 else name,
            label=label,
            policy=cases[place].spec,
            settings=config,
            reference=0 if is_first else place,
        )
        summaries.append(
            CaseSummary(about=about, trials=[trials[place]], baseline=trials[baseline])
        )
    return summaries


def _usual_columns(cases: list[CaseSummary], configs: int) -> list[str]:
    """Return the default columns, with all that the mechanisms counted.

    Fairness is left out where there are several configs, since each has its own scale.
    """
    names = {name for case in cases for name in case.trials[0].series}
    totals = sorted(name.removeprefix("totals.") for name in names if name.startswith("totals."))
    if f"kidneys_{HOME}" in totals and configs > 1:  # each member of a shared pool
        members = [f"total({name})" for name in totals if name.startswith("kidneys_")]
        return [column for each in members for column in (each, f"difference({each})")]
    usual = [column for column in COLUMNS if column != "egalitarian" or configs == 1]
    return usual + [f"total({name})" for name in totals]


def _own_measures(configs: Mapping[str, Config]) -> dict[str, str]:
    """Return the measures of all the configs, since every row has the same columns."""
    measures: dict[str, str] = {}
    for label, config in configs.items():
        for name, rule in config.measures.items():
            if measures.setdefault(name, rule) != rule:
                raise InputError(f"{label}: measures.{name} is another measure in another config")
    return measures


def comparison(
    policies: Sequence[NamedPolicy],
    configs: Mapping[str, Config],
    columns: Sequence[str] | None,
    cores: int | None,
) -> Table:
    """Return a table with a row for each policy in each config. `configs` is by label."""
    if not (policies and configs):
        raise InputError("there is nothing to compare")
    measures = _own_measures(configs)
    check_columns(columns or (), "columns", measures)
    if columns:
        measures = measures_in(columns, measures)
    first = next(iter(configs.values()))
    cases: list[CaseSummary] = []
    for label, config in configs.items():
        if (config.seed, config.evaluation.runs) != (first.seed, first.evaluation.runs):
            raise InputError(f"{label}: the runs are paired, so all configs share seed and runs")
    for label, config in configs.items():
        cases += _summaries(
            policies, label, config, measures, not cases, cores or parallel.all_cores()
        )
    own_columns = [column for name in measures for column in (name, f"difference({name})")]
    experiment = Experiment(
        caption="Policies compared" if len(configs) == 1 else "Variants compared",
        columns=tuple(columns or _usual_columns(cases, len(configs)) + own_columns),
        grids=(Grid(policies=tuple(case.about.name for case in cases)),),
    )
    summaries = {"comparison": Summary(experiment=experiment, cases=cases)}
    results = Results(summaries, first.tables.text_digits, first.tables.confidence)
    table = restyled(cases_table(results, "comparison"), first.tables)
    spans = [f"{label}: {span_note(config)}" for label, config in configs.items()]
    if len(set(map(span_note, configs.values()))) == 1:
        spans = [span_note(first)]
    table.notes.append(" ".join(["W is the weight on using an altruist.", *spans]))
    return table


def _named(policies: Sequence[Any]) -> list[NamedPolicy]:
    """Take the policies as `compare` gets them: one by one, in a list, or in a dict by name."""
    if len(policies) == 1 and isinstance(policies[0], Mapping):
        return list(policies[0].items())
    if len(policies) == 1 and not (callable(policies[0]) or isinstance(policies[0], str)):
        return [("", policy) for policy in policies[0]]
    return [("", policy) for policy in policies or ["kpd"]]


def _labelled(configs: Any) -> dict[str, Config]:
    if isinstance(configs, Mapping):
        labelled = {str(label): config for label, config in configs.items()}
    elif isinstance(configs, list | tuple):
        labelled = {f"Config {number}": config for number, config in enumerate(configs, 1)}
    else:
        labelled = {"": configs or default_config()}
    if not all(isinstance(config, Config) for config in labelled.values()):
        raise InputError("config: give what `load_config` makes, or a list or dict of those")
    return labelled


def compare(
    *policies: Any,
    config: Config | Sequence[Config] | Mapping[str, Config] | None = None,
    runs: int | None = None,
    columns: Sequence[str] | None = None,
    cores: int | None = None,
) -> "pd.DataFrame":
    """A row for each policy in each config, from paired runs. Differences are from the first.

    Give the policies one by one, as a list, or as a dict by name, and several configs as a list
    or a dict. Each measure has a column, and two more, `_low` and `_high`, for its interval.
    """
    if policies and isinstance(policies[-1], Config):
        config = policies[-1]
        policies = policies[:-1]
    configs = _labelled(config)
    if runs is not None:
        for label, each in configs.items():
            configs[label] = changed(each, {"evaluation.runs": runs}, "runs")
    frame = to_frame(comparison(_named(policies), configs, columns, cores))
    return frame.set_index(["variant", "policy"] if len(configs) > 1 else "policy")
