"""The config and the policy that a command's flags describe."""

import math
import warnings
from argparse import Namespace
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from kpd.api.configs import load_config
from kpd.api.runs import fixed_policy
from kpd.config.policy import BUILT_IN, PolicySpec
from kpd.config.study import Config, validate
from kpd.errors import InputError
from kpd.parallel import all_cores
from kpd.people.pool import Policy
from kpd.report.markup import OLDEST_NOTE
from kpd.user_code import python_rule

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
    if args.config and "=" in args.config and not Path(args.config).expanduser().exists():
        raise InputError(f"--config: {args.config} is no file; only kpd study takes KEY=VALUE here")
    given = {key: getattr(args, flag, None) for flag, key in _KEYS.items()}
    if args.command in ("simulate", "replay"):
        given["matching.objective"] = args.objective
    changes = {key: value for key, value in given.items() if value is not None}
    preset = getattr(args, "preset", None)
    if given.get("matching.objective") and not (args.config or preset):
        changes = {"matching.max_cycle": 3, "matching.max_chain": 2} | changes
    return load_config(args.config, {**changes, **(more or {})}, preset=preset)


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


def policy_from(name: str, args: Namespace, config: Config) -> Policy:
    given = {"rule": name, "altruist_weight": args.altruist_weight, "params": params_from(args)}
    if name in config.policies and name.lower() not in BUILT_IN:
        from kpd.api.naming import named_policy

        stated = {key: value for key, value in given.items() if value not in (name, None, {})}
        spec = validate(PolicySpec, config.policies[name].model_dump() | stated, "--policy")
        return named_policy(spec, config).policy
    if name.lower() in BUILT_IN or python_rule(name) or name.endswith(".py"):
        spec = validate(PolicySpec, given, "--policy")
    elif not Path(name).expanduser().exists():
        known = ", ".join(BUILT_IN)
        raise InputError(f"--policy: {name!r} is not {known}, FILE.py:NAME or a file that exists")
    elif args.param:
        raise InputError("--param: a weights file takes none")
    else:  # a weights file here may have any suffix
        spec = PolicySpec.model_construct(rule=name, altruist_weight=args.altruist_weight)
    return fixed_policy(spec, config, decimal=args.decimal, encoding=args.encoding)


def check_suffix(flag: str, name: str | None, *suffixes: str) -> None:
    if name is not None and Path(name).suffix.lower() not in suffixes:
        raise InputError(f"{flag}: {name} must end in {' or '.join(suffixes)}")


def refuse_overwriting(outputs: Iterable[str | Path | None], read: Iterable[str | None]) -> None:
    inputs = [Path(name) for name in read if name and Path(name).exists()]
    for path in (Path(name) for name in outputs if name):
        if path.exists() and any(map(path.samefile, inputs)):
            raise InputError(f"{path}: this is an input, and is left as it is; name another output")


def check_outputs(outputs: Iterable[str | Path | None], args: Namespace) -> None:
    """Refuse, before any work, to write over a file that the command reads."""
    read = [args.config, getattr(args, "policy", None), *config_from(args).files]
    for flag in ("files", "policies", "versus"):
        read += getattr(args, flag, ())
    refuse_overwriting(outputs, read)


def cores_from(args: Namespace) -> int:
    if args.cores is not None and args.cores < 1:
        raise InputError(f"--cores: {args.cores} is not a positive number")
    return args.cores or all_cores()
