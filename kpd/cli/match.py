"""`kpd match`."""

import json
import warnings
from argparse import Namespace
from itertools import count
from pathlib import Path

from kpd.api import exchanges
from kpd.cli.options import check_outputs, config_from, policy_from
from kpd.config.study import Config
from kpd.errors import InputError
from kpd.formats.pools.detect import read_pool
from kpd.model.people import Policy, Pool
from kpd.model.transplants import Matching
from kpd.policies.builtin import Kpd, known_fields, point_rows

_READING = ("cpra_unit", "decimal", "encoding", "matrix_rows")


def _policy(args: Namespace, config: Config, pool: Pool) -> Policy:
    if name := args.policy or (args.objective == "transplants" and "myopic"):
        return policy_from(name, args, config)
    weight = args.altruist_weight or 0.0
    return lambda arcs: pool.arc_fields["score"] + weight * arcs.from_altruist


def _point_rows(policy: Kpd, pool: Pool) -> tuple[list[str], dict[str, list[str]]]:
    """The rows of the point system in use, and the fields that each other row lacks."""
    known, rows = known_fields(pool.arcs), point_rows(policy.points)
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
    proof = "proven optimal" if result.optimal else f"NOT proven; at most {result.bound:.10g}"
    lines.append(
        f"Transplants: {result.transplants}. Cycles: {len(result.cycles)}. "
        f"Chains: {len(result.chains)}. Weight: {result.objective:.10g} ({proof})."
    )
    return "\n".join(lines)


def _image_path(given: str) -> Path:
    names = (Path(f"exchanges{f'-{n}' if n else ''}.png") for n in count())
    path = Path(given) if given else next(name for name in names if not name.exists())
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot: {given} must end in .png, .pdf or .svg")
    return path


def match(args: Namespace) -> None:
    config = config_from(args)
    image = None if args.plot is None else _image_path(args.plot)
    check_outputs([image], args)
    options = {name: getattr(args, name) for name in _READING}
    columns = dict(mapping.rpartition("=")[::2] for mapping in args.column)
    pool = read_pool(*args.files, columns=columns, **options)
    for warning in pool.warnings:
        warnings.warn(warning, stacklevel=1)
    policy, options = _policy(args, config, pool), config.matching.model_dump()
    if args.work_limit is None:  # the config's limit is for simulations
        options["work_limit"] = None
    result = exchanges.match(pool, policy, **options)
    content, text = result.as_dict(), describe(result)
    if isinstance(policy, Kpd):
        used, unused = _point_rows(policy, pool)
        content |= {"kpd_rows_used": used, "kpd_rows_unused": unused}
        text += f"\nKPD rows used: {'; '.join(used)}."
        for row, needs in unused.items():
            text += f"\nKPD row not used: {row} (needs {' and '.join(needs)})."
    if image:
        from kpd.report.exchange_plot import draw_exchanges  # matplotlib is slow to import

        draw_exchanges(result, image)
        text += f"\nDrawn in {image}."
    print(json.dumps(content) if args.json else text)
