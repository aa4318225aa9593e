"""The config and the policy that a command's flags describe."""

import math
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from kpd.api.runs import fixed_policy
from kpd.config.layers import load_config
from kpd.config.policy import PolicySpec
from kpd.config.study import Config
from kpd.errors import InputError
from kpd.model.people import Policy
from kpd.policies.builtin import BUILT_IN

_KEYS = {
    "seed": "seed",
    "accounting": "programme.accounting",
    "max_cycle": "matching.max_cycle",
    "max_chain": "matching.max_chain",
    "engine": "matching.engine",
    "work_limit": "matching.work_limit",
    "iterations": "learning.iterations",
    "runs": "evaluation.runs",
}


def config_from(args: Namespace) -> Config:
    weight = getattr(args, "altruist_weight", None)
    if weight is not None and not (math.isfinite(weight) and abs(weight) <= 1e9):
        raise InputError(f"--altruist-weight: {weight} is not a number within ±1e9")
    given = {key: getattr(args, flag, None) for flag, key in _KEYS.items()}
    return load_config(args.config, {key: v for key, v in given.items() if v is not None})


def policy_from(name: str, args: Namespace, config: Config) -> Policy:
    rule = name.lower() if name.lower() in BUILT_IN else name
    if rule not in BUILT_IN and not Path(name).expanduser().exists():
        known = ", ".join(BUILT_IN)
        raise InputError(f"--policy: {name!r} is not {known} or a weights file that exists")
    spec = PolicySpec.model_construct(rule=rule, altruist_weight=args.altruist_weight)
    return fixed_policy(spec, config, decimal=args.decimal, encoding=args.encoding)


def check_outputs(outputs: Iterable[str | Path | None], args: Namespace) -> None:
    """Refuse, before any work, to write over a file that the command reads."""
    pool = config_from(args).programme.initial_pool
    read = [*getattr(args, "files", ()), getattr(args, "policy", None), args.config]
    inputs = [Path(name) for name in read + ([pool.file, pool.arcs] if pool else []) if name]
    for path in (Path(name) for name in outputs if name):
        if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
            raise InputError(f"{path}: this is an input, and is left as it is; name another output")
