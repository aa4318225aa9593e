"""`kpd match`."""

import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import NamedTuple

from kpd.arrays import Bools
from kpd.cli.options import case_from, check_suffix, config_from
from kpd.config.changes import flatten
from kpd.config.layers import default_config
from kpd.config.policy import BUILT_IN
from kpd.config.settings import MatchingOptions, Settings
from kpd.config.study import Config
from kpd.errors import InputError
from kpd.io.cells.input_file import Reading
from kpd.mechanisms.failures import FailureOptions
from kpd.people.pool import Policy, Pool
from kpd.policies.kpd_points import Kpd, known_fields, point_rows
from kpd.policies.myopic import Myopic
from kpd.policies.naming import policy_spec
from kpd.pools.exchange_levels import level_functions, values_whole_exchanges
from kpd.pools.extracts.hla_rows import hla_rows
from kpd.pools.extracts.virtual import TypedPool
from kpd.pools.match import matching_options, pool_graph, solve_pool
from kpd.pools.overrides import overrides_of
from kpd.pools.reader import read_files
from kpd.pools.result import Matching
from kpd.pools.screening import Screened, screened

_CLEAR_LINE = "\r\033[K"


class _PointRows(NamedTuple):
    """The rows of Canada's point system."""

    used: list[str]
    unused: dict[str, list[str]]  # with the fields that each lacks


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
    rows = _PointRows([], {})
    for row in point_rows(policy.points):
        lacking = [need for need in row.needs if need not in known]
        if lacking:
            rows.unused[row.label] = lacking
        else:
            rows.used.append(row.label)
    return rows


def _exchange_lines(result: Matching) -> Iterator[str]:
    for kind, found in (("Cycle", result.cycles), ("Chain", result.chains)):
        for number, steps in enumerate(found, 1):
            yield f"{kind} {number}"
            for place, step in enumerate(steps):
                role = "altruist" if kind == "Chain" and place == 0 else "donor"
                yield f"  {role} {step.donor} -> recipient {step.recipient}  ({step.weight:.10g})"


def describe(result: Matching) -> str:
    lines = list(_exchange_lines(result))
    for why in dict.fromkeys(result.unmatched.values()):
        names = ", ".join(name for name, reason in result.unmatched.items() if reason == why)
        lines.append(f"Unmatched, {why}: {names}")
    for title, totals in (("Levels", result.levels), ("The cost of your changes", result.cost)):
        if totals:
            listed = ", ".join(f"{name} {value:.12g}" for name, value in totals.items())
            lines.append(f"{title}: {listed}.")
    what = "Last level" if result.levels else "Weight"
    limit = "at most" if result.bound >= result.objective else "at least"
    proof = "proven optimal" if result.optimal else f"NOT proven; {limit} {result.bound:.10g}"
    lines.append(
        f"Transplants: {result.transplants}. Cycles: {len(result.cycles)}. "
        f"Chains: {len(result.chains)}. {what}: {result.objective:.10g} ({proof})."
    )
    return "\n".join(lines)


def image_path(given: str, stem: str) -> Path:
    """Return the given path, or else the first free one of STEM.png, STEM-1.png and so on."""
    if given:
        check_suffix("--plot", given, ".png", ".pdf", ".svg")
        return Path(given)
    names = (Path(f"{stem}-{number}.png" if number else f"{stem}.png") for number in count())
    return next(name for name in names if not name.exists())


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


def _read(args: Namespace, config: Config) -> tuple[Pool, TypedPool | None, list[str]]:
    """Return the pool, any typings, and the lines that say what was read."""
    options = {name: value for name, value in vars(args).items() if name in Reading.__annotations__}
    columns = dict(mapping.rpartition("=")[::2] for mapping in args.column)
    spec = policy_spec(args.policy, config, "--policy") if args.policy else None
    options |= {"limits": config.limits, "expressions": [*spec.points] if spec else []}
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


def _explanations(args: Namespace, pool: Pool, kept: Bools) -> list[str]:
    """Explain each transplant that --explain names."""
    if not (args.explain and pool.explain):
        return []
    ends = zip(pool.arc_donor[~kept], pool.arc_patient[~kept], strict=True)
    screened_out = {(pool.donors.ids[donor], pool.patients.ids[patient]) for donor, patient in ends}
    explanations = []
    for donor, recipient in args.explain:
        text = pool.explain(donor, recipient)
        if (donor, recipient) in screened_out:
            text += " But the config's mechanisms rule it out."
        explanations.append(text)
    return explanations


def _write_hla(args: Namespace, typed: TypedPool) -> None:
    from kpd.pools.sheets import write_table

    write_table(hla_rows(typed), Path(args.write_hla), "antigens")


def _show_progress(value: float, bound: float, seconds: float) -> None:
    text = f"Best {value:.10g}, bound {bound:.10g}, {seconds:.0f} s"
    print(_CLEAR_LINE + text, end="", file=sys.stderr)


def _solve(
    args: Namespace,
    pool: Pool,
    left: Screened,
    policy: Policy,
    options: MatchingOptions,
    rates: FailureOptions,
) -> Matching:
    """Match what the mechanisms have left of the pool."""
    graph = pool_graph(left.pool, policy)
    if left.caps:
        graph = replace(graph, cycle_caps=left.caps.cycle, chain_caps=left.caps.chain)
        cycle, chain = (int(caps.max(initial=0)) for caps in left.caps)
        options = matching_options(options.model_dump() | {"max_cycle": cycle, "max_chain": chain})
    overrides = overrides_of(pool, args.force, args.forbid, args.withdraw).among(left.kept)
    weight = graph.weight if args.policy else Myopic(args.altruist_weight or 0.0)(left.pool.arcs)
    functions = level_functions(left.pool, options.objective, weight, rates, left.failure_chance)
    is_terminal = sys.stderr.isatty()
    progress = _show_progress if is_terminal else None
    result = solve_pool(left.pool, graph, overrides, options, functions, args.time_limit, progress)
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


def _write_files(args: Namespace, pool: Pool, result: Matching, image: Path | None) -> None:
    stream = sys.stderr if args.json else sys.stdout
    if args.write_hla:
        print(f"Wrote {args.write_hla}.", file=stream)
    if args.output:
        from kpd.pools.sheets import write_matching

        write_matching(result, Path(args.output))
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
    if any(config.mechanisms.values()):
        summary.append(f"Arcs that the config's mechanisms rule out: {(~left.kept).sum():,}.")
    if typed and args.write_hla:  # after all inputs are read, and before a match that may fail
        _write_hla(args, typed)
    explanations = _explanations(args, pool, left.kept)
    result = _solve(args, pool, left, policy, options, config.programme)
    rows = _point_rows(policy, left.pool) if isinstance(policy, Kpd) else None
    print("\n".join(summary), end="\n\n", file=sys.stderr if args.json else sys.stdout)
    print_result = _print_json if args.json else _print_text
    print_result(result, rows, explanations)
    sys.stdout.flush()  # the result shows even if a file then fails
    _write_files(args, left.pool, result, image)
    return 130 if result.interrupted else 0
