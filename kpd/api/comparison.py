"""Any policies side by side, with no workflow."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from kpd import parallel
from kpd.analysis.measures import check_columns
from kpd.analysis.outcomes import Results
from kpd.analysis.summaries import CaseDescription, CaseSummary, Summary, Trial, series
from kpd.api.learning import learning_course
from kpd.api.runs import fixed_policy, initial_pool, own_copy, progress
from kpd.config.layers import load_config
from kpd.config.policy import PolicySpec
from kpd.config.study import Config, Experiment, Grid, validate
from kpd.errors import InputError
from kpd.model.population import Purpose, Seed
from kpd.model.records import RunRecord, summarise
from kpd.model.simulation import Simulation
from kpd.people.pool import Policy
from kpd.policies.builtin import Kpd
from kpd.report.markup import Table, to_frame
from kpd.report.tables import cases_table

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = (
    *("kidneys", "difference(kidneys)", "transplants", "difference(transplants)", "match_rate"),
    *("wait_all", "difference(wait_all)", "lowest_band", "egalitarian"),
)
Entry = tuple[str, PolicySpec | None, Policy]


def entry(given: Policy | PolicySpec | str, config: Config, name: str | None = None) -> Entry:
    """A policy with its name. Text is a name from the config, or a rule."""
    if isinstance(given, str):
        spec = config.policies.get(given) or validate(PolicySpec, {"rule": given}, "the policy")
        return entry(spec, config, name or given)
    if isinstance(given, PolicySpec):
        learned = learning_course(given, config)[0][-1] if given.learned else None
        return name or given.rule, given, learned or fixed_policy(given, config)
    if not callable(given):
        raise InputError(f"{given!r:.60} is not a policy, or the name of one")
    return name or str(getattr(given, "__name__", type(given).__name__)), None, given


def comparison(
    entries: Sequence[Entry], config: Config, columns: Sequence[str], cores: int | None
) -> Table:
    check_columns(columns, "columns")
    if not entries:
        raise InputError("there is no policy to compare")
    policies, kpd = [policy for *_, policy in entries], Kpd(points=config.kpd_points)
    policies += [kpd] * (kpd not in policies)  # it sets the scale of fairness
    initial, runs = initial_pool(config), config.evaluation.runs

    def one(policy: Policy, run: int) -> RunRecord:
        seed = Seed(Purpose.EVALUATION, run)
        return summarise(Simulation(config, own_copy(policy), seed, initial).run(), config)

    tasks = [partial(one, policy, run) for run in range(runs) for policy in policies]
    records = [*progress(parallel.results(tasks, cores or parallel.all_cores()), len(tasks), "run")]
    trials = [Trial(series=series(records[i :: len(policies)])) for i in range(len(policies))]
    cases, names = [], [name for name, *_ in entries]
    for place, ((name, spec, _), trial) in enumerate(zip(entries, trials, strict=False)):
        label = f"{name} ({place + 1})" if names.count(name) > 1 else name
        about = CaseDescription(name=label, policy=spec, settings=config, reference=0)
        cases.append(CaseSummary(about=about, trials=[trial], baseline=trials[policies.index(kpd)]))
    experiment = Experiment(
        caption="Policies compared", columns=tuple(columns), grids=(Grid(policies=tuple(names)),)
    )
    summaries = {"comparison": Summary(experiment=experiment, cases=cases)}
    return cases_table(Results(summaries, **config.tables.model_dump()), "comparison")


def compare(
    *policies: Any,
    config: Config | None = None,
    runs: int | None = None,
    columns: Sequence[str] = COLUMNS,
    cores: int | None = None,
) -> "pd.DataFrame":
    """A row for each policy, from paired runs. Differences are from the first.

    Give the policies one by one, as a list, or as a dict by name. Each measure has a column, and
    two more, ending in `_low` and `_high`, for its interval.
    """
    if policies and isinstance(policies[-1], Config):
        policies, config = policies[:-1], policies[-1]
    config = config or load_config()
    if runs is not None:
        config = validate(type(config), dict(config) | {"evaluation": {"runs": runs}}, "runs")
    given = policies[0] if len(policies) == 1 and not callable(policies[0]) else policies
    given = [given] if isinstance(given, str) else given
    named = given.items() if isinstance(given, Mapping) else [(None, policy) for policy in given]
    table = comparison([entry(p, config, name) for name, p in named], config, columns, cores)
    return to_frame(table).set_index("policy")
