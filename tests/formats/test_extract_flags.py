"""The flags of `kpd match` for an extract."""

import json
from pathlib import Path

import pytest

import kpd
from tests.formats.extracts import ARCS, PLAIN, arcs
from tests.helpers import EXAMPLE


def test_the_command_explains_couples(cli, write):
    couples = ["D2 R1", "D3 R1", "D1 R2", "N1 R2", "D1 R3", "D1 R1"]
    flags = [word for couple in couples for word in ["--explain", *couple.split()]]
    done = cli("match", write("e.csv", PLAIN), "--virtual-crossmatch", "--json", *flags)
    said = json.loads(done.out)["explanations"]
    assert said[0].endswith("R1: the donor's A24 falls under the unacceptable A9.")
    assert said[1].endswith("R1: blood group A does not suit blood group O.")
    assert said[2].endswith("R2: the donor's DR17 falls under the unacceptable DR52.")
    assert said[3].endswith("R2: the donor's B35 is unacceptable.")
    assert said[4].startswith("Donor D1 can give to recipient R3")
    assert "no exchange" in said[5]
    assert "own 4 donors" in done.err


@pytest.mark.parametrize("name", ["arcs.csv", "arcs.xlsx"])
def test_the_written_arcs_are_read_back(cli, write, name):
    extract = write("e.csv", PLAIN.replace("N1", "007"))
    assert cli("match", extract, "--virtual-crossmatch", "--write-arcs", name).status == 0
    pool = kpd.read_pool(extract, name, columns={"unacceptable": "ignore"})
    assert arcs(pool) == {arc.replace("N1", "007") for arc in ARCS}


def test_a_written_id_is_no_formula(cli, write):
    extract = write("e.csv", PLAIN.replace("N1", "=1+1"))
    cli("match", extract, "--virtual-crossmatch", "--write-arcs", "arcs.csv")
    assert "\n'=1+1,R1" in Path("arcs.csv").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--explain D1 R9", "recipient 'R9' is not in the pool"),
        ("--mfi-cutoff nan", "not a number of 0 or more"),
        ("--write-arcs e.csv", "this is an input"),
        ("--write-arcs f.csv --hla-frequencies f.csv", "this is an input"),
        ("--write-arcs a.csv --output a.csv", "a file each"),
        ("--frequency-weights 1,2", "only with --hla-frequencies"),
    ],
)
def test_flags_that_are_refused(cli, write, flags, message):
    write("f.csv", "antigen,all\nA1,1\n")
    done = cli("match", write("e.csv", PLAIN), "--virtual-crossmatch", *flags.split())
    assert done.status == 2 and message in done.err


@pytest.mark.parametrize("flags", ["--mfi-cutoff 500", "--explain D1 R2", "--write-arcs a.csv"])
def test_flags_that_need_the_option(cli, flags):
    assert "only with --virtual-crossmatch" in cli("match", *EXAMPLE, *flags.split()).err
