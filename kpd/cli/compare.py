"""`kpd compare`."""

import sys
import warnings
from argparse import Namespace
from pathlib import Path

from kpd.advice.bundled import LEVERS
from kpd.advice.levers import levers_named
from kpd.cli.options import check_suffix, cores_from, params_from, simulation_config
from kpd.config.changes import changed
from kpd.config.setup import Setup
from kpd.config.study import Config
from kpd.config.tables import Tables
from kpd.config.variants import Variant, check_names, read_variant
from kpd.errors import InputError
from kpd.io.files import write_file
from kpd.io.latex import to_latex
from kpd.io.markdown import to_markdown
from kpd.io.plain import terminal_width, to_plain
from kpd.io.tables import Table, to_csv
from kpd.policies.comparison import NamedPolicy, comparison
from kpd.policies.effects import differing_keys, idle_changes
from kpd.policies.naming import policy_spec
from kpd.user_code import python_rule

TABLE_SUFFIXES = (".md", ".tex", ".csv")
_LEVER_COLUMNS = (
    "yearly(net_kidneys)",
    "difference(yearly(net_kidneys))",
    "difference(net_kidneys_per_100)",
    "difference(yearly(altruists))",
    "difference(yearly(crossmatches))",
    "difference(sensitised_rate)",
    "difference(group_o_rate)",
    "difference(wait_all)",
)


def _policies(args: Namespace, config: Config) -> list[NamedPolicy]:
    """Return the policies. A name from the config stays one, since a variant may redefine it.

    --param goes to each policy that is given as FILE.py:NAME.
    """
    if args.param and not any(map(python_rule, args.policies)):
        raise InputError("--param: none of the policies is written in Python")
    policies: list[NamedPolicy] = []
    for name in args.policies or ["kpd"]:
        changes = {"params": params_from(args)} if args.param and python_rule(name) else {}
        spec = policy_spec(name, config, "POLICY", changes)
        policies.append((name, name if name in config.policies else spec))
    return policies


def with_each_lever(names: list[str], config: Config) -> dict[str, Config]:
    setup = Setup.of(config)
    variants = {}
    levers = LEVERS if "all" in names else levers_named(LEVERS, names, "--lever")
    for name, lever in levers.items():
        changes = lever.changes(setup, lever.size)
        rule = changes.get("policy.rule")
        way_out = f"run kpd compare kpd {rule}, or give kpd replay --versus policy={rule}"
        if rule and "all" not in names:
            raise InputError(f"--lever: {name} is a policy; {way_out}")
        obstacle = f"It is a policy; {way_out}." if rule else lever.obstacle(setup)
        if obstacle:
            warnings.warn(f"{name} is left out. {obstacle}", stacklevel=1)
        else:
            variants[lever.title] = changed(config, changes, name)
    return variants


def _check_effects(variant: Variant, config: Config, policies: list[str]) -> None:
    """Refuse a variant if none of its changes can matter to any policy."""
    where = f"--versus {variant.name}"
    other = variant.config
    if variant.policy_changes:
        raise InputError(
            f"{where}: {min(variant.policy_changes)} cannot be set here, since each variant is run "
            "under all the policies; name another policy, as in kpd compare kpd myopic"
        )
    reasons: list[str] = []
    for name in policies:
        specs = policy_spec(name, config, "POLICY"), policy_spec(name, other, where)
        idle = idle_changes(config, other, *specs)
        if len(idle) < len(differing_keys(config, other, *specs)):
            return
        reasons += idle.values()
    if reasons:
        raise InputError(f"{where}: {reasons[0]}")
    warnings.warn(f"{where}: it changes nothing in these runs", stacklevel=1)


def _configs(args: Namespace, config: Config) -> dict[str, Config]:
    named = [("As it is", config), *with_each_lever(args.lever, config).items()]
    for text in dict.fromkeys(args.versus):
        variant = read_variant(text, config)
        _check_effects(variant, config, args.policies or ["kpd"])
        named.append((variant.name, variant.config))
    check_names(name for name, _ in named)
    if len(named) > 1:
        return dict(named)
    if config.programme.partners and config.programme.share_pool:
        alone = changed(config, {"programme.share_pool": False}, "the config")
        return {"Each alone": alone, "One pool": config}
    return {"": config}


def write_table(path: str, table: Table, style: Tables) -> None:
    """Write a table in the format that the file's suffix names."""
    suffix = Path(path).suffix.lower()
    if suffix == ".tex":
        write_file(path, to_latex(table, style.digits, style.bare))
    elif suffix == ".md":
        write_file(path, to_markdown(table, style.digits))
    else:
        write_file(path, to_csv(table))


def compare(args: Namespace) -> None:
    config = simulation_config(args)
    check_suffix("--output", args.output, *TABLE_SUFFIXES)
    columns = args.columns or (_LEVER_COLUMNS if args.lever else None)
    cores = cores_from(args)
    table = comparison(_policies(args, config), _configs(args, config), columns, cores)
    digits = config.tables.digits
    if sys.stdout.isatty():
        print(to_plain(table, digits, terminal_width()), end="")
    else:
        print(to_markdown(table, digits), end="")
    if args.output:
        write_table(args.output, table, config.tables)
