import gzip
import json
import lzma

import pytest

import kpd
from kpd.io.cells import input_file, trees
from kpd.pools.graphs.writers import write_pool

# One pool in each format: pairs 1 and 2 swap for 2 + 3, and altruist 4 gives to pair 3 for 1.5.
INPUT = "3 3\n0 1 2\n1\t0\t3\n1 2 -1\n-1 -1 -1\n"
NDDS = "1 1\n0 2 1.5\n-1 -1 -1\n"
WMD = (
    "# NUMBER ALTERNATIVES: 4\n# NUMBER EDGES: 4\n"
    + "".join(f"# ALTERNATIVE NAME {i}: Pair {i}\n" for i in (1, 2, 3))
    + "# ALTERNATIVE NAME 4: Alturist 4\n1,2,2.0\n2,1, 3.0\n4,3,1.5\n1,4,0.0\n"
)
OLD_WMD = "4,4\n1,Pair 1\n2,Pair 2\n3,Pair 3\n4,Altruist 4\n0,1,2\n1,0,3\n3,2,1.5\n0,3,0\n"
DAT = "Pair,Patient,Donor,Wife-P?,%Pra,Out-Deg,Altruist\n" + "".join(
    f"{i},A,O,0,0.85,1,{int(i == 4)}\n" for i in (1, 2, 3, 4)
)
JSON_1 = """{"data": {"1": {"sources": [1], "matches": [{"recipient": 2, "score": 2}]},
 "2": {"sources": ["2"], "matches": [{"recipient": "1", "score": 3}]}, "3": {"sources": [3]},
 "4": {"dage": 40, "matches": [{"recipient": 3, "score": 1.5}]}},
 "recipients": {"1": {"pra": 0.85}, "2": {"cPRA": 0.85}, "3": {"pra": 0.85}}}"""
JSON_2 = """{"schema": 2, "donors": [
 {"id": 1, "paired_recipients": [1], "outgoing_transplants": [{"recipient": 2, "score": 2}]},
 {"id": 2, "paired_recipients": [2], "outgoing_transplants": [{"recipient": 1, "score": 3}]},
 {"id": 3, "paired_recipients": [3]},
 {"id": 4, "paired_recipients": [], "outgoing_transplants": [{"recipient": 3, "score": 1.5}]}],
 "recipients": [{"id": 1, "cPRA": 85}, {"id": 2, "cPRA": 85}, {"id": 3, "cPRA": 85}]}"""
YAML = """schema: 1
donors:
  1: {recipients: [1], matches: [{recipient_id: 2, score: 2}]}
  2: {recipients: [2], matches: [{recipient_id: 1, score: 3}]}
  3: {recipients: [3]}
  4: {matches: [{recipient_id: 3, score: 1.5}]}
recipients: {1: &same {cPra: 0.85}, 2: *same, 3: *same}
"""
ENTRY = (
    "<entry donor_id='{}'>{}<matches>"
    "<match><recipient>{}</recipient><score>{}</score></match></matches></entry>"
)
XML = "<?xml version='1.0'?><data>{}{}{}<entry donor_id='3'>{}</entry></data>".format(
    ENTRY.format(1, "<sources><source>1</source></sources>", 2, 2),
    ENTRY.format(2, "<sources><source>2</source></sources>", 1, 3),
    ENTRY.format(4, "", 3, 1.5),
    "<sources><source>3</source></sources>",
)
POOLS = {
    "kidney_solver": [INPUT, NDDS],
    "joined": [INPUT + NDDS],
    "wmd": [WMD],
    "old wmd": [OLD_WMD],
    "wmd with dat": [DAT, WMD],
    "json 1": [JSON_1],
    "json 2": [JSON_2],
    "yaml": [YAML],
    "xml": [XML],
}
SAVED = {
    "plain": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "xz": lambda text: lzma.compress(text.encode()),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.fixture
def read(write):
    return lambda *texts: kpd.read_pool(*(write(f"file{i}", t) for i, t in enumerate(texts)))


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", POOLS)
def test_each_format_is_told_by_content(read, name, saved):
    pool = read(*map(SAVED[saved], POOLS[name]))
    found = kpd.match(pool).as_dict()
    ids = "0120" if POOLS[name][0].startswith(INPUT) else "1234"
    assert (found["objective"], found["transplants"], pool.warnings) == (6.5, 3, ())
    assert sorted(found["cycles"][0]) == [ids[0], ids[1]]
    assert found["chains"] == [{"altruist": ids[3], "recipients": [ids[2]]}]


@pytest.mark.parametrize("name", ["wmd with dat", "json 1", "json 2", "yaml"])
def test_cpra_is_read_on_each_formats_scale(read, name):
    assert read(*POOLS[name]).arcs.cpra.tolist() == [0.85] * 3


@pytest.mark.parametrize("name", ["joined", "old wmd", "wmd", "json 1", "json 2", "xml"])
def test_a_cut_off_file_is_refused_or_read_whole(read, name):
    (text,) = POOLS[name]
    for end in range(len(text)):
        try:
            objective = kpd.match(read(text[:end])).objective
        except kpd.InputError as error:
            assert "file0" in str(error)
        else:
            assert objective == (5 if text[:end].strip() == INPUT.strip() else 6.5)


BOMB = "a: &a [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"{new}: &{new} [{', '.join([f'*{old}'] * 9)}]\n"
    for old, new in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (INPUT.replace("0 1 2", "0 0 2"), "line 2: pair 0 has an arc to itself"),
        (INPUT.replace("1 2 -1", "0 1 5"), "line 4: .*repeated"),
        (INPUT.replace("1 2 -1", "1 3 1"), "line 4: recipient '3' is unknown"),
        (INPUT.replace("1 2 -1", "3 1 1"), "line 4: the source 3"),
        (INPUT.replace("1 2 -1", "1 2 nan"), "line 4: the weight 'nan'"),
        (INPUT.replace("3 3", "3 4"), "line 5: found 3 arcs"),
        ("99999999999 0\n-1 -1 -1\n", "line 1: .*limit of 10,000"),
        (WMD.replace("1,4,0.0", "1,4,1"), "line 10: an arc into an altruist"),
        (JSON_1.replace('"score": 2', '"score": NaN'), "donor '1', match 1: the score 'NaN'"),
        (JSON_1.replace("[3]", "[3, 1]"), "donor '3': .*at most one"),
        (JSON_1.replace('"3": {"s', '"2": {"s'), "the key '2' is repeated"),
        (JSON_1.replace('"cPRA": 0.85', '"cPRA": 85'), "recipient '2': the cPRA '85' is outside"),
        (JSON_2.replace('"id": 3, "p', '"id": 2, "p'), "donor number 3: the id '2' is repeated"),
        (JSON_2.replace('"recipient": 3', '"recipient": 9'), "recipient '9' is unknown"),
        (JSON_2.replace('"schema": 2', '"schema": 9'), "schema 9"),
        ('{"data": ' + "[" * 100_000, f"more than {trees.MAX_DEPTH} levels"),
        ("donors: " + "[" * 40 + "]" * 40, "levels deep"),
        ("<data>" * 1000, "levels deep"),
        (BOMB + YAML, "aliases expand"),
        ("donors: &a [*a]", "contains itself"),
        ('<!DOCTYPE data [<!ENTITY a "aa">]><data>&a;</data>', "entities are not allowed"),
        (lzma.compress(YAML.encode())[:-20], "cut off"),
        (b"PK\x03\x04 and no more", "xlsx"),
        (bytes(range(256)), "text"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_bad_input_names_the_place_and_the_cause(read, text, message):
    with pytest.raises(kpd.InputError, match=f"file0.*{message}"):
        read(text)


@pytest.mark.parametrize("saved", ["plain", "xz", "gzip"])
def test_the_size_limit_holds_after_decompression(read, monkeypatch, saved):
    monkeypatch.setattr(input_file, "MAX_BYTES", 5000)
    with pytest.raises(kpd.InputError, match="larger than the limit"):
        read(SAVED[saved](INPUT + " " * 5000))


def test_altruists_left_beside_the_pairs_are_pointed_out(write):
    pairs = write("p.input", INPUT)
    assert kpd.read_pool(pairs).warnings == ()
    write("p.ndds", NDDS)
    assert "p.ndds" in kpd.read_pool(pairs).warnings[0]


def test_of_several_donors_the_best_one_gives(read):
    tree = json.loads(JSON_1)
    tree["data"]["007"] = {"sources": [1], "matches": [{"recipient": 2, "score": 4}]}
    (cycle,) = kpd.match(read(json.dumps(tree))).cycles
    assert cycle == [("007", "2", 4), ("2", "1", 3)]


@pytest.mark.parametrize(
    ("form", "name"), [("kep_json", "p.json"), ("kidney_solver", "p.input"), ("kidney_solver", "p")]
)
def test_a_generated_pool_reads_back(tmp_path, form, name):
    drawn = kpd.generate(40, 3)
    pool = kpd.read_pool(*write_pool(drawn, tmp_path / name, form))
    for part in ("owner", "arc_donor", "arc_patient"):
        assert getattr(pool, part).tolist() == getattr(drawn, part).tolist()
    assert pool.warnings == ()
    assert form != "kep_json" or pool.arcs.cpra == pytest.approx(drawn.arcs.cpra)
