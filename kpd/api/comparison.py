"""Any policies and configs side by side, with no workflow."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from kpd import parallel
from kpd.analysis.measures import check_columns
from kpd.analysis.outcomes import Results
from kpd.analysis.summaries import CaseDescription, CaseSummary, Summary, Trial, series
from kpd.api.naming import AnyPolicy, named_policy
from kpd.api.runs import own_copy, progress
from kpd.api.sources import source_of
from kpd.config.layers import load_config
from kpd.config.study import Config, Experiment, Grid, validate
from kpd.errors import InputError
from kpd.mechanisms.partners import HOME
from kpd.model.records import RunRecord, summarise
from kpd.model.simulation import Simulation
from kpd.people.pool import Policy
from kpd.people.seeds import Purpose, Seed
from kpd.policies.builtin import Kpd
from kpd.report.markup import Table, to_frame
from kpd.report.tables import cases_table, span_note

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


class Entry(NamedTuple):
    name: str  # empty for the policy's own
    policy: AnyPolicy


def _trials(policies: list[Policy], config: Config, cores: int) -> list[Trial]:
    source = source_of(config)

    def one(policy: Policy, run: int) -> RunRecord:
        seed = Seed(Purpose.EVALUATION, run)
        return summarise(Simulation(config, own_copy(policy), seed, source).run(), config)

    runs = range(config.evaluation.runs)
    tasks = [partial(one, policy, run) for run in runs for policy in policies]
    records = list(progress(parallel.results(tasks, cores), len(tasks), "run"))
    return [Trial(series=series(records[first :: len(policies)])) for first in range(len(policies))]


def _cases(
    entries: Sequence[Entry], label: str, config: Config, is_first: bool, cores: int
) -> list[CaseSummary]:
    """Changes are from the first policy, or in a later config from the same policy in the first."""
    named = [named_policy(entry.policy, config, entry.name) for entry in entries]
    policies = [each.policy for each in named]
    kpd = Kpd(points=config.kpd_points)
    if kpd not in policies:
        policies.append(kpd)  # it sets the scale of fairness
    trials = _trials(policies, config, cores)
    names = [each.name for each in named]
    cases = []
    for place, (name, spec, _) in enumerate(named):
        about = CaseDescription(
            name=f"{name} ({place + 1})" if names.count(name) > 1 else name,
            label=label,
            policy=spec,
            settings=config,
            reference=0 if is_first else place,
        )
        baseline = trials[policies.index(kpd)]
        cases.append(CaseSummary(about=about, trials=[trials[place]], baseline=baseline))
    return cases


def _usual_columns(cases: list[CaseSummary], configs: int) -> list[str]:
    """With what the mechanisms counted. Fairness has no one scale in several settings."""
    names = {name for case in cases for name in case.trials[0].series}
    totals = sorted(name.removeprefix("totals.") for name in names if name.startswith("totals."))
    if f"kidneys_{HOME}" in totals and configs > 1:  # each member of a shared pool
        members = [f"total({name})" for name in totals if name.startswith("kidneys_")]
        return [column for each in members for column in (each, f"difference({each})")]
    usual = [column for column in COLUMNS if column != "egalitarian" or configs == 1]
    return usual + [f"total({name})" for name in totals]


def comparison(
    entries: Sequence[Entry],
    configs: Mapping[str, Config],
    columns: Sequence[str] | None,
    cores: int | None,
) -> Table:
    """A row for each policy in each config, which the keys of `configs` label."""
    check_columns(columns or (), "columns")
    if not (entries and configs):
        raise InputError("there is nothing to compare")
    first = next(iter(configs.values()))
    cases: list[CaseSummary] = []
    for label, config in configs.items():
        if (config.seed, config.evaluation) != (first.seed, first.evaluation):
            raise InputError(f"{label}: the runs are paired, so all configs share seed and runs")
    for label, config in configs.items():
        cases += _cases(entries, label, config, not cases, cores or parallel.all_cores())
    experiment = Experiment(
        caption="Policies compared" if len(configs) == 1 else "Variants compared",
        columns=tuple(columns or _usual_columns(cases, len(configs))),
        grids=(Grid(policies=tuple(case.about.name for case in cases)),),
    )
    summaries = {"comparison": Summary(experiment=experiment, cases=cases)}
    table = cases_table(Results(summaries, **first.tables.model_dump()), "comparison")
    spans = [f"{label}: {span_note(config)}" for label, config in configs.items()]
    if len(set(map(span_note, configs.values()))) == 1:
        spans = [span_note(first)]
    table.notes.append(" ".join(["W is the weight on using an altruist.", *spans]))
    return table


def _entries(policies: Sequence[Any]) -> list[Entry]:
    if len(policies) == 1 and isinstance(policies[0], Mapping):
        return [Entry(name, policy) for name, policy in policies[0].items()]
    if len(policies) == 1 and not (callable(policies[0]) or isinstance(policies[0], str)):
        return [Entry("", policy) for policy in policies[0]]
    return [Entry("", policy) for policy in policies or ["kpd"]]


def _labelled(configs: Any) -> dict[str, Config]:
    if isinstance(configs, Mapping):
        labelled = {str(label): config for label, config in configs.items()}
    elif isinstance(configs, list | tuple):
        labelled = {f"Config {number}": config for number, config in enumerate(configs, 1)}
    else:
        labelled = {"": configs or load_config()}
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
            configs[label] = validate(Config, dict(each) | {"evaluation": {"runs": runs}}, "runs")
    frame = to_frame(comparison(_entries(policies), configs, columns, cores))
    return frame.set_index(["variant", "policy"] if len(configs) > 1 else "policy")
