"""The flags of `kpd match` for an extract."""

import json
from pathlib import Path

import pytest

import kpd
from tests.helpers import EXAMPLE
from tests.pools.extracts import ARCS, PLAIN, arcs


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


@pytest.mark.parametrize("name", ["-1", "@home", "=1+1", "+x;-y"])
def test_an_id_that_looks_like_a_formula_is_read_back(cli, write, name):
    extract = write("e.csv", PLAIN.replace("N1", name))
    cli("match", extract, "--virtual-crossmatch", "--write-arcs", "arcs.csv")
    pool = kpd.read_pool(extract, "arcs.csv", virtual_crossmatch=True)
    assert arcs(pool) == {arc.replace("N1", name) for arc in ARCS}


def test_the_table_of_what_was_read(cli, write):
    text = PLAIN.replace("A3 B7 DR15", "B*40:12").replace("A9", "A*02:09(2500) A*02:05(300) B4402")
    cli("match", write("e.csv", text), "--virtual-crossmatch", "--write-hla", "hla.csv")
    rows = Path("hla.csv").read_text().splitlines()
    assert {
        "donor,D1,inferred,DR17,antigen DR52,DR52,,",
        "donor,D3,typing,B*40:12,allele B*40:12,B48 B60 B61,B*40:12,",
        "donor,D3,not typed,,anything at A,,,",
        "recipient,R1,unacceptable,A*02:09,allele A*02:09,A2,A*02:01,2500.0",
        "recipient,R1,negative bead,A*02:05,allele A*02:05,A2,A*02:05,300.0",
        "recipient,R1,unacceptable,B4402,allele B*44:02,B44,B*44:02,",
        "recipient,R1,unacceptable,B4402,associated antigen B4402,B44,,",
    } <= set(rows)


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
        ("--write-arcs a.csv --write-hla a.csv", "a file each"),
        ("--write-hla e.csv", "this is an input"),
        ("--wmda nowhere", "rel_dna_ser.txt: cannot read"),
        ("--frequency-weights 1,2", "only with --hla-frequencies"),
    ],
)
def test_flags_that_are_refused(cli, write, flags, message):
    write("f.csv", "antigen,all\nA1,1\n")
    done = cli("match", write("e.csv", PLAIN), "--virtual-crossmatch", *flags.split())
    assert done.status == 2 and message in done.err


@pytest.mark.parametrize(
    "flags",
    ["--mfi-cutoff 500", "--explain D1 R2", "--write-arcs a.csv", "--write-hla a.csv", "--wmda ."],
)
def test_flags_that_need_the_option(cli, flags):
    assert "only with --virtual-crossmatch" in cli("match", *EXAMPLE, *flags.split()).err
