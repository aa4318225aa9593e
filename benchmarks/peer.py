"""Drives kep_solver through its public interface. Runs in the peer's own environment."""

import json
import os
import random
import sys
import time
from pathlib import Path

from kep_solver import model
from kep_solver.entities import Donor, DynamicInstance, Instance, Recipient, Transplant
from kep_solver.fileio import read_file
from kep_solver.model import PICEF, TransplantCount
from kep_solver.programme import DynamicSimulation, Programme
from kep_solver.published_generators import uk_nhs_generator2022


def solve(max_cycle: str, max_chain: str, *files: str) -> None:
    """Print each optimum in kpd's counting: kep_solver counts one more for every altruist."""
    caps = int(max_cycle), int(max_chain) + 1
    programme = Programme([TransplantCount()], *caps, "", full_details=False, model=PICEF)
    for file in files:
        instance = read_file(file)
        start = time.perf_counter()
        solution, _ = programme.solve_single(instance)
        seconds = time.perf_counter() - start
        objective = round(solution.values[0]) - len(list(instance.allNDDs()))
        print(json.dumps({"objective": objective, "seconds": seconds, "optimal": True}))


def rank(*files: str) -> None:
    """Solve each file by the UK's five levels, at its caps."""
    levels = [
        model.EffectiveTwoWay(),
        TransplantCount(),
        model.ThreeWay(),
        model.BackArcs(),
        model.UKScore(),
    ]
    programme = Programme(levels, 3, 3, "", full_details=False, build_alt_embed=1)
    for file in files:
        instance = read_file(file)
        start = time.perf_counter()
        solution, _ = programme.solve_single(instance)
        transplants = round(solution.values[1]) - len(list(instance.allNDDs()))
        print(json.dumps({"transplants": transplants, "seconds": time.perf_counter() - start}))


def _dynamic(people: dict) -> DynamicInstance:
    instance = DynamicInstance()
    pairs = len(people["stay"])
    donors = []
    recipients = [Recipient(f"R{number}") for number in range(pairs)]
    for number, arrival in enumerate(people["arrival"]):
        donor = Donor(f"D{number}")
        donors.append(donor)
        if number < pairs:
            donor.recipient = recipient = recipients[number]
            recipient.addDonor(donor)
            instance.addRecipient(recipient)
            instance.recipient_arrivals[recipient.id] = arrival
            instance.recipient_departures[recipient.id] = arrival + people["stay"][number]
            instance.recipient_temporary_departures[recipient.id] = []
        else:
            donor.NDD = True
            instance.addDonor(donor)
            instance.ndd_arrivals[donor.id] = arrival
            instance.ndd_departures[donor.id] = arrival + 1
            instance.ndd_temporary_departures[donor.id] = []
    for (giver, taker), fails in zip(people["arcs"], people["failing"], strict=True):
        arc = Transplant(donors[giver], recipients[taker], 1.0)
        instance.addTransplant(arc)
        if fails:
            instance.failing_transplants.append(arc)
    return instance


def _transplants(programme: Programme, periods: int, instance: DynamicInstance) -> int:
    run = DynamicSimulation(lambda *_: programme, periods, instance, lambda *_: True, lambda _: 0)
    done = [exchange for exchanges in run.run()[1].values() for exchange in exchanges]
    return sum(len(exchange) - exchange.chain for exchange in done)


def simulate(file: str, periods: str) -> None:
    programme = Programme([TransplantCount()], 3, 3, "", full_details=False)
    for people in json.loads(Path(file).read_text()):
        instance = _dynamic(people)
        start = time.perf_counter()
        transplants = _transplants(programme, int(periods), instance)
        print(json.dumps({"transplants": transplants, "seconds": time.perf_counter() - start}))


def _cpu_seconds() -> float:
    return sum(os.times()[:4])


def replay(max_cycle: str, max_chain: str, *files: str) -> None:
    """Replay dynamic files, each given as PERIODS:FILE, where 0 is until all have left.

    The CPU seconds include CBC's.
    """
    programme = Programme(
        [TransplantCount()], int(max_cycle), int(max_chain) + 1, "", full_details=False
    )
    for given in files:
        periods, _, file = given.partition(":")
        start = _cpu_seconds()
        instance = read_file(file)
        read = _cpu_seconds()
        last = max([*instance.recipient_departures.values(), *instance.ndd_departures.values()])
        transplants = _transplants(programme, int(periods) or last, instance)
        seconds = {"reading": read - start, "running": _cpu_seconds() - read}
        print(json.dumps({"transplants": transplants, **seconds}))


def numbered(drawn: Instance) -> Instance:
    """Return a copy with whole-number ids and with ages, which the older writers demand."""
    copy = Instance()
    recipients = {}
    for number, old in enumerate(drawn.allRecipients(), 1):
        recipients[old.id] = new = Recipient(str(number))
        new.bloodGroup = old.bloodGroup
        new.cPRA = old.cPRA
        copy.addRecipient(new)
    for number, old in enumerate(drawn.allDonors(), 1):
        donor = Donor(str(number))
        donor.age = 40.0
        donor.bloodGroup = old.bloodGroup
        donor.NDD = old.NDD
        if not old.NDD:
            donor.recipient = recipients[old.recipient.id]
            donor.recipient.addDonor(donor)
        copy.addDonor(donor)
        for arc in old.transplants():
            copy.addTransplant(Transplant(donor, recipients[arc.recipient.id], 1.0))
    return copy


def write(folder: str) -> None:
    """Draw instances, and save each in every format, plain and compressed."""
    for seed in range(3):
        random.seed(seed)
        drawn = numbered(uk_nhs_generator2022().draw(60 + 30 * seed, 2 * seed))
        for packed, end in ((False, ""), (True, ".xz")):
            stem = str(Path(folder, str(seed)))
            drawn.writeFileJsonv1(f"{stem}-1.json{end}", True, packed)
            drawn.writeFileJsonv2(f"{stem}-3.json{end}", packed)
            drawn.writeFileXml(f"{stem}.xml{end}", packed)
            drawn.writeFileYaml(f"{stem}.yaml{end}", packed)


if __name__ == "__main__":
    tasks = {task.__name__: task for task in (solve, rank, simulate, replay, write)}
    tasks[sys.argv[1]](*sys.argv[2:])
