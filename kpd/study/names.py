"""The names of jobs. A name is also a path, and says what the job's result holds.

It depends on the spec alone, so a job has the same name in every experiment and every config.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from kpd.config.changes import flatten
from kpd.config.policy import PolicySpec
from kpd.config.settings import Learning
from kpd.digests import digest
from kpd.study.specs import RunSpec, Spec

_LONGEST_FOLDER = 72
_SHORT_KEYS = {"altruist_weight": "W", "seed": "root_seed"}


def slug(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", text.lower())[:40].strip("-") or "policy"


def _words(values: Mapping[str, Any]) -> Iterator[str]:
    """Yield each value as a word such as max_chain~10."""
    for path, value in flatten(values).items():
        key = _SHORT_KEYS.get(path, path.rpartition(".")[2])
        text = f"{value:g}" if isinstance(value, float) else str(value).lower()
        word = "~".join(re.sub(r"[^\w.-]+", "_", part, flags=re.ASCII) for part in (key, text))
        yield word[:_LONGEST_FOLDER].rstrip("._")


def _folder(*words: str) -> str:
    """Join as many of the words as fit, as in exp-1+W~-1.5."""
    kept = list(words)
    while len("+".join(kept)) > _LONGEST_FOLDER:
        kept.pop()
    return "+".join(kept if len(kept) == len(words) else [*kept, "etc"])


def _policy_folder(policy: PolicySpec) -> str:
    rule = Path(policy.update or policy.rule).name
    values = policy.model_dump(mode="json", exclude_defaults=True, exclude={"rule", "update"})
    return _folder(slug(rule), *_words(values))


def _setting_folder(spec: RunSpec) -> str:
    """Name a setting by how it differs from the paper's, with the caps and the engine first."""
    values = spec.settings.model_dump(
        mode="json", exclude_defaults=True, exclude={"learning": {"replicate"}}
    )
    ordered = {name: values[name] for name in ("matching", *values) if values.get(name, {}) != {}}
    programme = [Path(spec.fitted).name.rpartition("-")[0]] if spec.fitted else []
    learned_in = Path(spec.learned).parent.name.split("+") if spec.learned else []
    learning = [word for word in learned_in if word.partition("~")[0] in Learning.model_fields]
    return _folder(*programme, *_words(ordered), *learning) or "paper"


def job_name(stage: str, spec: Spec, title: str = "") -> str:
    """Return a job's name, from its title, or else from its policy, setting and learning seed."""
    end = digest(spec.model_dump(mode="json"))
    if title:
        return f"{stage}/{slug(title)}-{end}"
    assert isinstance(spec, RunSpec)
    if spec.learning_seed is not None:
        end = f"seed~{spec.learning_seed}-{end}"
    policy = [_policy_folder(spec.policy)] if spec.policy else []
    return "/".join([stage, *policy, _setting_folder(spec), end])
