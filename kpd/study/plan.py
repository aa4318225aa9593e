"""The jobs of a study. Each is named by a digest of all that decides its result.

So a setting that several tables share runs once, an edit gives new names to just the jobs that
it affects, and undoing the edit finds the old results still there.
"""

import re
from dataclasses import dataclass
from typing import Any

from kpd.analysis.measures import lookup
from kpd.analysis.summaries import About
from kpd.config import Config, Experiment
from kpd.rules import PolicySpec
from kpd.settings import Settings
from kpd.study.cases import Case, expand
from kpd.study.digests import code_digest, digest, file_digest

_WORLD = ("seed", "population", "programme")
_KPD = PolicySpec(rule="kpd")


@dataclass(frozen=True)
class Job:
    """`needs` and the paths within `spec` are relative to the raw folder."""

    spec: dict[str, Any]
    needs: list[str]


def slug(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", text.lower())[:40].strip("-") or "policy"


class Plan:
    def __init__(self, config: Config) -> None:
        self.jobs: dict[str, Job] = {}  # by output path
        self._named = list(config.policies.values())
        self.compiled = f"compile/{code_digest('model')}.json"
        self.jobs[self.compiled] = Job({}, [])
        self.cases = {
            name: list(expand(config, name, experiment))
            for name, experiment in config.experiments.items()
            if experiment
        }
        self.summaries = {
            name: self._aggregate(name, experiment)
            for name, experiment in config.experiments.items()
            if experiment
        }

    def _add(self, step: str, name: str, spec: dict[str, Any], needs: list[str]) -> str:
        path = f"{step}/{slug(name)}-{digest(spec)}.json"
        self.jobs[path] = Job(spec, list(dict.fromkeys(needs)))
        return path

    @staticmethod
    def _spec(
        settings: Settings, sections: list[str], code: list[str], policy: PolicySpec | None = None
    ) -> dict[str, Any]:
        """Only the sections that a job reads, so that edits to the others leave it alone."""
        pool = settings.programme.initial_pool
        files = [*filter(None, (pool.file, pool.arcs))] if pool else []
        if policy and policy.from_file:
            files.append(policy.rule)
        if policy and policy.altruist_weight == 0 and not policy.from_file:
            policy = policy.model_copy(update={"altruist_weight": None})
        return {
            "settings": settings.model_dump(mode="json", include={*_WORLD, *sections}),
            "policy": policy and policy.model_dump(mode="json", exclude_defaults=True),
            "files": {name: file_digest(name) for name in files},
            "code": [code_digest(stage) for stage in ["model", *code] + ["readers"] * bool(files)],
        }

    @classmethod
    def learning_spec(cls, policy: PolicySpec, settings: Settings) -> dict[str, Any]:
        if policy.rule != "tuned":
            return cls._spec(settings, ["matching", "learning"], ["updates"], policy)
        sections = ["matching", "tuning"] + ["kpd_points"] * bool(policy.objective.no_loss)
        spec = cls._spec(settings, sections, ["tuning"], policy)
        spec["settings"]["learning"] = {"replicate": settings.learning.replicate}
        return spec

    def _learn(self, policy: PolicySpec, settings: Settings) -> str:
        step = "tune" if policy.rule == "tuned" else "learn"
        return self._add(step, policy.rule, self.learning_spec(policy, settings), [])

    def _simulate(self, policy: PolicySpec, settings: Settings, learned: str | None) -> str:
        sections = ["matching", "evaluation"] + ["kpd_points"] * (policy.rule in ("kpd", "keep-o"))
        spec = self._spec(settings, sections, [], policy) | {"learned": learned}
        return self._add("simulate", policy.rule, spec, [learned] if learned else [])

    def _bound(self, settings: Settings) -> str:
        spec = self._spec(settings, ["evaluation"], [])
        for unused in ("accounting", "altruist_patience", "bridge_donors"):
            del spec["settings"]["programme"][unused]
        return self._add("bound", "hindsight", spec, [])

    def _case(self, case: Case, bounds: bool) -> dict[str, Any]:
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
        return {
            "about": about.model_dump(mode="json"),
            "runs": [self._simulate(case.policy, case.settings, path) for path in courses],
            "baseline": [self._simulate(_KPD, case.settings, None)],
            "learned": learned,
            "bounds": [self._bound(case.settings)] if bounds else [],
        }

    def _aggregate(self, name: str, experiment: Experiment) -> str:
        bounds = any(getattr(lookup(c), "needs_bounds", False) for c in experiment.columns)
        cases = [self._case(case, bounds) for case in self.cases[name]]
        spec = {
            "experiment": experiment.model_dump(mode="json"),
            "cases": cases,
            "code": code_digest("aggregate"),
        }
        roles = ("runs", "baseline", "learned", "bounds")
        return self._add("aggregate", name, spec, [p for c in cases for r in roles for p in c[r]])
