"""What programs and stored files rely on. Entries may be added here, but none changed."""

import inspect

import numpy as np

import kpd
from kpd.cli.main import build_parser
from kpd.io.files import read_record
from kpd.measures.summaries import series
from tests.helpers import ROOT

STORED = ROOT / "tests" / "stored"
SIGNATURES = {
    "generate": "pairs altruists config",
    "learn": "rule altruist_weight config objective",
    "load_config": "path changes",
    "match": "pool policy max_cycle max_chain engine work_limit",
    "read_pool": "files cpra_unit decimal encoding",
    "read_weights": "path decimal encoding",
    "simulate": "policy config",
    "write_weights": "weights path",
    "Kpd": "altruist_weight points",
    "Myopic": "altruist_weight",
    "Transplant": "donor recipient weight",
    "Weights": "pairs altruists last_percents",
}


def test_the_public_names_and_their_arguments():
    assert {*SIGNATURES, "Arcs", "Config", "Group", "InputError", "Matching", "Pool"} <= {
        name for name in kpd.__all__ if getattr(kpd, name)
    }
    for name, arguments in SIGNATURES.items():
        assert " ".join(inspect.signature(getattr(kpd, name)).parameters).startswith(arguments)


def test_the_hooks_and_the_figures_of_a_programme():
    hooks = "populate compatible start before_round screen rematch after_booking after_round fails"
    hooks += " recourse after_surgery totals count random by_member by_arc"
    assert set(hooks.split()) <= set(dir(kpd.Mechanism))
    args = build_parser().parse_args(["advise", "f.yaml", "--output=p.html", "--json", "--cores=2"])
    assert (args.figures, args.output, args.json, args.cores) == ("f.yaml", "p.html", True, 2)


def test_the_flags_of_a_simulation():
    flags = "--policy=kpd --altruist-weight=-1 --accounting=oldest --max-cycle=3 --max-chain=2"
    args = build_parser().parse_args(
        f"simulate {flags} --runs=4 --seed=5 --config=c --json".split()
    )
    assert (args.altruist_weight, args.max_cycle, args.runs, args.json) == (-1, 3, 4, True)


def test_a_version_1_config_opens():
    config = kpd.load_config(STORED / "config-1.yaml")
    assert (config.seed, config.programme.pair_rate, config.matching.work_limit) == (7, 20, None)
    assert config.experiments["mine"].grids[0].policies == ("Mine",)
    assert config.policies["Mine"].altruist_weight == -1


def test_version_1_weights_open():
    weights = kpd.read_weights(STORED / "weights-1.csv")
    assert np.array_equal(weights.pairs, np.arange(32).reshape(4, 4, 2) / 4)
    assert (weights.altruists.tolist(), weights.last_percents) == ([-1.5, -1, 0, 0.5], (79, 100))


def test_version_1_records_open_and_keep_their_keys():
    stored = read_record(STORED / "runs-1.json")["runs"]
    assert series(stored)["rounds"] == [2, 2]
    today = kpd.simulate(kpd.Kpd(), kpd.load_config(STORED / "config-1.yaml"))
    assert stored[0].keys() - {"seconds"} <= today[0].keys()


def test_an_overlay_may_name_a_preset_of_the_last_release():
    changes = {"experiments.calibration.presets": ["canada_few"], "presets.canada_many.runs": 3}
    presets = kpd.load_config(None, changes).presets
    assert (presets["canada_few"].base, presets["canada_many"].runs) == ("canada-0.2", 3)
    assert kpd.load_config(preset="canada-0.2").population.arc_density == 0.521
