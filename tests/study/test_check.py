"""The study's check of its own rounds by CBC."""

import kpd
from kpd.study.records import Job, by_column, write_result
from kpd.study.specs import CheckSpec, RoundsToCheck, RunSpec
from kpd.study.stages import check
from tests.helpers import small


def test_cbc_is_given_a_partners_own_caps(tmp_path):
    partner = {"pair_rate": 8, "initial_pairs": 25, "max_cycle": 3}
    config = small(
        programme={"periods": 1, "initial_pairs": 5, "partners": {"north": partner}},
        matching={"max_cycle": 2, "max_chain": 0},
        evaluation__runs=4,
    )
    runs = by_column(kpd.simulate("kpd", config))
    write_result(tmp_path, "simulate/kpd", {"count": 4, "runs": runs})
    job = RunSpec(code="", settings=config, policy={"rule": "kpd"})
    samples = {"pooling": RoundsToCheck(rounds=4, jobs={"simulate/kpd": job})}
    spec = CheckSpec(code="", samples=samples, max_cycles=10_000, max_nodes=1000)
    rounds = check.run(spec, Job(tmp_path, "check/pooling")).rounds
    assert [checked.excess for checked in rounds] == [0] * 4
