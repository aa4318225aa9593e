"""Knows which files in a results folder are kpd's own, and so may be replaced or removed."""

import sys
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from kpd.digests import file_digests
from kpd.errors import InputError
from kpd.io.files import read_record, write_record
from kpd.study.records import SUFFIX, is_whole


def _listed(path: Path, key: str) -> dict[str, str]:
    """Return the files and digests that a manifest or a receipt lists, if it can be read."""
    try:
        return dict(read_record(path)[key])
    except (InputError, KeyError):
        return {}


def _ever_made(results: Path) -> dict[str, str]:
    made = _listed(results / "manifest.json", "published")
    for path in (results / "raw" / "made.json", *sorted(results.glob("raw/publish/*.json"))):
        made |= _listed(path, "made")
    return made


def remember(results: Path) -> None:
    """Note what the manifest lists before it is replaced, so that `prune` can find it later."""
    write_record(results / "raw" / "made.json", {"made": _ever_made(results)})


def logged_errors(results: Path) -> list[str]:
    """Return kpd's own error lines from the jobs of this run, which began with `remember`."""
    began = (results / "raw" / "made.json").stat().st_mtime
    logs = [path for path in sorted(results.glob("logs/**/*.log")) if path.stat().st_mtime >= began]
    lines = (line for log in logs for line in log.read_text("utf-8", "replace").splitlines())
    return list(dict.fromkeys(line for line in lines if line.startswith("kpd: error")))


def check_folder(results: Path, outputs: Iterable[str], inputs: Iterable[Path]) -> None:
    """Refuse to write over one of the study's inputs, or in a folder that kpd did not make."""
    paths = [results / file for file in outputs]
    both = {path.resolve() for path in inputs} & {path.resolve() for path in paths}
    if both:
        raise InputError(
            f"{min(both)}: the study would both read and write this file; "
            "copy it out of the results folder, and name the copy"
        )
    is_ours = (results / "raw/specs").is_dir() or _listed(results / "manifest.json", "published")
    existing = [path for path in paths if path.exists()]
    if existing and not is_ours:
        raise InputError(
            f"{existing[0]}: kpd did not make this file, and will not replace it; "
            "move it, or set another results_dir"
        )


def _prune_records(results: Path, keep: Collection[Path]) -> None:
    folder = results / "records"
    removed = 0
    for path in sorted(folder.rglob(f"*{SUFFIX}")):
        name = path.relative_to(folder).as_posix().removesuffix(SUFFIX)
        if path.resolve() not in keep and is_whole(results, name):
            path.unlink()
            removed += 1
            with suppress(OSError):  # other records are in them
                path.parent.rmdir()
                path.parent.parent.rmdir()
    if removed:
        print(f"kpd: removed {removed:,} records from {folder}", file=sys.stderr)


def prune(results: Path, keep: Collection[Path]) -> None:
    """Remove the published files and records that are still as kpd made them, but for `keep`."""
    made = _ever_made(results)
    for name, found in sorted(file_digests(results, made).items()):
        path = (results / name).resolve()
        if found == made[name] and path.is_relative_to(results.resolve()) and path not in keep:
            path.unlink()
            print(f"kpd: removed {results / name}", file=sys.stderr)
    _prune_records(results, keep)
