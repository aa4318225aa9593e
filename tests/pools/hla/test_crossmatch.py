"""Cases worked by hand from the WHO's nomenclature."""

import itertools

import numpy as np
import pytest

from kpd.pools.hla.crossmatch import Antibodies, crossmatch, objections
from kpd.pools.hla.lists import parse_list
from kpd.pools.hla.mismatches import count_mismatches
from kpd.pools.hla.names import UnknownName
from kpd.pools.hla.typings import typing_of


def typing(text):
    return typing_of([each.antigen for each in parse_list(text, is_typing=True)])


def antibodies(text):
    return Antibodies(dict(parse_list(text)))


# An antibody, the donors that it rules out, and those that it does not.
CASES = [
    ("A2", "A2|A02|HLA-A2|hla a 2|A*02|A*02:01:01:02|A0201|A203|A1, 2|A1/2", "A1 B27|A23|A28"),
    ("Cw7", "Cw7|C7|C07|CW07|C*07:02|Cw*0701|HLA-C*07", "Cw17 B7 DR7"),
    ("A9", "A9|A23|A24|A*24:02|A2403|A24(9)", "A19|A29"),
    ("A23", "A23|A9|A9 A24|A*24:19", "A24|A24(9)|A9(24)|A9 (A24)|A2 A9 A24"),
    ("A24(9)", "A24|A9", "A23"),
    ("A9(23, 24)", "A23|A24", "A2"),
    ("B62", "B*15:01|B15|B*15|B*15:300|B*15:XX|B*15:02/01", "B*15:02|B*15:03|B63"),
    ("B72", "B*15:03|B70|B*15", "B*15:01|B*15:10|B71"),
    ("B15", "B62|B77|B*15:03", "B35"),
    ("B60", "B*40:01|B40", "B*40:02"),
    ("B45", "B*50:02|B12", "B*50:01|B44"),
    ("Cw9", "C*03:03|Cw3|C*03", "C*03:04|Cw10"),
    ("DR17", "DRB1*03:01|DR3|DRB10301", "DRB1*03:02|DR18"),
    ("DR1", "DR1|DR103|DRB1*01:02", "DR10|DR11"),
    ("DQ7", "DQB1*03:01|DQ3|DQB1*03|DQB1*03:19", "DQB1*03:02|DQB1*03:03"),
    ("A*02:01", "A*02:01:01G|A2|A*02|A*02:05/02:01|A*02:05P|A*02:AB", "A*02:05|A*02:05/06|A1"),
    ("DQB1*03:01", "DQ7|DQ3|DQB1*03:19", "DQ8|DQB1*03:04"),
    ("A24", "A*24:09N|A*01:01/A*24:02|A*01:01+A*24:02^B*08:01", "A*01:04N"),
    ("Bw4", "B44|B5|B15|B*15:16|B*15:24|B*08:02|B7 Bw4|A1 Bw6", "B7 B8|B62|B*27:08|A24 B7"),
    ("Bw6", "B7|B12|B*27:08|B44 B45", "B44 B57|B*27:05|B17"),
    ("DR51", "DR15|DR2|DRB1*16:01|DR1 DRB5*01:01", "DR1 DR17"),
    ("DR52", "DR17|DR5|DR6|DR1404|DRB1*11:01|DR8 DR52", "DR8 DR4|DR15"),
    ("DR53", "DR4|DR7|DR9|DR7 DRB4*01:03N", "DR1 DR13"),
    ("DRB3*01:01", "DR17|DR17 DR52|DR17 DR13 DRB3*02:02", "DR17 DR4 DRB3*02:02|DR4"),
    ("DQA1*05", "DQ2|DQA1*05:01|DQA05", "DQ2 DQA1*02:01"),
    ("DPA1*02:01", "DP1|DPA1*02", "DPA1*01:03|DPA1*02:02"),
    ("DP4", "A2|DPB1*04:01|DP402|DPw4|DPB1*105:01", "DPB1*02:01|DPB1*40:01"),
    ("DP401", "DP4|DPB1*04:01|DP0401", "DPB1*04:02"),
    ("DQA1*05:01/DQB1*02:01", "DQ2 DQA1*02:01|DQ7 DQA1*05:01|DQ7", "DQ6 DQA1*01:02"),
    ("DQ[05:01,02:01]", "DQ2 DQA1*02:01|DQ7 DQA1*05:01", "DQ6 DQA1*01:02"),
    ("anti-A1; B7,8", "A1 B44|A2 B8|A2-B7-DR15", "A2 B44 DR8"),
    ("DPB 13", "DPB1*13:01", "DPB1*03:01"),
    ("DQA 1", "DQA1*01:02", "DQA1*05:01"),
    ("Cw4", "A1 B8 DR17|", "Cw7"),
    # Every reading counts.
    ("DQB1*03:01,02", "DQB1*03:02|DQ2", "DQB1*03:03"),
    ("DRB1*04:01, 02, 05", "DRB1*04:02|DRB1*04:05|DR15|DR11", "DRB1*04:04"),
    ("DQB1*03:01/02", "DQB1*03:02", "DQ2"),
    ("DPB1*04:01/02", "DPB1*04:02|DPB1*02:01", "DPB1*03:01"),
    ("DPB1*04:02", "DPB1*04:01/02|DPB1*04:01,02|DP402", "DPB1*04:01/126:01|DP401"),
    ("DPB1*03:01/104", "DPB1*104:01", "DPB1*04:01"),
    ("DRB15", "DR15|DR11", "DR4"),
    ("DRB52", "DR17|DR1 DRB5*02:02", "DR4"),
    ("DR13", "DRB13|DRB1301|DRB11301", "DRB14 DRB10301"),
    ("DPB13", "DPB1*13:01|DPB1*03:01|DPB1*19:01", "DPB1*04:01"),
    ("A2:3500 B44:350", "A*02:01|A1 B*44:02", "A1 B8"),
    ("DP1", "DPB1*101|DP101|DPB1*01:01", "DPB1*05:01|DP401"),
    ("DQ6 DR4", "DQB1*602 DR1|DRB1*401 DQ2|DRB1*40101 DQ2", "DQB1*201 DRB1*101"),
    ("DQA1*05:01DQB1*02:01", "DQ2 DQA1*02:01|DQ7 DQA1*05:01", "DQ6 DQA1*01:02"),
    ("DQA1*01:02", "DQA1|DQA1 DQA5", "DQA5"),
    ("Cw7", "C*UUUU|C*04:01+C*UUUU|C*04:01+C*XX", "C*04:01 XX"),
    ("DRB3/4/5", "DR15|DR7|DR13", "DR1 DR8"),
    ("DRB345", "DR15|DR7|DR13", "DR1 DR8"),
    ("DR51/2/3", "DR15|DR7|DR13", "DR1 DR8"),
    ("DRB3, 4 and 5", "DR15|DR7|DR13", "DR1 DR8"),
    ("DRB3,4,5", "DR15|DR7|DR13", "DR1 DR8"),
    ("DRB4,3", "DR7|DR13 DRB3*01:01", "DR15"),
    ("DRB4/5", "DR7|DR15|DR11", "DR13"),
    ("DRB3*01:01,4*01:01", "DR7|DR1 3*01:01", "DR15|DR13 3*02:02"),
    ("DP0401,0402", "DPB1*04:01|DPB1*04:02", "DPB1*03:01"),
    ("DQ2 (05:01)", "DQ2 DQA1*02:01|DQ7 DQA1*05:01", "DQ7 DQA1*03:01"),
    ("DQ2 (501)", "DQ2 DQA1*02:01|DQ7 DQA1*05:01", "DQ7 DQA1*03:01"),
    ("DQ7 (0301)", "DQ7", "DQ8"),
    ("A*02:01:5400", "A*02:01|A*02:05", "A1"),
    # What is not typed.
    ("A24", "A2 NP|A2 n/a B7 B8|NA A2|A*02:01/NA", "A2 -|A1 A2 NA|A2 B7 NA"),
    ("DR53", "DR15 DRB4*UUUU|DR15 DRBX*UUUU|DR52", "DR15 DRB3*UUUU|DR15 DRB5*01:01 NP"),
    # Names from before 2010.
    ("A*02:101 B*15:102", "A*9201 B8|A1 B*9502", "A*9202 B8"),
    ("DPB1*0502 DPB1*0602", "DPB1*104:01|DPB1*03:01|DPB1*04:02", "DPB1*05:01|DPB1*06:01"),
    # Associated antigens, and those of DP.
    ("B4402", "B*44:03|B*44:02|B44|B*44:300|B4403", "B*44:04|B4404|B45"),
    ("B*44:03", "B4402", "B*4402|B4404"),
    ("A2403 DR1501", "A*24:10 DR1|A1 DRB1*15:02", "A*24:02 DRB1*15:04"),
    ("A203 DR103", "A*02:03 DR4|A1 DRB1*01:03", "A*02:01 DRB1*01:01"),
    ("DP-03", "DPB1*14:01|DP14|DPB1*104:01", "DPB1*04:01|DP4"),
    ("DP-01", "DPB1*05:01|DPB1*31:01", "DPB1*02:01"),
    ("DP5", "DP-01", "DP1"),
    ("DR5202", "DR11|DR11 DRB3*02:02", "DR17 DRB3*01:01|DR4"),
    # P groups.
    ("DPB1*04:02", "DPB1*463:01|DPB1*105:01P|DPB1*04:02:01G", "DPB1*126:01"),
    ("DPB1*13:01P", "DPB1*133:01|DPB1*107:01", "DPB1*19:01"),
    ("DPB1*02:01", "DPB1*1500:01", "DPB1*04:01"),  # kpd does not know the group of that one
    ("DPB1*1500:01", "DPB1*04:01:01G|DP4", "DPB1*04:01"),
    ("DRB1*14:54 DQB1*02:02", "DRB1*14:01 DQ5|DR1 DQB1*02:01", "DRB1*14:04 DQ5"),
    # An allele's other antigens, and its family's.
    ("B48", "B*40:12|B*40:XX", "B*40:01|B40"),
    ("B75", "B*15:15", "B*15:01"),
    ("DR4", "DRB1*14:10|DRB1*14", "DRB1*14:01|DR14"),
    ("B45", "B*50:XX|B*50", "B50"),
    ("Cw6", "C*04:03", "C*04:01|C*18:01"),
    ("DQ5", "DQB1*06:11", "DQB1*06|DQB1*06:02"),
    ("Bw6", "B*27", "B27|B*44"),
]


@pytest.mark.parametrize(("listed", "ruled_out", "cleared"), CASES, ids=[c[0] for c in CASES])
def test_who_an_antibody_rules_out(listed, ruled_out, cleared):
    expected = dict.fromkeys(ruled_out.split("|"), False) | dict.fromkeys(cleared.split("|"), True)
    suits = crossmatch([typing(text) for text in expected], [antibodies(listed)])[:, 0]
    assert dict(zip(expected, suits.tolist(), strict=True)) == expected


def test_an_explanation_has_a_reason_exactly_where_there_is_no_arc():
    donors = [typing(text) for case in CASES for text in "|".join(case[1:]).split("|")]
    patients = [antibodies(case[0]) for case in CASES]
    explained = [[not objections(donor, each) for each in patients] for donor in donors]
    assert crossmatch(donors, patients).tolist() == explained


@pytest.mark.parametrize(
    "text",
    [
        *["A4", "A99", "B6", "Cw13", "DR19", "DQ10", "A*05:01", "B*62:01", "A*02:00", "A2x", "Z1"],
        *[
            "DQ",
            "DQB1",
            "A*02:3500",
            "B*44:1500",
            "DPB1*03:05",
            "B7(0301)",
            "24",
            "A2 5000",
            "A2 (weak)",
            "A2 (B7",
            "(A2)",
            "A23-A26",
            "A2?",
            "A2 neg",
        ],
    ],
)
def test_what_is_no_name_is_refused(text):
    with pytest.raises(UnknownName):
        parse_list(text)


@pytest.mark.parametrize(
    ("donor", "expected"),
    [
        ("A2 A24 B44 B62 DR4 DR13 Cw5 DQ2", 0),
        ("A*02:01 B*15:01 DRB1*04:04", 0),
        ("A1 B44 DR4", 1),
        ("A*01:01 A*01:02 B44 DR4", 1),
        ("A2 A23 B44 B63 DR4 DR14", 3),
        ("A9 B44 DR4", 1),
        ("A1 A3 B7 B8 DR15 DR17 DR51 DR52 Bw6", 6),
        ("A2 B44", np.nan),
    ],
)
def test_mismatches_are_the_donors_antigens_that_the_patient_lacks(donor, expected):
    patients = [typing("A2 A24 B44 B62 DR4 DR13"), typing("A2 DR4")]
    counts = count_mismatches([typing(donor)], patients)(np.array([0, 0]), np.array([0, 1]))
    np.testing.assert_equal(counts, [expected, np.nan])


def test_digits_in_brackets_are_an_mfi_unless_they_may_be_an_allele():
    listed = parse_list("A2(203) B13(1302) B13(MFI 1302) B7(1302)")
    found = [(each.antigen.label, each.mfi) for each in listed if not each.antigen.allele]
    assert found == [("A2", None), ("B13", None), ("B13", 1302), ("B7", 1302)]
    alleles = "DQ7(0301) B62 (1501) Cw10(0304) DQ6(602) DR6(1404) DR52(101) Bw6(1501) DP4(401)"
    assert {each.mfi for each in parse_list(alleles)} == {None}


@pytest.mark.parametrize(
    ("text", "mfi"),
    [
        *((text, 5400) for text in ("A2: 5400", "A2=5400", "A2 [5400]", "A2:5400", "DQ2 (5400)")),
        *((text, 5400) for text in ("A*02:01:5400", "A2 (5400) (1500)", "DRB3/4/5: 5400")),
        *((text, None) for text in ("DP3 (104)", "DP402 (105)", "DPB1*04:02 (105)", "DP401(126)")),
        *((text, None) for text in ("DQ2 (501)", "A2:1500", "A*02:01:101", "DRB1: 1501")),
        *((text, 650) for text in ("DP3 (650)", "DQ5 (650)", "A2 = 650", "DQB1*02:01 (650)")),
        ("A2 (>20000)", np.inf),
    ],
)
def test_the_mfi_of_a_name(text, mfi):
    assert {each.mfi for each in parse_list(text)} == {mfi}


@pytest.mark.parametrize(
    ("positive", "negative", "ruled_out", "cleared"),
    [
        ("C*07:02", "C*04:01", "C*07:01|C*07:02|Cw7", "C*04:01|C*05:01"),
        ("C*07:02", "C*07:01", "C*07:04|C*07:01P|C*07:06", "C*07:01"),
        ("C*07:02", "C*07:02 C*07:01/04", "C*07:01|C*07:02", "C*05:01"),
        ("DQB1*02:01", "DQB1*02:02", "DQB1*02:03", "DQB1*02:02"),
        ("B*15:01", "", "B*15:04|B*15:300", "B*15:03"),
        ("DQB1*03:01", "", "DQB1*03:04", "DQB1*03:02"),
        ("A2", "A*02:05", "A*02:05", "A*01:01"),
        ("DPB1*03:01", "", "DPB1*14:01", "DPB1*04:01"),
        ("DRB3*01:01", "DRB3*03:01", "DR11 DRB3*02:02", "DR13 DRB3*03:01"),
    ],
)
def test_an_allele_is_cleared_by_its_own_bead_or_by_no_positive_one_of_its_antigen(
    positive, negative, ruled_out, cleared
):
    panel = Antibodies(
        {each.antigen: 9000 for each in parse_list(positive)},
        {each.antigen: 40 for each in parse_list(negative)},
    )
    expected = dict.fromkeys(ruled_out.split("|"), False) | dict.fromkeys(cleared.split("|"), True)
    donors = [typing(text) for text in expected]
    assert dict(zip(expected, crossmatch(donors, [panel])[:, 0].tolist(), strict=True)) == expected
    assert [not objections(donor, panel) for donor in donors] == list(expected.values())


def test_the_order_of_a_typing_does_not_matter():
    for names in itertools.permutations(["A2", "A9", "A24", "B7"]):
        assert crossmatch([typing(" ".join(names))], [antibodies("A23")]).all()
