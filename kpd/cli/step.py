"""`kpd step`: one job of the workflow."""

from argparse import Namespace
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from kpd.errors import InputError
from kpd.io.files import read_record, write_file, write_record
from kpd.study import stages
from kpd.study.inputs import input_digest
from kpd.study.records import Job, is_record, result_path, stage_of, write_result

_STAGES = {path.stem for path in Path(stages.__file__).parent.glob("[a-z]*.py")}
_WITHOUT_KERNELS = ("aggregate", "publish")


def _job(args: Namespace) -> Job:
    """Return the job whose spec this is. The spec's place gives its name and results folder."""
    path = Path(args.spec).absolute()
    for folder in path.parents:
        name = path.relative_to(folder).with_suffix("").as_posix()
        is_stage = stage_of(name) in _STAGES and args.stage in (None, stage_of(name))
        if folder.parts[-2:] == ("raw", "specs") and is_stage:
            return Job(folder.parents[1], name, args.cores)
    stage = args.stage or "<stage>"
    raise InputError(f"{args.spec}: not a file in <results_dir>/raw/specs/{stage}/")


def _check_files(planned: dict[str, str]) -> None:
    """Refuse inputs that have changed, since a job's name stands for their content."""
    for name, expected in planned.items():
        if input_digest(name) != expected:
            raise InputError(f"{name}: changed after the study was planned; start it again")


def _check_rule(flag: str, given: list[str] | None, planned: list[Path]) -> None:
    """Refuse a rule that lacks one of the spec's files, since its jobs could run out of order."""
    if given is None:
        return
    named = {Path(name).resolve() for name in given}
    lacking = [str(path) for path in planned if path.resolve() not in named]
    if lacking:
        raise InputError(f"{flag}: this spec has {', '.join(lacking)}")


def _write(job: Job, spec: Any, content: Any) -> None:
    if isinstance(content, BaseModel):
        content = content.model_dump(mode="json")
    if is_record(job.name):
        write_result(job.results, job.name, {"case": spec.case(job.results), **content})
    elif isinstance(content, bytes):
        write_file(result_path(job.results, job.name), content)
    elif stage_of(job.name) == "publish":  # its files have fixed names, and so has its receipt
        write_record(result_path(job.results, spec.receipt), content)
    else:
        write_record(result_path(job.results, job.name), content)


def preload(stage: str, spec: Path) -> None:
    """Load a job's modules, schema and kernels. To validate its spec could run a user's code."""
    model = import_module(f"kpd.study.stages.{stage}").SPEC
    model.model_rebuild()
    if stage == "publish":
        import_module(model.model_construct(**read_record(spec)).publisher)
        import_module("scipy.special")  # for the intervals
    if stage not in _WITHOUT_KERNELS:
        from kpd.study.kernels import load_kernels  # Numba is slow to import

        load_kernels(is_ranked=False)


def step(args: Namespace) -> None:
    job = _job(args)
    stage = import_module(f"kpd.study.stages.{stage_of(job.name)}")
    try:
        spec = stage.SPEC.read(Path(args.spec))
    except ValidationError:
        raise InputError(f"{args.spec}: planned by another version; plan the study again") from None
    inputs = [result_path(job.results, name) for name in spec.needs]
    outputs = [result_path(job.results, job.name)]
    if stage_of(job.name) == "publish":
        inputs += [job.results / file for file in spec.published]
        outputs = [job.results / file for file in spec.outputs]
    _check_rule("--input", args.input, inputs)
    _check_rule("--output", args.output, outputs)
    _check_files(spec.files)
    if stage_of(job.name) not in _WITHOUT_KERNELS:
        from kpd.study.kernels import compile_once  # Numba is slow to import

        compile_once(spec, job.results)
    content = stage.run(spec, job)
    _check_files(spec.files)
    _write(job, spec, content)
    job.checkpoint.unlink(missing_ok=True)
