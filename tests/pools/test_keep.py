"""A rerun keeps each earlier exchange that still stands, and matches the rest."""

import json
import sys

import pytest

import kpd
from tests.helpers import EXAMPLE
from tests.pools.all_matchings import all_matchings, scored_pool
from tests.pools.test_alternatives import check_alternatives

PEOPLE = "donor,recipient,donor age\n" + "".join(f"D{n},R{n},{30 + 5 * n}\n" for n in range(1, 8))
PEOPLE += "N1,,30\n"
# At caps of 3/2 the best are the cycles 1-2 and 3-4, and the chain N1-5-6.
ARCS = "donor,recipient\nD1,R2\nD2,R1\nD3,R4\nD4,R3\nN1,R5\nD5,R6\nD6,R7\nD2,R3\nD3,R1\n"


@pytest.fixture
def rerun(cli, write):
    files = write("people.csv", PEOPLE), write("arcs.csv", ARCS)
    caps = "--max-cycle=3", "--max-chain=2"
    write("first.json", cli("match", *files, *caps, "--json").out)

    def rerun(*flags, people=PEOPLE, arcs=ARCS):
        files = write("people.csv", people), write("arcs.csv", arcs)
        return cli("match", *files, *caps, "--keep", "first.json", *flags)

    return rerun


@pytest.mark.parametrize(
    ("objective", "scores"), [("score", "signed"), ("score", "real"), ("uk", "whole")]
)
def test_the_rest_is_matched_as_brute_force_would(objective, scores):
    options = {"objective": objective, "max_cycle": 3, "max_chain": 2}
    tried = 0
    for seed in range(12):
        pool = scored_pool(seed, scores, pairs=7)
        others = kpd.match(pool, alternatives=6, **options).alternatives
        if not others or len(others[-1].exchanges) < 2:
            continue
        tried += 1
        broken, *standing = others[-1].exchanges.values()
        held = {each[:2] for exchange in standing for each in exchange}
        ends = {exchange[-1].recipient for exchange in standing}
        leaver = broken[-1].recipient
        expected = {
            arcs: values
            for arcs, values in all_matchings(pool, objective).items()
            if held <= arcs
            and ends.isdisjoint(str(pool.owner[int(donor)]) for donor, _ in arcs - held)
            and leaver not in {recipient for _, recipient in arcs}
        }
        found = kpd.match(pool, keep=others[-1], withdraw=leaver, alternatives=3, **options)
        assert sorted(found.kept) == sorted(standing) and len(found.fallen) == 1
        check_alternatives(found, expected, 3)
    assert tried >= 3


def test_an_untouched_cycle_survives_a_positive_crossmatch(rerun):
    found = json.loads(rerun("--forbid", "D4", "R3", "--json", "--why", "R3").out)
    assert found["cycles"] == [["R2", "R1"]]
    assert [len(exchange) for exchange in found["kept"]] == [2, 2]
    assert [each["reason"] for each in found["fallen"]] == [
        "D4 cannot give to R3, since it is forbidden"
    ]
    assert found["unmatched"]["R3"] == "needs a member of a kept exchange"
    assert "kept exchange" in found["why"]["reason"]
    assert found["cost"] == {"transplants": 2, "objective": 2}


@pytest.mark.parametrize("ruling", [("--forbid", "D1", "R2"), ("--withdraw", "R1")])
def test_a_ruling_holds_in_every_later_rerun(rerun, write, ruling):
    write("first.json", rerun(*ruling, "--json").out)
    without = "\n".join(line for line in ARCS.splitlines() if line != "D1,R2")
    write("first.json", rerun("--forbid", "D4", "R3", "--json", arcs=without).out)
    done = rerun()
    assert "donor D1 -> recipient R2" not in done.out and "Transplants: 2." in done.out
    assert "earlier or now: " in done.out and "D4 -> R3." in done.out
    assert "the earlier result forbade or withdrew" in rerun("--force", "D1", "R2").err


def test_a_rerun_under_other_rules_says_so(rerun, write):
    assert "other rules" not in rerun().err
    write(
        "first.json", rerun("--config", write("c.yaml", "limits: [donor.age < 55]"), "--json").out
    )
    warning = "max_chain 2 then, and 1 now; limits `donor.age < 55` then, and none now"
    assert warning in rerun("--max-chain=1").err


def test_a_workbook_is_no_earlier_result(rerun):
    rerun("--output=m.xlsx")
    assert "--json printed, and this is a workbook" in rerun("--keep=m.xlsx").err


def test_a_swapped_transplant_gets_a_hint(rerun):
    assert "give the donor first" in rerun("--forbid", "R2", "D1").err


def test_a_matching_has_the_configs_measures_and_names_an_unused_policy(rerun, write):
    ours = "policies: {Ours: {rule: points, points: {1: 2}}}"
    done = rerun("--config", write("c.yaml", f"measures: {{age: donor.age}}\n{ours}"), "--json")
    assert json.loads(done.out)["measures"] == {"age": (35 + 40 + 45 + 50 + 30 + 55) / 6}
    assert "give --policy Ours" in done.err


def test_a_kept_chain_is_not_extended(rerun):
    done = rerun("--max-chain=3")
    assert "Chain 1 (kept)" in done.out and "Transplants: 6." in done.out
    assert "Earlier exchanges kept: 3. Fallen: 0." in done.out


@pytest.mark.parametrize(
    ("flags", "files", "reason"),
    [
        (["--max-chain=1"], {}, "it is longer than the cap of 1"),
        (["--withdraw=N1"], {}, "N1 cannot give to R5, since the donor is withdrawn"),
        (["--force", "D6", "R7", "--max-chain=3"], {}, "a forced transplant would extend it"),
        (["--config=c.yaml"], {}, "breaks the limit"),
        ([], {"arcs": ARCS.replace("D5,R6\n", "")}, "D5 no longer suits R6"),
        (
            [],
            {"people": PEOPLE.replace("D5,R5", "D5,R7") + "D8,R5,1\n"},
            "D5 is now paired with R7",
        ),
        (
            [],
            {"people": PEOPLE.replace("N1,,30\n", ""), "arcs": ARCS.replace("N1,R5\n", "")},
            "donor N1 is no longer in the pool",
        ),
    ],
)
def test_a_chain_falls_whole_and_says_why(rerun, write, flags, files, reason):
    write("c.yaml", "limits: [donor.age < 55]")
    found = json.loads(rerun("--json", *flags, **files).out)
    (fallen,) = found["fallen"]
    assert reason in fallen["reason"]
    assert [each["recipient"] for each in fallen["donations"]] == ["R5", "R6"]
    assert len(found["kept"]) == 2


@pytest.mark.parametrize(
    "content",
    [
        "",
        PEOPLE,
        "[1]",
        '{"data": {}}',
        '{"cycles": [["R1", "R2"]], "chains": [], "donations": []}',
        '{"cycles": [[]], "chains": [], "donations": []}',
        '{"cycles": 3, "chains": [], "donations": [{"donor": null}]}',
        '{"cycles": [["R1"',
    ],
)
def test_a_file_that_is_no_result_is_refused(rerun, write, content):
    write("first.json", content)
    done = rerun()
    assert done.status == 2 and done.err.count("\n") == 1 and "first.json" in done.err


@pytest.mark.slow
def test_a_result_for_another_pool_is_refused():
    pool, other = (kpd.generate(60, 0, kpd.load_config(None, {"seed": seed})) for seed in (1, 2))
    with pytest.raises(kpd.InputError, match="most of its transplants are not compatible"):
        kpd.match(pool, keep=kpd.match(other))
    with pytest.raises(kpd.InputError, match="none of its recipients"):
        kpd.match(pool, keep=kpd.match(kpd.read_pool(*EXAMPLE)))


def test_the_earlier_result_is_not_written_over(rerun, tmp_path, monkeypatch):
    first = tmp_path / "first.json"
    content = first.read_text()
    (tmp_path / "link.csv").symlink_to(first)
    assert "this is an input" in rerun("--output=link.csv").err
    with first.open("a") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        assert "send it to another file" in rerun("--json").err
    assert first.read_text() == content
