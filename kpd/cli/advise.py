"""`kpd advise`."""

import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path

from kpd.advice.bundled import LEVERS
from kpd.advice.fitting import fit_settings
from kpd.advice.programme import NAMES, programme_of, read_figures
from kpd.advice.ranking import advise_on
from kpd.advice.records import FittedRates
from kpd.advice.runner import Runner, Values
from kpd.advice.validation import validate_fit
from kpd.api.sources import source_of
from kpd.cli.options import check_suffix, refuse_overwriting
from kpd.config.setup import Setup
from kpd.errors import InputError
from kpd.files import record_text, write_file
from kpd.parallel import all_cores, progress_bar
from kpd.report.advice_page import advice_html, advice_json, advice_text
from kpd.study.digests import code_digest, digest, file_digest

_REPORTS = 5  # of a long task's progress, where there is no terminal for a bar


def _progress(results: Iterable[Values], count: int, task: str) -> Iterator[Values]:
    if sys.stderr.isatty():
        yield from progress_bar(
            results, desc=task.capitalize(), total=count, leave=False, unit="run"
        )
        return
    print(f"kpd: {task}: {count} simulations", file=sys.stderr, flush=True)
    every = max(count // _REPORTS, 50)
    for done, result in enumerate(results, 1):
        if done % every == 0 and done < count:
            print(f"kpd: {task}: {done} of {count} done", file=sys.stderr, flush=True)
        yield result


def _check_fit(fit: FittedRates, where: str) -> None:
    if not fit.misses:
        return
    causes = []
    for miss in fit.misses:
        name = NAMES.get(miss.figure.measure, miss.figure.measure)
        cause = f"{name} ({miss.figure.value:g}) is out of reach"
        if miss.nearest is None:
            cause += ", since it has no value in this programme"
        elif fit.fitting:
            cause += f" in all but {fit.fitting} of the settings, and {len(fit.kept)} are needed"
        else:
            cause += f"; the nearest setting gives {miss.nearest:.3g}"
        causes.append(cause)
    raise InputError(
        f"{where}: {', and '.join(causes)}. We tried {fit.tried} settings of the unknown rates. "
        "Check that the figures describe the same years, that transplants_per_year counts paired "
        "patients only, and that already_has names what the programme does"
    )


def _checkpoint(output: Path, setup: Setup) -> Path:
    """Its name takes in the code and the files, so that no stale work is taken up."""
    work = digest([code_digest("levers"), *map(file_digest, setup.files)])
    return output.with_name(f"{output.name}.{work}.checkpoint")


def advise(args: Namespace) -> None:
    figures = read_figures(args.figures, LEVERS)
    preset, setup = programme_of(figures, args.figures, LEVERS)
    output = Path(args.output or f"{Path(args.figures).stem}.html").expanduser()
    check_suffix("--output", str(output), ".html", ".htm")
    if output.is_dir():
        raise InputError(f"--output: {output} is a folder")
    if not args.output and output.exists() and b"Made by kpd" not in output.read_bytes():
        raise InputError(f"{output}: kpd did not make this file; name another with --output")
    refuse_overwriting([output], [args.figures, *setup.files])
    if args.cores is not None and args.cores < 1:
        raise InputError(f"--cores: {args.cores} is not a positive number")
    checkpoint = _checkpoint(output, setup)
    runner = Runner(source_of(setup), args.cores or all_cores(), checkpoint, _progress)
    if runner.done:
        print(f"kpd: resuming, with {len(runner.done)} simulations done", file=sys.stderr)
    try:
        fit = fit_settings(preset, setup, runner)
        if fit.misses:
            checkpoint.unlink(missing_ok=True)
        _check_fit(fit, args.figures)
        validation = validate_fit(preset, setup, fit, runner)
        advice = advise_on(preset, setup, fit, runner, LEVERS)
    except KeyboardInterrupt:
        print("kpd: interrupted; the same command resumes from here", file=sys.stderr)
        raise
    write_file(output, advice_html(figures, validation, advice))
    checkpoint.unlink(missing_ok=True)
    if args.json:
        print(record_text(advice_json(validation, advice)), end="")
    else:
        print(advice_text(advice))
    print(f"Wrote {output}.", file=sys.stderr if args.json else sys.stdout)
