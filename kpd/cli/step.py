"""`kpd step`: one job of the workflow."""

from argparse import Namespace
from importlib import import_module
from pathlib import Path

from pydantic import BaseModel, ValidationError

from kpd.digests import file_digest
from kpd.errors import InputError
from kpd.io.files import write_record
from kpd.study import stages

_STAGES = {path.stem for path in Path(stages.__file__).parent.glob("[a-z]*.py")}
_ON_SEVERAL_CORES = {"tune", "fit", "validate", "levers"}


def _check_files(planned: dict[str, str]) -> None:
    """A record is named for its inputs' content, so they may not change under the job."""
    for name, expected in planned.items():
        if file_digest(name) != expected:
            raise InputError(f"{name}: changed after the study was planned; start it again")


def _check_rule(flag: str, given: list[str] | None, planned: list[Path]) -> None:
    """A rule that names other files than the spec would let Snakemake run jobs out of order."""
    if given is not None and {Path(p).resolve() for p in given} != {p.resolve() for p in planned}:
        raise InputError(f"{flag}: this spec has {', '.join(map(str, planned)) or 'none'}")


def step(args: Namespace) -> None:
    """The spec's place says what the job is, and where it writes."""
    path = Path(args.spec).absolute()
    name = path.parent.name
    if name not in _STAGES or args.stage not in (None, name) or path.parent.parent.name != "specs":
        folder = args.stage or "<stage>"
        raise InputError(f"{args.spec}: not a file in <results_dir>/raw/specs/{folder}/")
    stage = import_module(f"kpd.study.stages.{name}")
    raw = path.parents[2]
    try:
        spec = stage.SPEC.read(path)
    except ValidationError:
        raise InputError(f"{args.spec}: planned by another version; plan the study again") from None
    output = raw / name / path.name
    receipt = {}
    inputs = [raw / need for need in spec.needs]
    outputs = [output]
    if name == "publish":  # its files have fixed names, and one receipt says which spec made them
        inputs += [raw.parent / file for file in spec.published]
        outputs = [raw.parent / file for file in spec.outputs]
        output = output.with_name(f"{spec.rule}.json")
        receipt = {"spec": path.name}
    _check_rule("--input", args.input, inputs)
    _check_rule("--output", args.output, outputs)
    _check_files(getattr(spec, "files", {}))
    cores = {"cores": args.cores} if name in _ON_SEVERAL_CORES else {}
    content = stage.run(spec, output, **cores)
    _check_files(getattr(spec, "files", {}))
    if isinstance(content, BaseModel):
        content = content.model_dump(mode="json")
    write_record(output, content | receipt)
