"""`kpd advise`.

A terminal shows one bar with the time left, and a log gets at most four such lines. The estimate
comes from the speed so far and the rounds still to simulate. It is too short if the fit is hard to
find, or many changes need further runs.
"""

import sys
import tempfile
from argparse import Namespace
from pathlib import Path

from kpd.advice.advise import SAVED, Request
from kpd.advice.forecast import expected_work
from kpd.cli.advise_progress import Tracker, display
from kpd.cli.options import check_suffix, cores_from
from kpd.errors import InputError
from kpd.io.files import record_text
from kpd.io.guard import expand_home, read_own_file


def _check_writable(output: Path) -> None:
    """Refuse a page that could not be written, before minutes of simulation are spent on it."""
    try:
        if output.is_dir():
            raise InputError(f"--output: {output} is a folder")
        folder = next(parent for parent in output.absolute().parents if parent.exists())
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = f"cannot write: {error.strerror}; name another place with --output"
        raise InputError(f"{output}: {cause}") from None


def advise(args: Namespace) -> None:
    request = Request(args.figures)
    output = expand_home(args.output or f"{Path(args.figures).stem}.html")
    check_suffix("--output", str(output), ".html", ".htm")
    _check_writable(output)
    if not args.output and output.exists() and b"Made by kpd" not in read_own_file(output):
        raise InputError(f"{output}: kpd did not make this file; name another with --output")
    runner = request.runner(cores_from(args), SAVED)
    if runner.done:
        saved = f"{len(runner.done)} simulations that are saved in {runner.checkpoint}"
        print(f"kpd: resuming from the {saved}", file=sys.stderr)
    try:
        with display() as show:
            runner.progress = Tracker(expected_work(request), runner.counts, show)
            answers = request.answer(runner)
    except KeyboardInterrupt:
        print("kpd: interrupted; the same command resumes from here", file=sys.stderr)
        raise
    try:
        answers.write(output)
    finally:  # a full disk must not lose the result
        print(record_text(answers.to_dict()).rstrip() if args.json else answers)
    print(f"Wrote {output}.", file=sys.stderr if args.json else sys.stdout)
