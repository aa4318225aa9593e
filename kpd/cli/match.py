"""`kpd match`."""

import json
import os
import sys
import warnings
from argparse import Namespace
from itertools import count
from pathlib import Path
from typing import NamedTuple

from kpd.arrays import Floats
from kpd.cli.match_text import describe
from kpd.cli.options import case_from, check_suffix, config_from
from kpd.config.changes import flatten
from kpd.config.layers import default_config
from kpd.config.policy import BUILT_IN
from kpd.config.settings import MatchingOptions, Settings
from kpd.config.study import Config
from kpd.errors import InputError
from kpd.io.cells.input_file import Reading
from kpd.io.guard import expand_home
from kpd.io.words import listed
from kpd.measures.own import expressions_in
from kpd.mechanisms.failures import FailureOptions
from kpd.people.pool import Policy, Pool
from kpd.people.rules import fields_used
from kpd.policies.kpd_points import Kpd, known_fields, point_rows
from kpd.policies.myopic import Myopic
from kpd.policies.naming import policy_spec
from kpd.pools.exchange_levels import values_whole_exchanges
from kpd.pools.extracts.hla_rows import hla_rows
from kpd.pools.extracts.virtual import TypedPool
from kpd.pools.match import Request, solve_pool
from kpd.pools.overrides import find_arcs, overrides_of
from kpd.pools.problem import Problem, matching_options, problem_of
from kpd.pools.reader import read_files
from kpd.pools.result import Matching
from kpd.pools.screening import Screened, screened
from kpd.user_code import python_rule

_CLEAR_LINE = "\r\033[K"
_PREFIXES = {"recipient": "patient.", "donor": "donor.", "arc": ""}


class _PointRows(NamedTuple):
    """The rows of Canada's point system."""

    used: list[str]
    unused: dict[str, list[str]]  # with the fields that each lacks
    fields: list[str]  # that the used rows read, as an expression names them


def _policy(args: Namespace, config: Config) -> Policy:
    if args.policy:
        case = case_from(args.policy, args, config)
        if case.spec and case.spec.learned:
            warnings.warn(
                f"{args.policy} was learned just now, in simulations of the config's programme "
                "and not from this pool; kpd learn saves the weights for later use",
                stacklevel=1,
            )
        return case.policy
    if args.param:
        raise InputError("--param is used only with --policy")
    weight = args.altruist_weight or 0.0
    if args.objective == "transplants":
        return Myopic(weight)
    return lambda arcs: arcs.fields["score"] + weight * arcs.from_altruist


def _options(args: Namespace, config: Config) -> MatchingOptions:
    options = config.matching.model_dump()
    if args.work_limit is None:  # the config's limit is for simulations
        options["work_limit"] = None
    if args.objective in ("score", "transplants"):
        if args.policy:
            raise InputError(f"--objective {args.objective} and --policy both set the weights")
        options["objective"] = ()
    elif args.objective:
        options["objective"] = args.objective
        with_own_caps = matching_options(options)
        if args.config and values_whole_exchanges(with_own_caps.objective):
            return with_own_caps
        options["max_cycle"] = args.max_cycle
        options["max_chain"] = args.max_chain
    return matching_options(options)


def _warn_of_unused_keys(args: Namespace, config: Config, options: MatchingOptions) -> None:
    """Name the keys that the config sets away from their defaults, and that one pool cannot use."""
    spec = policy_spec(args.policy, config, "--policy") if args.policy else None
    sections = {"population", "programme", "evaluation", "learning", "tuning", "kpd_points"}
    if spec and spec.learned:
        sections -= {"learning", "tuning"}
    if spec and spec.rule in BUILT_IN and spec.rule != "myopic":
        sections.remove("kpd_points")
    given = flatten(config.model_dump(include=sections))
    if values_whole_exchanges(options.objective):
        rates = {f"programme.{name}" for name in FailureOptions.model_fields}
        given = {key: value for key, value in given.items() if key not in rates}
    usual = [flatten(each.model_dump(include=sections)) for each in (default_config(), Settings())]
    keys = [key for key, value in given.items() if all(value != each.get(key) for each in usual)]
    usual_limits = None, default_config().matching.work_limit
    if args.work_limit is None and config.matching.work_limit not in usual_limits:
        keys.append("matching.work_limit")
    keys += [f"measures.{name}" for name, rule in config.measures.items() if python_rule(rule)]
    own = [name for name, each in config.policies.items() if each.points or each.from_file]
    if own and not args.policy:
        cause = f"no policy of its own is used; to use one, give --policy {listed(own, 'or')}"
        warnings.warn(f"{args.config}: {cause}", stacklevel=1)
    if keys:
        cause = f"{args.config}: these do not apply to this pool's matching: {', '.join(keys)}"
        warnings.warn(cause, stacklevel=1)


def _point_rows(policy: Kpd, pool: Pool) -> _PointRows:
    needed = {need for row in point_rows(policy.points) for need in row.needs}
    for people in (pool.patients, pool.donors):
        for name in filter(people.has, people.fields):
            lack = people.lack(name)
            if lack and f"{people.role} {name}" in needed:
                warnings.warn(f"{pool.name}: a blank earns no points: {lack}", stacklevel=1)
    known = known_fields(pool.arcs, policy.points)
    rows = _PointRows([], {}, [])
    for row in point_rows(policy.points):
        lacking = [need for need in row.needs if need not in known]
        if lacking:
            rows.unused[row.label] = lacking
        else:
            rows.used.append(row.label)
            needs = (need.split() for need in row.needs)
            rows.fields.extend(_PREFIXES[role] + name for role, name in needs)
    return rows


def image_path(given: str, stem: str) -> Path:
    """Return the given path, or else the first free one of STEM.png, STEM-1.png and so on."""
    if given:
        check_suffix("--plot", given, ".png", ".pdf", ".svg")
        return Path(given)
    names = (Path(f"{stem}-{number}.png" if number else f"{stem}.png") for number in count())
    return next(name for name in names if not name.exists())


def _is_standard_output(name: str) -> bool:
    try:
        return os.path.samestat(expand_home(name).stat(), os.fstat(sys.stdout.fileno()))
    except (OSError, ValueError):  # there is no such file, or the output is not one
        return False


def _check_flags(args: Namespace) -> None:
    tables = {"--output": args.output, "--write-arcs": args.write_arcs}
    tables["--write-hla"] = args.write_hla
    for flag, name in tables.items():
        check_suffix(flag, name, ".xlsx", ".csv")
    for flag, given in (tables | {"--explain": args.explain}).items():
        if given and flag != "--output" and not args.virtual_crossmatch:
            raise InputError(f"{flag} is used only with --virtual-crossmatch")
    if args.dates and not args.on:
        raise InputError("--dates is used only with --on")
    if args.keep and _is_standard_output(args.keep):
        raise InputError(
            f"{args.keep}: the output is sent to the file that --keep reads, which the shell's > "
            "empties before kpd starts; send it to another file"
        )


def _read(args: Namespace, config: Config) -> tuple[Pool, TypedPool | None, list[str]]:
    """Return the pool, any typings, and the lines that say what was read."""
    options = {name: value for name, value in vars(args).items() if name in Reading.__annotations__}
    columns = dict(mapping.rpartition("=")[::2] for mapping in args.column)
    spec = policy_spec(args.policy, config, "--policy") if args.policy else None
    points = spec.points if spec else {}
    options |= {
        "limits": config.limits,
        "expressions": [*expressions_in(config.measures).values(), *points],
    }
    reading = Reading(**options, columns=columns, takes_encoding=True)
    if args.on:
        from kpd.replay.reader import pool_on

        pool, typed = pool_on(args.files, reading, args.on)
    else:
        pool, typed = read_files(args.files, reading)
    for warning in pool.warnings:
        warnings.warn(warning, stacklevel=1)
    altruists = int((pool.owner < 0).sum())
    counts = (
        f"Recipients: {len(pool.patients.ids):,}. Paired donors: {len(pool.owner) - altruists:,}. "
        f"Altruists: {altruists:,}. Arcs: {len(pool.arc_donor):,}."
    )
    return pool, typed, [counts, *reading.summary]


def _explanations(args: Namespace, pool: Pool, left: Screened) -> list[str]:
    """Explain each transplant that --explain names."""
    if not pool.explain:
        return []
    explanations = []
    for donor, recipient in args.explain:
        text = pool.explain(donor, recipient)
        causes = filter(None, map(left.why_not, find_arcs(pool, donor, recipient)))
        explanations.append(text + "".join(f" But {cause}." for cause in causes))
    return explanations


def _write_hla(args: Namespace, typed: TypedPool) -> None:
    from kpd.pools.sheets import write_table

    write_table(hla_rows(typed), Path(args.write_hla), "antigens")


def _show_progress(value: float, bound: float, seconds: float) -> None:
    text = f"Best {value:.10g}, bound {bound:.10g}, {seconds:.0f} s"
    print(_CLEAR_LINE + text, end="", file=sys.stderr)


def _solve(args: Namespace, problem: Problem) -> Matching:
    is_terminal = sys.stderr.isatty()
    progress = _show_progress if is_terminal else None
    request = Request(args.keep, args.why, args.alternatives, args.time_limit, progress)
    result = solve_pool(problem, request)
    if is_terminal:
        print(_CLEAR_LINE, end="", file=sys.stderr)
    return result


def _print_json(result: Matching, rows: _PointRows | None, explanations: list[str]) -> None:
    content = result.as_dict()
    if rows:
        content["kpd_rows_used"] = rows.used
        content["kpd_rows_unused"] = rows.unused
    if explanations:
        content["explanations"] = explanations
    print(json.dumps(content))


def _print_text(result: Matching, rows: _PointRows | None, explanations: list[str]) -> None:
    print(describe(result))
    if rows:
        print(f"KPD rows used: {'; '.join(rows.used)}.")
        for row, needs in rows.unused.items():
            print(f"KPD row not used: {row} (needs {' and '.join(needs)}).")
    for explanation in explanations:
        print(explanation)


def _write_files(
    args: Namespace, pool: Pool, result: Matching, fields: dict[str, Floats], image: Path | None
) -> None:
    stream = sys.stderr if args.json else sys.stdout
    if args.write_hla:
        print(f"Wrote {args.write_hla}.", file=stream)
    if args.output:
        from kpd.pools.sheets import write_matching

        write_matching(result, pool, fields, Path(args.output))
        print(f"Wrote {args.output}.", file=stream)
    if args.write_arcs:
        from kpd.pools.sheets import write_arcs

        write_arcs(pool, Path(args.write_arcs))
        print(f"Wrote {len(pool.arc_donor):,} arcs to {args.write_arcs}.", file=stream)
    if image:
        from kpd.pools.plot import draw_exchanges  # matplotlib is slow to import

        draw_exchanges(result, image)
        print(f"Drawn in {image}.", file=stream)


def match(args: Namespace) -> int:
    config = config_from(args)
    image = None if args.plot is None else image_path(args.plot, "exchanges")
    _check_flags(args)
    options = _options(args, config)
    pool, typed, summary = _read(args, config)
    policy = _policy(args, config)
    if args.config:
        _warn_of_unused_keys(args, config, options)
    left = screened(pool, config, options)
    summary += left.summary
    if typed and args.write_hla:  # after all inputs are read, and before a match that may fail
        _write_hla(args, typed)
    explanations = _explanations(args, pool, left)
    rulings = overrides_of(pool, args.force, args.forbid, args.withdraw)
    counting = None if args.policy else Myopic(args.altruist_weight or 0.0)
    problem = problem_of(pool, rulings, left, policy, options, config.programme, counting)
    result = _solve(args, problem.reporting(args.policy, config))
    rows = _point_rows(policy, left.pool) if isinstance(policy, Kpd) else None
    print("\n".join(summary), end="\n\n", file=sys.stderr if args.json else sys.stdout)
    print_result = _print_json if args.json else _print_text
    print_result(result, rows, explanations)
    sys.stdout.flush()  # the result shows even if a file then fails
    expressions = [*config.limits, *(rows.fields if rows else ())]
    fields = fields_used(left.pool.arcs, expressions, policy) if args.output else {}
    _write_files(args, left.pool, result, fields, image)
    return 130 if result.interrupted else 0
