"""Turns Snakemake's stream of messages into one progress bar. It keeps its own log."""

import re
import signal
import subprocess
import sys
from collections.abc import Iterable

from tqdm import tqdm

# Roughly how long a job takes, so that the time left does not count a table as a search.
_COSTS = {"tune_weights": 40.0, "try_levers": 40.0, "fit_preset": 10.0, "check_with_cbc": 5.0}
_COSTS |= {"learn_weights": 1.0, "simulate_policy": 1.0, "list_patients": 1.0}
_OTHER = 0.3
_BAR = "{percentage:3.0f}% |{bar}| {elapsed} so far, {remaining} left"


def show(lines: Iterable[str]) -> list[str]:
    """Draw the bar and pass on kpd's own messages. Return what else a person may need to see."""
    total = 0.0
    bar = None
    kept = list[str]()
    ending = list[str]()
    goal = ""
    for line in lines:
        if line.startswith(("kpd: done", "kpd: error", "Complete log")):
            if line not in ending:
                ending.insert(len(ending) if line.startswith("kpd") else 0, line)
            continue
        if line.startswith("kpd: making "):
            goal = f"; start with {line.removeprefix('kpd: making ').rstrip()}"
        elif line.startswith("Nothing to be done"):
            kept = []
            ending = [f"kpd: up to date{goal}\n"]
            continue
        elif line.startswith("Building DAG"):
            kept = []  # the banner
        if line.startswith("kpd: "):
            tqdm.write(line.rstrip(), sys.stderr)
            continue
        kept.append(line)
        count = re.fullmatch(r"(?!total )(\w+) +(\d+)\s*", line)
        done = re.match(r"Finished jobid: \d+ \(Rule: (\w+)", line)
        if bar is None and count:
            total += int(count[2]) * _COSTS.get(count[1], _OTHER)
        elif bar is None and re.match(r"Execute \d+ jobs", line):
            bar = tqdm(total=total * (1 + 1e-9), bar_format=_BAR, smoothing=0, file=sys.stderr)
        elif bar is not None and done:
            bar.update(_COSTS.get(done[1], _OTHER))
    if bar is None:
        return kept + ending
    bar.close()
    errors = [i for i, line in enumerate(kept) if re.match(r"\w*(Error|Exception)\b", line)]
    return (kept[errors[0] :][:60] if errors else []) + ending


def follow(command: list[str], with_bar: bool) -> int:
    messages = subprocess.PIPE if with_bar else None
    with subprocess.Popen(command, stderr=messages, text=True, errors="replace") as process:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the terminal sends it to Snakemake too
        signal.signal(signal.SIGTERM, lambda *_: process.terminate())
        kept = show(process.stderr) if process.stderr else []
    sys.stderr.writelines(kept)
    return process.returncode
