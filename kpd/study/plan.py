"""The jobs of a study. Each is named by a digest of all that decides its result.

So a setting that several tables share runs once, an edit gives new names to just the jobs that
it affects, and undoing the edit finds the old results still there.
"""

import re
from dataclasses import dataclass
from typing import Any

from kpd.columns import NEED_HINDSIGHT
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
        spec = cls._spec(settings, ["matching", "tuning"], ["tuning"], policy)
        spec["settings"]["learning"] = {"replicate": settings.learning.replicate}
        return spec

    def _learn(self, policy: PolicySpec, settings: Settings) -> str:
        step = "tune" if policy.rule == "tuned" else "learn"
        return self._add(step, policy.rule, self.learning_spec(policy, settings), [])

    def _simulate(self, policy: PolicySpec, settings: Settings, learned: str | None) -> str:
        sections = ["matching", "evaluation"] + ["kpd_points"] * (policy.rule == "kpd")
        spec = self._spec(settings, sections, [], policy) | {"learned": learned}
        return self._add("simulate", policy.rule, spec, [learned] if learned else [])

    def _bound(self, settings: Settings) -> str:
        spec = self._spec(settings, ["evaluation"], [])
        for unused in ("accounting", "altruist_patience", "bridge_donors"):
            del spec["settings"]["programme"][unused]
        return self._add("bound", "hindsight", spec, [])

    def _case(self, case: Case, hindsight: bool) -> tuple[dict[str, Any], dict[str, str]]:
        learned = self._learn(case.policy, case.learned_in) if case.policy.learned else None
        records = {
            "runs": self._simulate(case.policy, case.settings, learned),
            "baseline": self._simulate(_KPD, case.settings, None),
            "learned": learned,
            "hindsight": self._bound(case.settings) if hindsight else None,
        }
        about = {
            "name": case.name,
            "label": case.label,
            "rule": case.policy.rule,
            "altruist_weight": case.policy.altruist_weight,
            "own": case.own,
            "named": case.policy in self._named,
            "varied": case.varied,
            "settings": case.settings.model_dump(mode="json", include={*_WORLD, "matching"}),
        }
        return about, {role: path for role, path in records.items() if path}

    def _aggregate(self, name: str, experiment: Experiment) -> str:
        hindsight = bool(NEED_HINDSIGHT.intersection(experiment.columns))
        cases = [self._case(case, hindsight) for case in self.cases[name]]
        spec = {
            "experiment": experiment.model_dump(mode="json", exclude={"grids"}),
            "cases": [about | {"records": records} for about, records in cases],
            "code": code_digest("aggregate"),
        }
        needs = [path for _, records in cases for path in records.values()]
        return self._add("aggregate", name, spec, needs)
