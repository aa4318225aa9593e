"""cPRA from a table of frequencies, against every couple of haplotypes counted one by one."""

from collections import Counter
from itertools import combinations, product

import pytest

import kpd

HAPLOTYPES = {  # the frequency in each of two groups
    "A1 B8 DR17": (0.4, 0.1),
    "A2 B44 DR4": (0.3, 0.2),
    "A24 B8 DR4": (0.2, 0.3),
    "A23 B57 DR13": (0.1, 0.4),
}
RULES_OUT = {
    "": "",
    "A1": "A1",
    "A9 B8": "A23 A24 B8",
    "DR52": "DR17 DR13",
    "Bw4 A1 DR13": "B44 B57 A1 DR13",
}
PEOPLE = "donor,recipient,donor abo,recipient abo,donor hla,unacceptable,cpra\n"


def cpra(write, table, listed=RULES_OUT, weights=None, stated=""):
    rows = "".join(f"D{n},R{n},O,O,A3 B7 DR1,{text},{stated}\n" for n, text in enumerate(listed))
    pool = kpd.read_pool(
        write("e.csv", PEOPLE + rows),
        virtual_crossmatch=True,
        hla_frequencies=write("f.csv", table),
        frequency_weights=weights,
    )
    return pool.patients.fields["cpra"].tolist(), " ".join(pool.warnings)


def table_of(sizes):
    groups = [Counter(), Counter()]
    for (haplotype, shares), size in product(HAPLOTYPES.items(), sizes):
        for part in combinations(haplotype.split(), size):
            for group, share in zip(groups, shares, strict=True):
                group[" ".join(part)] += share
    rows = [f"{name},{groups[0][name]:.6f},{groups[1][name]:.6f}\n" for name in groups[0]]
    return "antigens,north,south\n" + "".join(rows)


def counted(ruled_out):
    return sum(
        weight * HAPLOTYPES[first][group] * HAPLOTYPES[second][group]
        for group, weight in enumerate((0.75, 0.25))
        for first, second in product(HAPLOTYPES, repeat=2)
        if set(ruled_out.split()) & set(f"{first} {second}".split())
    )


@pytest.mark.parametrize("sizes", [[3], [1, 2, 3]])
def test_cpra_is_the_chance_that_either_haplotype_is_ruled_out(write, sizes):
    found, warnings = cpra(write, table_of(sizes), weights=[3, 1])
    assert found == pytest.approx([counted(text) for text in RULES_OUT.values()])
    assert "from the frequencies in" in warnings


def test_single_antigens_are_independent_and_a_split_leaves_its_broad(write):
    table = "antigen,frequency\nA1,50%\nA24,0.3\nA9,0.2\nB8,0.1\nB7,0.9\n"
    found, warnings = cpra(write, table, ["A1 B8", "A24", "A9", "A1 DP3"])
    assert found == pytest.approx([1 - 0.45**2, 1 - 0.7**2, 0.75, 0.75])
    assert "lacks add nothing to the cPRA: 1 recipient ('R3')" in warnings


def test_a_stated_cpra_is_kept(write):
    found, warnings = cpra(write, table_of([3]), ["A1"], [1, 1], stated="12%")
    assert found == [0.12]
    assert "the table of frequencies is not used" in warnings


@pytest.mark.parametrize(
    ("table", "weights", "message"),
    [
        (table_of([3]), None, "one weight for each of 'north', 'south'"),
        (table_of([3]), [1, -1], "0 or more"),
        (table_of([3]), [1, float("nan")], "0 or more"),
        (table_of([1, 3]), [1, 1], "no row is for just A and B"),
        ("antigen,all\nA1,0.9\nA2,0.8\n", None, "sum to 1.7"),
        ("haplotype,all\nA1 B8,0.5\n", None, "sum to 0.5"),
        ("antigen,all\nA1,0.5\nA01,0.5\n", None, "line 3, column 'antigen': 'A01' is repeated"),
        ("antigen,all\nA1,0.5\nA4,0.5\n", None, "line 3, column 'antigen': 'A4' is not"),
        ("antigen,all\nA1,half\n", None, "line 2, column 'all'"),
        ("a,b\n1,2\n", None, "a column headed Antigens"),
    ],
)
def test_a_table_that_cannot_give_a_cpra_is_refused(write, table, weights, message):
    with pytest.raises(kpd.InputError, match=message):
        cpra(write, table, weights=weights)
