"""A simulated programme's record, written out as a registry or kep_solver would keep it."""

import csv
import json
import math
from collections.abc import Iterable
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

import kpd
from kpd.people.seeds import Purpose, Seed
from kpd.replay.history import MONTH
from kpd.simulation.log import RunLog
from kpd.simulation.model import Simulation

FIRST_ROUND = date(2020, 2, 3)
HEADER = "donor,recipient,donor blood group,recipient blood group,cPRA,registered,left,outcome"


def simulation(config: kpd.Config, run: int) -> Simulation:
    return Simulation(config, kpd.Myopic(), Seed(Purpose.EVALUATION, run))


def _write(path: Path, rows: Iterable[Iterable[object]]) -> str:
    with path.open("w") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
    return str(path)


def arcs_of(log: RunLog, within: float = math.inf) -> list[tuple[int, int]]:
    """Return the arcs between all who come within so many periods of each other."""
    cohort = log.cohort
    patients = np.arange(cohort.pairs)
    arcs = []
    for donor, enters in enumerate(cohort.enters[cohort.owner]):
        near = patients[abs(cohort.enters[: cohort.pairs] - enters) <= within]
        arcs += [(donor, int(p)) for p in near[cohort.adjacent(np.array([donor]), near)[0]]]
    return arcs


def write_history(log: RunLog, folder: Path, within: float = math.inf) -> dict[str, str]:
    """Write a record that ends a period after its last round, and return `population.history`."""
    cohort = log.cohort
    calendar = log.run.calendar

    def day(time: float) -> date:
        days = time * round(calendar.period_months * MONTH)
        return FIRST_ROUND + timedelta(math.ceil(round(days, 6)))

    surgery = {}
    for exchange in log.exchanges:
        members = [exchange.starter, *exchange.patients]
        surgery |= dict.fromkeys(members, exchange.period + calendar.to_surgery)
    patients = cohort.patients.fields
    rows: list[list[Any]] = [HEADER.split(",")]
    for donor, member in enumerate(cohort.owner.tolist()):
        leaves = log.run.leaves[member]
        end: list[object] = ["", "waiting"]
        if member in surgery:
            end = [day(surgery[member]), "exchange"]
        elif leaves <= calendar.periods:
            ways = ("other transplant", "withdrawn", "died") if member < cohort.pairs else ()
            end = [day(leaves), ways[member % 3] if ways else "other transplant"]
        name = group = cpra = ""
        if member < cohort.pairs:
            name = f"R{member + 1}"
            group = kpd.Group(int(patients["blood_group"][member])).name
            cpra = f"{patients['cpra'][member]:.0%}"
        gives = kpd.Group(cohort.donor_group[donor]).name
        rows.append([f"D{donor + 1}", name, gives, group, cpra, day(cohort.enters[member]), *end])
    arcs = [(f"D{donor + 1}", f"R{patient + 1}") for donor, patient in arcs_of(log, within)]
    rounds = [[day(time)] for time in calendar.round_times]
    return {
        "file": _write(folder / "history.csv", rows),
        "arcs": _write(folder / "history-arcs.csv", [("donor", "recipient"), *arcs]),
        "rounds": _write(folder / "history-rounds.csv", [["date"], *rounds]),
    }


def write_dynamic(run: Simulation, path: Path, absence: float, within: float = math.inf) -> Path:
    """Write a run in kep_solver's format.

    Nobody is absent in their first or last period, which kep_solver misreads.
    """
    cohort = run.state.cohort
    periods = run.calendar.periods
    random = np.random.default_rng(0)

    def stay(member: int) -> dict[str, Any]:
        arrival = int(cohort.arrival[member])
        if arrival >= periods:  # they come after the last round, so give them no time in the pool
            return {"arrival": 0, "departure": 0, "temporary_departures": []}
        end = int(min(np.ceil(run.state.leaves[member]), periods))
        away = [p for p in range(arrival + 1, end - 1) if random.random() < absence]
        departure = end if end < periods else periods + 1  # as kep_solver's generator says never
        return {"arrival": arrival, "departure": departure, "temporary_departures": away}

    donors: dict[str, dict[str, Any]] = {}
    for donor, member in enumerate(cohort.owner.tolist()):
        own = {"sources": [member]} if member < cohort.pairs else stay(member)
        donors[str(donor)] = {"dage": 40, "matches": [], **own}
    arcs = arcs_of(run.log, within)
    for donor, patient in arcs:
        donors[str(donor)]["matches"].append({"recipient": patient, "score": 1})
    fails = run.fails(*np.array(np.array(arcs).T, order="C"))
    failing = [{"donor": str(d), "recipient": str(p)} for d, p in np.array(arcs)[fails]]
    recipients = {str(member): stay(member) for member in range(cohort.pairs)}
    content = {"data": donors, "recipients": recipients, "failing_transplants": failing}
    path.write_text(json.dumps(content))
    return path
