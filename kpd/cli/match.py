"""`kpd match`."""

import json
import sys
import warnings
from argparse import Namespace
from itertools import count
from pathlib import Path
from typing import Any

from kpd.api import exchanges
from kpd.cli.options import check_outputs, check_suffix, config_from, policy_from
from kpd.config.study import Config
from kpd.errors import InputError
from kpd.formats.pools.detect import read_pool
from kpd.people.pool import Policy, Pool
from kpd.people.transplants import Matching
from kpd.policies.builtin import Kpd, known_fields, point_rows

_READING = ("cpra_unit", "decimal", "encoding", "matrix_rows")


def _policy(args: Namespace, config: Config, pool: Pool) -> Policy:
    if name := args.policy or (args.objective == "transplants" and "myopic"):
        return policy_from(name, args, config)
    weight = args.altruist_weight or 0.0
    return lambda arcs: pool.arc_fields["score"] + weight * arcs.from_altruist


def _point_rows(policy: Kpd, pool: Pool) -> tuple[list[str], dict[str, list[str]]]:
    """The rows of the point system in use, and the fields that each other row lacks."""
    known, rows = known_fields(pool.arcs, policy.points), point_rows(policy.points)
    lacks = {row.label: [need for need in row.needs if need not in known] for row in rows}
    for side in (pool.patients, pool.donors):
        for name in filter(side.has, side.fields):
            if lack := side.lack(name):
                warnings.warn(f"{pool.name}: a blank earns no points: {lack}", stacklevel=1)
    return [row for row in lacks if not lacks[row]], {r: f for r, f in lacks.items() if f}


def describe(result: Matching) -> str:
    lines = []
    for kind, found in (("Cycle", result.cycles), ("Chain", result.chains)):
        for number, steps in enumerate(found, 1):
            lines.append(f"{kind} {number}")
            for place, step in enumerate(steps):
                role = "altruist" if kind == "Chain" and place == 0 else "donor"
                lines.append(
                    f"  {role} {step.donor} -> recipient {step.recipient}  ({step.weight:.10g})"
                )
    for why in dict.fromkeys(result.unmatched.values()):
        names = ", ".join(name for name, reason in result.unmatched.items() if reason == why)
        lines.append(f"Unmatched, {why}: {names}")
    for title, figures in (("Levels", result.levels), ("Lost to your rulings", result.cost)):
        if figures:
            lines.append(f"{title}: {', '.join(f'{k} {v:.12g}' for k, v in figures.items())}.")
    what = "Last level" if result.levels else "Weight"
    limit = "at most" if result.bound >= result.objective else "at least"
    proof = "proven optimal" if result.optimal else f"NOT proven; {limit} {result.bound:.10g}"
    lines.append(
        f"Transplants: {result.transplants}. Cycles: {len(result.cycles)}. "
        f"Chains: {len(result.chains)}. {what}: {result.objective:.10g} ({proof})."
    )
    return "\n".join(lines)


def _image_path(given: str) -> Path:
    names = (Path(f"exchanges{f'-{n}' if n else ''}.png") for n in count())
    path = Path(given) if given else next(name for name in names if not name.exists())
    check_suffix("--plot", str(path), ".png", ".pdf", ".svg")
    return path


def _options(args: Namespace, config: Config) -> dict[str, Any]:
    options = config.matching.model_dump()
    if args.work_limit is None:  # the config's limit is for simulations
        options["work_limit"] = None
    if args.objective in ("score", "transplants"):
        if args.policy:
            raise InputError(f"--objective {args.objective} and --policy both set the weights")
        options["objective"] = ()
    elif args.objective:
        options |= {
            "objective": args.objective,
            "max_cycle": args.max_cycle,
            "max_chain": args.max_chain,
        }
    return options | {
        name: getattr(args, name) for name in ("time_limit", "force", "forbid", "withdraw")
    }


def _show(value: float, bound: float, seconds: float) -> None:
    print(
        f"\r\033[KBest {value:.10g}, bound {bound:.10g}, {seconds:.0f} s", end="", file=sys.stderr
    )


def match(args: Namespace) -> int:
    config = config_from(args)
    image = None if args.plot is None else _image_path(args.plot)
    check_suffix("--output", args.output, ".xlsx", ".csv")
    check_outputs([image, args.output], args)
    options = {name: getattr(args, name) for name in _READING}
    columns = dict(mapping.rpartition("=")[::2] for mapping in args.column)
    pool = read_pool(*args.files, columns=columns, **options)
    for warning in pool.warnings:
        warnings.warn(warning, stacklevel=1)
    policy, live = _policy(args, config, pool), sys.stderr.isatty()
    result = exchanges.match(
        pool, policy, progress=_show if live else None, **_options(args, config)
    )
    print("\r\033[K" * live, end="", file=sys.stderr)
    content, text = result.as_dict(), describe(result)
    if isinstance(policy, Kpd):
        used, unused = _point_rows(policy, pool)
        content |= {"kpd_rows_used": used, "kpd_rows_unused": unused}
        text += f"\nKPD rows used: {'; '.join(used)}."
        for row, needs in unused.items():
            text += f"\nKPD row not used: {row} (needs {' and '.join(needs)})."
    print(json.dumps(content) if args.json else text, flush=True)  # even if a file then fails
    said = sys.stderr if args.json else sys.stdout
    if args.output:
        from kpd.report.matching_file import write_matching

        write_matching(result, Path(args.output))
        print(f"Wrote {args.output}.", file=said)
    if image:
        from kpd.report.exchange_plot import draw_exchanges  # matplotlib is slow to import

        draw_exchanges(result, image)
        print(f"Drawn in {image}.", file=said)
    return 130 * result.interrupted
