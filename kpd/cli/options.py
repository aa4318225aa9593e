"""The config and the policy that a command's flags describe."""

import math
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from kpd.config import Config
from kpd.errors import InputError
from kpd.formats.weights import read_weights
from kpd.layers import load_config
from kpd.model.people import Policy
from kpd.rules import BUILT_IN, PolicySpec
from kpd.runs import fixed_policy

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
    weight = args.altruist_weight
    if name.lower() in BUILT_IN:
        return fixed_policy(PolicySpec(rule=name, altruist_weight=weight), config)
    if not Path(name).exists():
        raise InputError(
            f"--policy: {name!r} is not myopic, kpd, keep-o or a weights file that exists"
        )
    weights = read_weights(name, decimal=args.decimal, encoding=args.encoding)
    return weights if weight is None else weights.with_altruist_weight(weight)


def check_outputs(outputs: Iterable[str | Path | None], args: Namespace) -> None:
    """Refuse, before any work, to write over a file that the command reads."""
    pool = config_from(args).programme.initial_pool
    read = [*getattr(args, "files", ()), getattr(args, "policy", None), args.config]
    inputs = [Path(name) for name in read + ([pool.file, pool.arcs] if pool else []) if name]
    for path in (Path(name) for name in outputs if name):
        if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
            raise InputError(f"{path}: this is an input, and is left as it is; name another output")
