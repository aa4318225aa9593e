"""The jobs of a study. Each is named by a digest of all that decides its result.

So a setting that several tables share runs once, an edit gives new names to just the jobs that
it affects, and undoing the edit finds the old results still there.
"""

import math
from typing import Any

import numpy as np

from kpd.advice.bundled import LEVERS
from kpd.advice.levers import with_levers
from kpd.advice.questions import questions_of
from kpd.config.changes import changed
from kpd.config.policy import PolicySpec
from kpd.config.preset import Preset
from kpd.config.settings import Learning, Settings
from kpd.config.setup import Setup
from kpd.config.study import Config, Experiment
from kpd.digests import code_digest
from kpd.measures.columns import lookup
from kpd.measures.own import expressions_in, measure_function, measures_in
from kpd.measures.summaries import CaseDescription
from kpd.people.exchanges import ExchangeLevels
from kpd.people.rules import PointsTable, check
from kpd.policies.fixed import fixed_policy, points_in_use
from kpd.policies.own_update import own_update
from kpd.simulation.cpra_groups import grouped_type_shares, splits_a_band
from kpd.simulation.hindsight import has_bound
from kpd.simulation.hooks import make_mechanism
from kpd.simulation.rounds import everyone
from kpd.simulation.run import Case
from kpd.simulation.sources import source_of
from kpd.study.aggregate import CaseSpec, ExperimentSpec
from kpd.study.cases import PlannedCase, expand, fitted_scales, preset_setup
from kpd.study.inputs import Inputs
from kpd.study.names import job_name
from kpd.study.preset_jobs import PresetSpec
from kpd.study.specs import CheckSpec, RoundsToCheck, RunSpec, Spec
from kpd.user_code import python_rule

_ALWAYS_READ = ("seed", "population", "programme", "mechanisms", "limits")
_ALSO_READ = {
    "learn": ("matching", "learning"),
    "tune": ("matching", "learning", "tuning"),
    "bound": ("evaluation",),
    **dict.fromkeys(("simulate", "patients"), ("matching", "kpd_points", "evaluation")),
    **dict.fromkeys(("fit", "validate", "levers"), ("matching", "kpd_points")),
}
"""The further sections of the settings that each stage reads."""
_FOR_LEVERS = {"fit", "has", "cannot_use", "questions"}
_CHANGE_SETTINGS = ("fit", "validate", "levers", "check")  # so these jobs may run any matcher
_ROUNDS_IN_A_JOB = 12
_KPD = PolicySpec(rule="kpd")


def job_code(stage: str, settings: Settings, policy: PolicySpec | None = None) -> str:
    """Return the digest of the code that a job runs, which depends on its settings and policy."""
    engine = settings.matching.engine
    is_values = bool(policy and policy.rule == "values")
    is_used = {
        "kpd.matching.cbc": engine != "colgen",
        "kpd.matching.picef": engine != "colgen",
        "kpd.matching.shortlist": engine == "cbc",
        "kpd.matching.ranked": bool(settings.matching.objective),
        "kpd.policies.weights_file": bool(policy and policy.from_weights_file),
        "kpd.policies.values": is_values or bool(policy and policy.from_weights_file),
        "kpd.policies.value_learning": is_values,
        "kpd.policies.learning": not is_values,
        "kpd.policies.own_update": bool(policy and policy.update),
    }
    unused = frozenset(module for module, used in is_used.items() if not used)
    if stage in _CHANGE_SETTINGS:
        unused = frozenset()
    return code_digest(f"kpd.study.stages.{stage}", *settings.source_modules, unused=unused)


def _without_idle_values(stage: str, settings: Settings) -> Settings:
    """Put back the default of each key that cannot change this job's result."""
    programme = settings.programme
    groups = settings.evaluation.fairness_groups
    defaults: dict[str, Any] = {}
    if programme.round_months == programme.period_months:
        defaults["programme.round_months"] = None
    if not (programme.altruist_rate or settings.files):
        defaults["programme.accounting"] = "donor"
    if groups and not (stage == "simulate" and splits_a_band(settings.population, groups)):
        defaults["evaluation.fairness_groups"] = ()
    return changed(settings, defaults) if defaults else settings


def _run_spec(
    stage: str, settings: Settings, policy: PolicySpec | None, inputs: Inputs, **more: Any
) -> RunSpec:
    """Return a spec with only the sections that the job reads, so that no other can rename it."""
    if policy and not policy.from_file and policy.altruist_weight == 0:
        policy = policy.model_copy(update={"altruist_weight": None})
    read = (*_ALWAYS_READ, *_ALSO_READ[stage])
    settings = _without_idle_values(stage, settings)
    settings = Settings(**{name: getattr(settings, name) for name in read})
    return RunSpec(
        code=job_code(stage, settings, policy),
        files=inputs.of_case(settings, None if more.get("learned") else policy),
        policy=policy,
        settings=settings,
        unread=tuple(name for name in Settings.model_fields if name not in read),
        **more,
    )


def _with_points_of(policy: PolicySpec, settings: Settings) -> Settings:
    return settings.model_copy(update={"kpd_points": points_in_use(policy, settings.kpd_points)})


def learning_spec(policy: PolicySpec, settings: Settings, inputs: Inputs, **more: Any) -> RunSpec:
    seed = settings.learning.replicate
    if policy.rule in ("tuned", "values"):  # they read no other key of that section
        settings = settings.model_copy(update={"learning": Learning(replicate=seed)})
    stage = "tune" if policy.rule == "tuned" else "learn"
    return _run_spec(stage, settings, policy, inputs, learning_seed=seed, **more)


class Plan:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.jobs: dict[str, Spec] = {}  # by name; each comes after those that it needs
        self.cases: dict[str, list[PlannedCase]] = {}
        self.programmes: dict[str, list[str]] = {}  # the jobs of the experiments with no grids
        self._inputs = Inputs()
        for name, experiment in config.experiments.items():
            if not experiment or name not in (config.only or [name]):
                continue
            if experiment.grids:
                self.cases[name] = expand(config, name, experiment)
            else:
                self.programmes[name] = self._over_all_settings(experiment)
        self.cases = {name: cases for name, cases in self.cases.items() if cases}
        self.programmes = {name: jobs for name, jobs in self.programmes.items() if jobs}
        self._runs: dict[str, list[str]] = {}  # each experiment's simulations
        self.summaries = {name: self._aggregate(name) for name in self.cases}
        self.checks = [] if config.only else self._checks()

    def _add(self, stage: str, spec: Spec, title: str = "") -> str:
        name = job_name(stage, spec, title)
        self.jobs[name] = spec
        return name

    def _preset_spec(self, stage: str, preset: Preset, used: set[str]) -> PresetSpec:
        """Return a spec with only those keys of the preset that are `used`."""
        setup = preset_setup(self.config, preset)
        settings: Settings = setup
        if stage != "levers":  # a lever may bring in another policy, with points of its own
            settings = _with_points_of(setup.policy.spec, setup)
        spec = _run_spec(stage, settings, None, self._inputs)
        told = Setup(**dict(spec.settings), policy=setup.policy)
        bare = Preset(title="").model_copy(update={key: getattr(preset, key) for key in used})
        files = dict(spec.files)
        if bare.questions:
            questions = questions_of(preset, setup, LEVERS, f"presets: {preset.title}")
            for question in questions.values():
                files |= self._inputs.of_case(with_levers(setup, [question], preset.title))
        return PresetSpec(
            code=spec.code, files=files, settings=told, unread=spec.unread, preset=bare
        )

    def _fit(self, preset: Preset) -> str:
        figures = tuple(f.model_copy(update={"source": ""}) for f in preset.figures if f.fit)
        bare = preset.model_copy(update={"figures": figures})
        used = {"assume", "fit", "figures", "settings", "steps", "runs"}
        return self._add("fit", self._preset_spec("fit", bare, used), preset.title)

    def _over_all_settings(self, experiment: Experiment) -> list[str]:
        """Add a job for each preset of an experiment that has no grids."""
        stage = "validate" if experiment.layout == "calibration" else "levers"
        used = {"title", "lever_runs"}
        used |= {"fit", "figures", "notes"} if stage == "validate" else _FOR_LEVERS
        jobs = []
        for preset in filter(None, map(self.config.presets.get, experiment.presets)):
            spec = self._preset_spec(stage, preset, used)
            spec = spec.model_copy(update={"fitted": self._fit(preset)})
            jobs.append(self._add(stage, spec, preset.title))
        return jobs

    @property
    def programme_settings(self) -> list[Settings]:
        return [job.settings for job in self.jobs.values() if isinstance(job, PresetSpec)]

    def _evaluate(self, stage: str, policy: PolicySpec, settings: Settings, **more: Any) -> str:
        settings = _with_points_of(policy, settings)
        return self._add(stage, _run_spec(stage, settings, policy, self._inputs, **more))

    def _bound(self, settings: Settings, **more: Any) -> str:
        unused = {"programme.accounting": "donor", "programme.altruist_patience": None}
        plain = changed(settings, unused | {"programme.bridge_donors": False})
        return self._add("bound", _run_spec("bound", plain, None, self._inputs, **more))

    def _learn(self, case: PlannedCase, seed: int, fitted: str | None) -> str:
        settings = changed(case.learned_in, {"learning.replicate": seed})
        relearned = case.learned_in is case.settings or not case.preset
        scales = case.scales if relearned else fitted_scales(case.preset, {})
        spec = learning_spec(case.policy, settings, self._inputs, fitted=fitted, scales=scales)
        return self._add("tune" if case.policy.rule == "tuned" else "learn", spec)

    def _case(
        self,
        case: PlannedCase,
        experiment: Experiment,
        needs_bounds: bool,
        measures: dict[str, str],
    ) -> CaseSpec:
        fitted = self._fit(case.preset) if case.preset and case.preset.fit else None
        rates: dict[str, Any] = {"fitted": fitted, "scales": case.scales}
        has_many_sets = bool(fitted and experiment.all_fitted_sets)
        if has_many_sets:
            set_outright = sorted(case.varied.keys() - case.scales.keys() - {"matching.objective"})
            rates |= {"all_fitted_sets": True, "varied": set_outright}
        patients = {}
        expressions = expressions_in(measures)
        shown: dict[str, Any] = {"expressions": expressions, "lists_all": measures != expressions}

        def simulate(policy: PolicySpec, settings: Settings = case.settings, **weights: Any) -> str:
            name = self._evaluate("simulate", policy, settings, **weights, **rates)
            if measures:
                patients[name] = self._evaluate(
                    "patients", policy, settings, **weights, **rates, **shown
                )
            return name

        learned = {seed: self._learn(case, seed, fitted) for seed in case.learning_seeds}
        runs = [simulate(case.policy, learned=job, learning_seed=s) for s, job in learned.items()]
        runs = runs or [simulate(case.policy)]
        if experiment.layout == "league":  # there, the objective is part of the policy
            baseline = simulate(_KPD, changed(case.settings, {"matching.objective": ()}))
        else:
            baseline = simulate(_KPD)
        is_bounded = needs_bounds and has_bound(case.settings) and not has_many_sets
        about = CaseDescription(**{key: getattr(case, key) for key in CaseDescription.model_fields})
        return CaseSpec(
            about=about,
            runs=runs,
            baseline=baseline,
            learned=[*learned.values()],
            bounds=[self._bound(case.settings, **rates)] if is_bounded else [],
            fitted=[fitted] if fitted else [],
            patients=patients,
        )

    def _aggregate(self, name: str) -> str:
        experiment = self.config.experiments[name]
        assert experiment
        bounds = any(getattr(lookup(c), "needs_bounds", False) for c in experiment.columns)
        measures = measures_in(experiment.columns, self.config.measures)
        cases = [self._case(case, experiment, bounds, measures) for case in self.cases[name]]
        self._runs[name] = [c.runs[0] for c in cases if not c.about.settings.matching.objective]
        files: dict[str, str] = {}
        for rule in filter(python_rule, measures.values()):
            files |= self._inputs.of_code(rule, {})
        code = code_digest("kpd.study.stages.aggregate")
        spec = ExperimentSpec(
            code=code, files=files, experiment=experiment, cases=cases, measures=measures
        )
        return self._add("aggregate", spec, name)

    def _checks(self) -> list[str]:
        """Add the solver checks, a few experiments to a job so that start-up does not dominate."""
        options = self.config.solver_check
        runs = {n: r for n, r in self._runs.items() if r}
        if not (options.rounds and runs):
            return []
        each = math.ceil(options.rounds / len(runs))
        jobs = []
        names = [*runs]
        together = max(1, _ROUNDS_IN_A_JOB // each)
        for first in range(0, len(names), together):
            samples = {
                name: RoundsToCheck.model_validate(
                    {"rounds": each, "jobs": {job: self.jobs[job] for job in runs[name]}}
                )
                for name in names[first : first + together]
            }
            limits = options.model_dump(exclude={"rounds"})
            spec = CheckSpec(code=job_code("check", Settings()), samples=samples, **limits)
            jobs.append(self._add("check", spec, names[first]))
        return jobs

    def check_inputs(self) -> None:
        """Read each of the user's files once, so that a fault in one shows before any job."""
        cases = [case for cases in self.cases.values() for case in cases]
        everywhere = [case.settings for case in cases] + self.programme_settings
        pools = {str((s.programme.initial_pool, s.population.extract)): s for s in everywhere}
        pools |= {str((s.programme, s.population)): s for s in everywhere if s.population.history}
        mechanisms = {str(item): item for c in cases for item in c.settings.mechanisms.items()}
        for settings in pools.values():
            source_of(settings)
        for objective in dict.fromkeys(settings.matching.objective for settings in everywhere):
            ExchangeLevels(objective)
        for name, mechanism in mechanisms.values():
            assert mechanism
            make_mechanism(name, mechanism)
        for case in {str(case.policy): case for case in cases}.values():
            if case.policy.from_file:
                fixed_policy(case.policy, case.settings)
            elif case.policy.update:
                _try_update(case.policy, case.learned_in)
        for rule in filter(python_rule, self.config.measures.values()):
            measure_function(rule)
        for name, planned in self.cases.items():
            experiment = self.config.experiments[name]
            assert experiment
            _try_expressions(planned, measures_in(experiment.columns, self.config.measures))


def _try_expressions(cases: list[PlannedCase], measures: dict[str, str]) -> None:
    """Check the limits, points and measures against the fields of one run's people."""
    texts = expressions_in(measures).values()
    tried = set()
    for case in cases:
        settings, points = case.settings, case.policy.points
        fields_from = settings.population, settings.programme.initial_pool, settings.mechanisms
        kind = str((settings.limits, points, fields_from))
        if (settings.limits or points or texts) and kind not in tried:
            tried.add(kind)
            run = Case(settings, PointsTable(points))
            people = everyone(run.start(run.seeds[0], source_of(settings)).state)
            for text in texts:
                check(text, "measures", people)


def _try_update(policy: PolicySpec, settings: Settings) -> None:
    """Call a user's update on values of x that any learning may meet."""
    types = grouped_type_shares(settings.population, settings.learning.cpra_groups, False)
    own_update(policy)(np.linspace(0, 5, types.size).reshape(types.shape))
