"""Tests `kpd advise`: its ranges on programmes whose rates it is not told, and its speed."""

import resource
import shutil
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.common import print_table
from benchmarks.hidden import INSIDE, Hidden, hidden_programme
from kpd.advice.advise import Request
from kpd.advice.bundled import LEVERS
from kpd.advice.figures import YEARS_OF_A_MEAN
from kpd.advice.levers import Lever
from kpd.advice.ranking import open_levers
from kpd.advice.runner import Runner, case_in
from kpd.advice.sampling import record_of
from kpd.advice.trials import GAIN, LEADING_SHARE, TRANSPLANTS, Trials
from kpd.config.changes import changed
from kpd.config.setup import Setup
from kpd.digests import code_digest
from kpd.errors import InputError
from kpd.parallel import all_cores
from kpd.people.seeds import Purpose
from kpd.simulation.arrivals import Profiles
from kpd.simulation.sources import source_of

PROGRAMMES = 20
TURN = 5  # each programme starts so much further along the list of levers
TRUE_RUNS = 20
LEAST_HELD = 0.8
MOST_MONTE_CARLO_SHARE = 0.25
COLUMNS = {
    "new_pairs_per_year": "yearly(arrivals)",
    "altruists_per_year": "yearly(altruists)",
    "pool_size": "pool_size",
    "transplants_per_year": "yearly(transplants)",
}
EXAMPLE = Path(__file__).parents[1] / "docs/examples/figures.yaml"
QUESTIONS = {
    "Three more altruists": "{ more_altruists: 3 }",
    "A partner three times our size": "{ partner_pairs: 180 }",
}
MOST_SECONDS = 300
MOST_FOR_A_QUESTION = 0.1


class Estimate(NamedTuple):
    """One lever in one programme."""

    programme: int
    kind: str
    is_informed: bool
    lever: str
    is_leading: bool  # whether its gain is large enough to be given more runs
    low: float
    median: float
    high: float
    truth: float
    monte_carlo_share: float

    @property
    def held(self) -> bool:
        return self.low <= self.truth <= self.high


def _told(hidden: Hidden, runner: Runner, is_informed: bool) -> dict[str, Any]:
    """Return the seven required figures of one four-year record, or else three more too."""
    record = case_in(record_of(hidden.truth, YEARS_OF_A_MEAN), Purpose.TUNING)
    (seen,) = runner.run([record], [*COLUMNS.values(), "not_proceeding"], "")
    told = hidden.known.model_dump(exclude_defaults=True)
    told |= {name: round(seen[column], 1) for name, column in COLUMNS.items()}
    if is_informed:
        programme = hidden.truth.programme
        told["not_proceeding"] = round(seen["not_proceeding"])
        told["months_to_surgery"] = round(2 * programme.surgery_months) / 2
        told["assume"] = {"programme.other_living_donor_share": programme.other_living_donor_share}
    return told


def _as_stated(lever: Lever, stated: Setup, truth: Setup) -> Lever:
    """Size a lever for the true programme, so that it brings the number that the advice states."""
    if not lever.per:
        return lever
    return lever._replace(size=lever.size * lever.amount(stated) / lever.amount(truth))


def _in_turn(number: int) -> list[str]:
    """No lever's answer depends on which others are tried, so a programme may try only some."""
    names = list(LEVERS)
    first = number * TURN % len(names)
    return names[first:] + names[:first]


def cases_of(number: int, folder: Path | None, cores: int, levers: int) -> list[Estimate]:
    hidden = hidden_programme(number)
    is_informed = number // 4 % 2 == number // 2 % 2
    stamp = code_digest("kpd.advice.advise")
    files = [folder and folder / f"advice-{number}-{side}.json" for side in ("true", "fitted")]
    real = Runner(source_of(hidden.truth), cores, files[0], stamp=stamp)
    runner = Runner(Profiles(), cores, files[1], stamp=stamp)
    try:
        request = Request(_told(hidden, real, is_informed))
        trials = request.trials(request.fit(runner)[1], runner)
    except InputError as error:
        print(f"Programme {number} ({hidden.kind}) would get no advice: {error}")
        return []
    true_trials = Trials(request.preset, hidden.truth, [[{}]], real, LEVERS)
    both = open_levers(trials).keys() & open_levers(true_trials).keys()
    names = [name for name in _in_turn(number) if name in both][:levers]
    tried = trials.try_each([[LEVERS[name]] for name in names], "")
    plans = [[_as_stated(LEVERS[name], request.setup, hidden.truth)] for name in names]
    true = true_trials.run(plans, TRUE_RUNS, "")
    large = LEADING_SHARE * trials.today(TRANSPLANTS, "")
    cases = []
    for name, (_, gain), change in zip(names, tried, true, strict=True):
        found = gain.overall
        numbers = (
            found.low,
            found.median,
            found.high,
            float(change[GAIN].mean()),
            gain.monte_carlo_share,
        )
        cases.append(
            Estimate(number, hidden.kind, is_informed, name, found.median >= large, *numbers)
        )
    held = sum(case.held for case in cases)
    print(f"Programme {number} ({hidden.kind}): {held} of {len(cases)} held", flush=True)
    return cases


def _score(name: str, cases: list[Estimate]) -> dict[str, object]:
    leading = [case for case in cases if case.is_leading]
    programmes = [[*each] for _, each in groupby(cases, lambda case: case.programme)]
    firsts = [
        max(each, key=lambda case: case.median).truth / max(case.truth for case in each)
        for each in programmes
    ]
    return {
        "programmes": f"{name} ({len(programmes)})",
        "cases": len(cases),
        "held": float(np.mean([case.held for case in cases])),
        "leading": len(leading),
        "held, of those": float(np.mean([case.held for case in leading])),
        "their Monte Carlo share": float(np.mean([case.monte_carlo_share for case in leading])),
        "with a small share": sum(
            case.monte_carlo_share < MOST_MONTE_CARLO_SHARE for case in leading
        ),
        "first as a share of the best": float(np.mean(firsts)),
    }


def advice(args: Namespace) -> bool:
    """How often the ranges of kpd advise hold the truth. It resumes from files in FOLDER."""
    by_programme = [cases_of(n, args.folder, all_cores(), args.levers) for n in range(PROGRAMMES)]
    cases = [case for each in by_programme for case in each]
    print_table([case._asdict() for case in cases if not case.held])
    parts = {
        "inside the model": [case for case in cases if case.kind in INSIDE],
        "outside it": [case for case in cases if case.kind not in INSIDE],
        "seven figures": [case for case in cases if not case.is_informed],
        "ten figures": [case for case in cases if case.is_informed],
    }
    for kind in dict.fromkeys(case.kind for case in cases):
        parts[kind] = [case for case in cases if case.kind == kind]
    scores = [_score(name, part) for name, part in parts.items()]
    print_table(scores)
    halves = scores[:2]
    held = all(score["held"] >= LEAST_HELD for score in halves)
    return (
        held
        and all(by_programme)
        and all(s["their Monte Carlo share"] < MOST_MONTE_CARLO_SHARE for s in halves)
    )


def _timed(folder: Path) -> tuple[float, float]:
    """Seconds on the clock, and of CPU time."""

    def spent() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    clock, cpu = time.perf_counter(), spent()
    command = [sys.executable, "-m", "kpd", "advise", "ours.yaml", "--cores=2"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - clock, spent() - cpu


def question(args: Namespace) -> bool:
    """The time of kpd advise on its example, and of each further question, on two cores."""
    short = changed(hidden_programme(0).truth, {"programme.periods": 2})
    Runner(Profiles()).run([case_in(short)], [GAIN], "")  # compiles the matcher
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(args.folder or scratch)
        if any(folder.iterdir()):
            sys.exit(f"{folder} must be empty")
        figures = Path(shutil.copy(EXAMPLE, folder / "ours.yaml"))
        times = {"The example": _timed(figures.parent), "The same again": _timed(figures.parent)}
        text = f"{figures.read_text()}questions:\n"
        for title, changes in QUESTIONS.items():
            text += f"  {title}: {changes}\n"
            figures.write_text(text)
            times[title] = _timed(figures.parent)
    whole = times["The example"]
    rows = [
        {
            "run": run,
            "clock, s": clock,
            "CPU, s": cpu,
            "share of the clock": clock / whole[0],
            "share of the CPU": cpu / whole[1],
        }
        for run, (clock, cpu) in times.items()
    ]
    print_table(rows)
    slowest = max(times[title][0] for title in QUESTIONS)
    return whole[0] < MOST_SECONDS and slowest < MOST_FOR_A_QUESTION * whole[0]
