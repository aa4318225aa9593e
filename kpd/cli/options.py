"""The config and the policy that a command's flags describe."""

import math
import warnings
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kpd.config.layers import load_config
from kpd.config.study import Config
from kpd.errors import InputError
from kpd.io.guard import expand_home, record_input
from kpd.io.tables import OLDEST_NOTE
from kpd.parallel import all_cores
from kpd.policies.naming import case_of, policy_spec
from kpd.simulation.run import Case

_KEYS = {
    "seed": "seed",
    "accounting": "programme.accounting",
    "max_cycle": "matching.max_cycle",
    "max_chain": "matching.max_chain",
    "engine": "matching.engine",
    "work_limit": "matching.work_limit",
    "surgery_months": "programme.surgery_months",
    "iterations": "learning.iterations",
    "runs": "evaluation.runs",
}


def config_from(args: Namespace, more: Mapping[str, Any] | None = None) -> Config:
    weight = getattr(args, "altruist_weight", None)
    if weight is not None and not (math.isfinite(weight) and abs(weight) <= 1e9):
        raise InputError(f"--altruist-weight: {weight} is not a number within ±1e9")
    if args.config and "=" in args.config and not expand_home(args.config).exists():
        raise InputError(f"--config: {args.config} is no file; only kpd study takes KEY=VALUE here")
    given = {key: getattr(args, flag, None) for flag, key in _KEYS.items()}
    if args.command in ("simulate", "replay"):
        given["matching.objective"] = args.objective
    changes = {key: value for key, value in given.items() if value is not None}
    preset = getattr(args, "preset", None)
    if given.get("matching.objective") and not (args.config or preset):
        changes = {"matching.max_cycle": 3, "matching.max_chain": 2} | changes
    config = load_config(args.config, {**changes, **(more or {})}, preset=preset)
    for file in config.files:  # also those that this command has no need to open
        record_input(expand_home(file))
    return config


def simulation_config(args: Namespace) -> Config:
    config = config_from(args)
    if config.programme.accounting == "oldest":
        warnings.warn(OLDEST_NOTE, stacklevel=1)
    return config


def params_from(args: Namespace) -> dict[str, str]:
    for param in args.param:
        if "=" not in param:
            raise InputError(f"--param: {param!r} is not NAME=VALUE")
    return dict(param.split("=", 1) for param in args.param)


def policy_changes(args: Namespace) -> dict[str, Any]:
    """Return the altruist weight and the params that the flags give to a policy."""
    changes: dict[str, Any] = {}
    if args.altruist_weight is not None:
        changes["altruist_weight"] = args.altruist_weight
    if args.param:
        changes["params"] = params_from(args)
    return changes


def case_from(policy: str, args: Namespace, config: Config, name: str = "") -> Case:
    """Return the case of a named policy, with the altruist weight and params of the flags."""
    spec = policy_spec(policy, config, "--policy", policy_changes(args))
    return case_of(spec, config, name, decimal=args.decimal, encoding=args.encoding)


def check_suffix(flag: str, name: str | None, *suffixes: str) -> None:
    if name is not None and Path(name).suffix.lower() not in suffixes:
        raise InputError(f"{flag}: {name} must end in {' or '.join(suffixes)}")


def cores_from(args: Namespace) -> int:
    if args.cores is not None and args.cores < 1:
        raise InputError(f"--cores: {args.cores} is not a positive number")
    return args.cores or all_cores()
