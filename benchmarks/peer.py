"""Drives kep_solver through its public interface. Runs in the peer's own environment."""

import json
import random
import sys
import time
from pathlib import Path

from kep_solver.entities import Donor, Instance, Recipient, Transplant
from kep_solver.fileio import read_file
from kep_solver.model import PICEF, TransplantCount
from kep_solver.programme import Programme
from kep_solver.published_generators import uk_nhs_generator2022


def solve(max_cycle: str, max_chain: str, *files: str) -> None:
    """Print each optimum in kpd's counting: kep_solver counts one more for every altruist."""
    caps = int(max_cycle), int(max_chain) + 1
    programme = Programme([TransplantCount()], *caps, "", full_details=False, model=PICEF)
    for file in files:
        instance, start = read_file(file), time.perf_counter()
        solution, _ = programme.solve_single(instance)
        seconds = time.perf_counter() - start
        objective = round(solution.values[0]) - len(list(instance.allNDDs()))
        print(json.dumps({"objective": objective, "seconds": seconds, "optimal": True}))


def numbered(drawn: Instance) -> Instance:
    """A copy with whole-number ids and with ages, which the older writers demand."""
    copy, recipients = Instance(), {}
    for number, old in enumerate(drawn.allRecipients(), 1):
        recipients[old.id] = new = Recipient(str(number))
        new.bloodGroup, new.cPRA = old.bloodGroup, old.cPRA
        copy.addRecipient(new)
    for number, old in enumerate(drawn.allDonors(), 1):
        donor = Donor(str(number))
        donor.age, donor.bloodGroup, donor.NDD = 40.0, old.bloodGroup, old.NDD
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
    {"solve": solve, "write": write}[sys.argv[1]](*sys.argv[2:])
