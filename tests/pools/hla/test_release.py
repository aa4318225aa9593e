"""A user's own folder of WMDA's tables. Its content here is made up."""

from pathlib import Path

import pytest

import kpd
from kpd.config.sources import ExtractFile
from kpd.pools.hla.nomenclature import GENES
from tests.pools.extracts import arcs, table

ANTIGENS = """\
A*;02:900:01;;;2;3
A*;02:901;;;2;
A*;02:01:01:01;2;;;;0201
B*;15:900;;62/35;;
B*;44:900;;;44;;4801
C*;17:900;?;;;7
DPB1*;1900:01;?;;;
DPB1*;1901:01;?;;;
"""
GROUPS = "A*;02:01:01:01/02:901;02:01P\nDPB1*;04:01:01/1900:01;04:01P\n"


@pytest.fixture
def folder(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("wmda").mkdir()
    every_gene = [f"{gene}*;03:01" for gene in GENES.values()]
    write("wmda/rel_dna_ser.txt", "# a\n" + ANTIGENS + ";?;;;\n".join([*every_gene, ""]))
    write("wmda/hla_nom_p.txt", GROUPS + ";\n".join([*every_gene, ""]))
    return "wmda"


def suits(write, donor, antibody, **options):
    text = table("donor_hla,ua", [f"{donor},", f"A1,{antibody}"], people=["D1,R1,O,O", "D2,R2,O,O"])
    return "D1 R2" in arcs(kpd.read_pool(write("e.csv", text), virtual_crossmatch=True, **options))


@pytest.mark.parametrize(
    ("donor", "antibody", "without", "with_folder"),
    [
        ("A*02:900", "A3", True, False),
        ("A*02:901", "A*02:01", True, False),
        ("A*02:01", "A*02:901", True, False),
        ("B*15:900", "B35", True, False),
        ("B*15:900", "B63", False, True),
        ("B*15:900", "Bw4", False, False),
        ("B*44:900", "B48", True, False),
        ("C*17:900", "Cw7", True, True),
        ("DPB1*1900:01", "DPB1*04:01", False, False),
        ("DPB1*1900:01", "DPB1*02:01", False, True),
        ("DPB1*1901:01", "DP-03", False, False),
        ("A*02:902", "A2", False, False),
    ],
)
def test_it_tells_what_a_rare_allele_is(write, folder, donor, antibody, without, with_folder):
    assert suits(write, donor, antibody) == without
    assert suits(write, donor, antibody, wmda=folder) == with_folder


@pytest.mark.parametrize(
    ("content", "cause"), [(ANTIGENS, "is the file cut off"), ("<html>", "line 1: expected 6")]
)
def test_a_damaged_table_is_refused(write, folder, content, cause):
    write("wmda/rel_dna_ser.txt", content)
    with pytest.raises(kpd.InputError, match=cause):
        suits(write, "A1", "A2", wmda=folder)


def test_a_simulation_reads_it_and_depends_on_its_files(write, folder):
    assert suits(write, "A*02:900", "A3")
    config = kpd.load_config(write("c.yaml", "population: {extract: {file: e.csv, wmda: wmda}}"))
    assert config.population.extract == ExtractFile(file="e.csv", wmda="wmda")
    assert config.files == ["e.csv", "wmda/rel_dna_ser.txt", "wmda/hla_nom_p.txt"]
    Path("wmda/hla_nom_p.txt").unlink()
    with pytest.raises(kpd.InputError, match=r"hla_nom_p\.txt: cannot read"):
        kpd.generate(5, config=config)
