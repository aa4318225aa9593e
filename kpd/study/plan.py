"""The jobs of a study. Each is named by a digest of all that decides its result.

So a setting that several tables share runs once, an edit gives new names to just the jobs that
it affects, and undoing the edit finds the old results still there.
"""

import re

from kpd.analysis.measures import lookup
from kpd.analysis.summaries import About
from kpd.config.policy import PolicySpec
from kpd.config.settings import Learning, Settings
from kpd.config.study import Config, Experiment
from kpd.policies.builtin import BUILT_IN
from kpd.study.aggregate import CaseSpec, ExperimentSpec
from kpd.study.cases import Case, expand
from kpd.study.digests import code_digest, digest, file_digest
from kpd.study.specs import RunSpec, Spec

_WORLD = ("seed", "population", "programme")
_KPD = PolicySpec(rule="kpd")


def slug(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", text.lower())[:40].strip("-") or "policy"


def _run_spec(
    stage: str,
    settings: Settings,
    sections: list[str],
    policy: PolicySpec | None = None,
    learned: str | None = None,
) -> RunSpec:
    """Only the sections that a job reads, so that edits to the others leave it alone."""
    pool = settings.programme.initial_pool
    files = [*filter(None, (pool.file, pool.arcs))] if pool else []
    if policy and policy.from_file:
        files.append(policy.rule)
    elif policy and policy.altruist_weight == 0:
        policy = policy.model_copy(update={"altruist_weight": None})
    return RunSpec(
        code=code_digest(stage, bool(files)),
        settings=Settings(**{name: getattr(settings, name) for name in (*_WORLD, *sections)}),
        policy=policy,
        learned=learned,
        files={name: file_digest(name) for name in files},
    )


def learning_spec(policy: PolicySpec, settings: Settings) -> RunSpec:
    if policy.rule != "tuned":
        return _run_spec("learn", settings, ["matching", "learning"], policy)
    seed = settings.model_copy(update={"learning": Learning(replicate=settings.learning.replicate)})
    return _run_spec("tune", seed, ["matching", "tuning", "learning"], policy)


class Plan:
    def __init__(self, config: Config) -> None:
        self.jobs: dict[str, Spec] = {}  # by output path, relative to the raw folder
        self._named = list(config.policies.values())
        self.compiled = self._add("compile", "kernels", RunSpec(code=code_digest("compile", False)))
        experiments = {name: e for name, e in config.experiments.items() if e}
        self.cases = {name: list(expand(config, name, e)) for name, e in experiments.items()}
        self.summaries = {name: self._aggregate(name, e) for name, e in experiments.items()}

    def _add(self, stage: str, name: str, spec: Spec) -> str:
        path = f"{stage}/{slug(name)}-{digest(spec.model_dump(mode='json'))}.json"
        self.jobs[path] = spec
        return path

    def _learn(self, policy: PolicySpec, settings: Settings) -> str:
        stage = "tune" if policy.rule == "tuned" else "learn"
        return self._add(stage, policy.rule, learning_spec(policy, settings))

    def _simulate(self, policy: PolicySpec, settings: Settings, learned: str | None) -> str:
        points = policy.rule in BUILT_IN and policy.rule != "myopic"
        sections = ["matching", "evaluation"] + ["kpd_points"] * points
        spec = _run_spec("simulate", settings, sections, policy, learned)
        return self._add("simulate", policy.rule, spec)

    def _bound(self, settings: Settings) -> str:
        unused = {"accounting": "donor", "altruist_patience": None, "bridge_donors": False}
        world = settings.model_copy(
            update={"programme": settings.programme.model_copy(update=unused)}
        )
        return self._add("bound", "hindsight", _run_spec("bound", world, ["evaluation"]))

    def _case(self, case: Case, bounds: bool) -> CaseSpec:
        learned: list[str] = []
        for seed in range(case.seeds if case.policy.learned else 0):
            options = case.learned_in.learning
            options = options.model_copy(update={"replicate": options.replicate + seed})
            settings = case.learned_in.model_copy(update={"learning": options})
            learned.append(self._learn(case.policy, settings))
        about = About(
            name=case.name,
            label=case.label,
            policy=case.policy,
            own=case.own,
            named=case.policy in self._named,
            varied=case.varied,
            settings=case.settings,
        )
        courses: list[str | None] = [*learned] or [None]
        return CaseSpec(
            about=about,
            runs=[self._simulate(case.policy, case.settings, path) for path in courses],
            baseline=self._simulate(_KPD, case.settings, None),
            learned=learned,
            bounds=[self._bound(case.settings)] if bounds else [],
        )

    def _aggregate(self, name: str, experiment: Experiment) -> str:
        bounds = any(getattr(lookup(c), "needs_bounds", False) for c in experiment.columns)
        cases = [self._case(case, bounds) for case in self.cases[name]]
        spec = ExperimentSpec(code=code_digest("aggregate"), experiment=experiment, cases=cases)
        return self._add("aggregate", name, spec)
