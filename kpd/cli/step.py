"""`kpd step`: one job of the workflow. Its spec's place says what it is and where it writes."""

from argparse import Namespace
from importlib import import_module
from pathlib import Path

from kpd.errors import InputError
from kpd.files import read_record, write_record
from kpd.study.digests import file_digest

_STEPS = {
    "compile": ("kpd.study.steps", "compile_kernels"),
    "learn": ("kpd.study.steps", "learn"),
    "tune": ("kpd.study.steps", "learn"),
    "simulate": ("kpd.study.steps", "simulate"),
    "bound": ("kpd.study.steps", "bound"),
    "aggregate": ("kpd.study.aggregate", "aggregate"),
    "render": ("kpd.report.render", "render"),
}


def _check_files(planned: dict[str, str]) -> None:
    """A record is named for its inputs' content, so they may not change under the job."""
    for name, expected in planned.items():
        if file_digest(name) != expected:
            raise InputError(f"{name}: changed after the study was planned; start it again")


def step(args: Namespace) -> None:
    path = Path(args.spec).absolute()
    kind = path.parent.name
    if kind not in _STEPS or path.parent.parent.name != "specs":
        raise InputError(f"{args.spec}: not a file in <results_dir>/raw/specs/<step>/")
    spec, output = read_record(path), path.parents[2] / kind / path.name
    module, function = _STEPS[kind]
    _check_files(spec.get("files", {}))
    content = getattr(import_module(module), function)(spec, output)
    _check_files(spec.get("files", {}))
    if kind == "render":  # one receipt for each product
        output = output.with_name(f"{path.stem.partition('-')[0]}.json")
        content["spec"] = path.name
    write_record(output, content)
