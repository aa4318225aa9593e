"""The jobs of a study. Each is named by a digest of all that decides its result.

So a setting that several tables share runs once, an edit gives new names to just the jobs that
it affects, and undoing the edit finds the old results still there.
"""

import math
import re
from typing import Any

from kpd.advice.bundled import LEVERS
from kpd.advice.levers import with_levers
from kpd.advice.questions import questions_of
from kpd.config.changes import changed
from kpd.config.policy import PolicySpec
from kpd.config.preset import Preset
from kpd.config.settings import Learning, MatchingOptions, Settings
from kpd.config.setup import Setup
from kpd.config.study import Config, Experiment
from kpd.digests import code_digest, digest, file_digest
from kpd.measures.columns import lookup
from kpd.measures.summaries import CaseDescription
from kpd.policies.fixed import points_in_use
from kpd.simulation.hindsight import has_bound
from kpd.study.aggregate import CaseSpec, ExperimentSpec
from kpd.study.cases import PlannedCase, expand, fitted_scales, preset_setup
from kpd.study.specs import CheckSpec, PresetSpec, RoundsToCheck, RunSpec, Spec
from kpd.user_code import local_files, python_rule

_ALWAYS_READ = ("seed", "population", "programme", "mechanisms")
_FOR_LEVERS = {"fit", "has", "cannot_use", "questions"}
_CHANGE_SETTINGS = ("fit", "validate", "levers", "check")  # so these jobs may run any matcher
_ROUNDS_IN_A_JOB = 12
_KPD = PolicySpec(rule="kpd")


def slug(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", text.lower())[:40].strip("-") or "policy"


def job_code(stage: str, settings: Settings, policy: PolicySpec | None = None) -> str:
    """Return the digest of the code that a job runs, which depends on its settings and policy."""
    engine = settings.matching.engine
    is_used = {
        "kpd.matching.cbc": engine != "colgen",
        "kpd.matching.picef": engine != "colgen",
        "kpd.matching.shortlist": engine == "cbc",
        "kpd.matching.ranked": bool(settings.matching.objective),
        "kpd.policies.weights_file": bool(policy and policy.from_weights_file),
    }
    unused = frozenset(module for module, used in is_used.items() if not used)
    if stage in _CHANGE_SETTINGS:
        unused = frozenset()
    return code_digest(f"kpd.study.stages.{stage}", *settings.source_modules, unused=unused)


def _run_spec(
    stage: str, settings: Settings, sections: list[str], policy: PolicySpec | None = None
) -> RunSpec:
    """Return a spec with only the sections that the job reads, so that no other can rename it."""
    files = settings.files
    if policy and policy.from_file:
        parts = python_rule(policy.rule)
        files += local_files(parts[0]) if parts else [policy.rule]
    elif policy and policy.altruist_weight == 0:
        policy = policy.model_copy(update={"altruist_weight": None})
    if settings.programme.round_months == settings.programme.period_months:
        settings = changed(settings, {"programme.round_months": None})
    has_altruists = settings.programme.altruist_rate or settings.files
    if not has_altruists:
        settings = changed(settings, {"programme.accounting": "donor"})
    settings = Settings(**{name: getattr(settings, name) for name in (*_ALWAYS_READ, *sections)})
    return RunSpec(
        code=job_code(stage, settings, policy),
        settings=settings,
        policy=policy,
        files={name: file_digest(name) for name in files},
    )


def _with_points_of(policy: PolicySpec, settings: Settings) -> Settings:
    return settings.model_copy(update={"kpd_points": points_in_use(policy, settings.kpd_points)})


def learning_spec(policy: PolicySpec, settings: Settings) -> RunSpec:
    if policy.rule != "tuned":
        return _run_spec("learn", settings, ["matching", "learning"], policy)
    seed = settings.model_copy(update={"learning": Learning(replicate=settings.learning.replicate)})
    return _run_spec("tune", seed, ["matching", "tuning", "learning"], policy)


class Plan:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.jobs: dict[str, Spec] = {}  # by output path, relative to the raw folder
        self.cases: dict[str, list[PlannedCase]] = {}
        self.programmes: dict[str, list[str]] = {}  # the jobs of the experiments with no grids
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
        self.compiled = {ranked: self._compile(ranked) for ranked in (False, True)}

    def _compile(self, ranked: bool) -> str:
        """Add a job that compiles the matcher. A ranked objective has kernels of its own."""
        matching = (
            MatchingOptions(objective=("score",), max_cycle=2, max_chain=1)
            if ranked
            else MatchingOptions()
        )
        settings = Settings(matching=matching)
        spec = RunSpec(code=job_code("compile", settings), settings=settings)
        return self._add("compile", "ranking" if ranked else "kernels", spec)

    def _add(self, stage: str, name: str, spec: Spec) -> str:
        path = f"{stage}/{slug(name)}-{digest(spec.model_dump(mode='json'))}.json"
        self.jobs[path] = spec
        return path

    def _preset_spec(self, stage: str, preset: Preset, used: set[str]) -> PresetSpec:
        """Return a spec with only those keys of the preset that are `used`."""
        setup = preset_setup(self.config, preset)
        settings: Settings = setup
        if stage != "levers":  # a lever may bring in another policy, with points of its own
            settings = _with_points_of(PolicySpec(rule=setup.policy.rule), setup)
        spec = _run_spec(stage, settings, ["matching", "kpd_points"])
        told = Setup(**dict(spec.settings), policy=setup.policy)
        bare = Preset(title="").model_copy(update={key: getattr(preset, key) for key in used})
        files = spec.files
        if bare.questions:
            questions = questions_of(preset, setup, LEVERS, f"presets: {preset.title}")
            asked = [with_levers(setup, [each], preset.title) for each in questions.values()]
            files = files | {name: file_digest(name) for each in asked for name in each.files}
        return PresetSpec(code=spec.code, settings=told, files=files, preset=bare)

    def _fit(self, preset: Preset) -> str:
        figures = tuple(f.model_copy(update={"source": ""}) for f in preset.figures if f.fit)
        bare = preset.model_copy(update={"figures": figures})
        used = {"assume", "fit", "figures", "settings", "steps", "runs"}
        spec = self._preset_spec("fit", bare, used)
        return self._add("fit", preset.title, spec)

    def _over_all_settings(self, experiment: Experiment) -> list[str]:
        """Add a job for each preset of an experiment that has no grids."""
        stage = "validate" if experiment.layout == "calibration" else "levers"
        used = {"title", "lever_runs"}
        used |= {"fit", "figures", "notes"} if stage == "validate" else _FOR_LEVERS
        jobs = []
        for preset in filter(None, map(self.config.presets.get, experiment.presets)):
            spec = self._preset_spec(stage, preset, used)
            spec = spec.model_copy(update={"fitted": self._fit(preset)})
            jobs.append(self._add(stage, preset.title, spec))
        return jobs

    @property
    def programme_settings(self) -> list[Settings]:
        return [job.settings for job in self.jobs.values() if isinstance(job, PresetSpec)]

    def _simulate(self, policy: PolicySpec, settings: Settings, **more: Any) -> str:
        settings = _with_points_of(policy, settings)
        spec = _run_spec("simulate", settings, ["matching", "evaluation", "kpd_points"], policy)
        return self._add("simulate", policy.rule, spec.model_copy(update=more))

    def _bound(self, settings: Settings, **more: Any) -> str:
        unused = {"programme.accounting": "donor", "programme.altruist_patience": None}
        plain = changed(settings, unused | {"programme.bridge_donors": False})
        spec = _run_spec("bound", plain, ["evaluation"])
        return self._add("bound", "hindsight", spec.model_copy(update=more))

    def _learn(self, case: PlannedCase, seed: int, fitted: str | None) -> str:
        replicate = case.learned_in.learning.replicate + seed
        spec = learning_spec(
            case.policy, changed(case.learned_in, {"learning.replicate": replicate})
        )
        relearned = case.learned_in is case.settings or not case.preset
        scales = case.scales if relearned else fitted_scales(case.preset, {})
        stage = "tune" if case.policy.rule == "tuned" else "learn"
        return self._add(
            stage, case.policy.rule, spec.model_copy(update={"fitted": fitted, "scales": scales})
        )

    def _case(self, case: PlannedCase, bounds: bool) -> CaseSpec:
        fitted = self._fit(case.preset) if case.preset and case.preset.fit else None
        rates: dict[str, Any] = {"fitted": fitted, "scales": case.scales}
        seeds = range(case.seeds) if case.policy.learned else ()
        learned = [self._learn(case, seed, fitted) for seed in seeds]
        about = CaseDescription(**{key: getattr(case, key) for key in CaseDescription.model_fields})
        weights: list[str | None] = [*learned] or [None]
        bounds &= has_bound(case.settings)
        return CaseSpec(
            about=about,
            runs=[self._simulate(case.policy, case.settings, learned=c, **rates) for c in weights],
            baseline=self._simulate(_KPD, case.settings, **rates),
            learned=learned,
            bounds=[self._bound(case.settings, **rates)] if bounds else [],
            fitted=[fitted] if fitted else [],
        )

    def _aggregate(self, name: str) -> str:
        experiment = self.config.experiments[name]
        assert experiment
        bounds = any(getattr(lookup(c), "needs_bounds", False) for c in experiment.columns)
        cases = [self._case(case, bounds) for case in self.cases[name]]
        self._runs[name] = [c.runs[0] for c in cases if not c.about.settings.matching.objective]
        code = code_digest("kpd.study.stages.aggregate")
        spec = ExperimentSpec(code=code, experiment=experiment, cases=cases)
        return self._add("aggregate", name, spec)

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
                    {"rounds": each, "jobs": {p: self.jobs[p] for p in runs[name]}}
                )
                for name in names[first : first + together]
            }
            limits = options.model_dump(exclude={"rounds"})
            spec = CheckSpec(code=job_code("check", Settings()), samples=samples, **limits)
            jobs.append(self._add("check", names[first], spec))
        return jobs
