"""The time, memory and exactness of whole simulations."""

import json
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import kpd
from benchmarks.common import ROOT, Process, print_table, run
from kpd.config.changes import nest
from kpd.measures.columns import measure
from kpd.measures.results import CaseResult
from kpd.measures.summaries import CaseDescription, CaseSummary, Trial, series

POLICIES = {"Myopic": "myopic", "KPD": "kpd", "Exp(1)": ROOT / "results/weights/exp-1.csv"}
Runs = list[dict[str, Any]]


@cache
def _compile() -> None:
    kpd.match(kpd.generate(2))


def _simulate(policy: str, runs: int, changes: dict[str, Any]) -> Process:
    _compile()
    with TemporaryDirectory() as folder:
        config = Path(folder, "config.yaml")
        config.write_text(json.dumps(nest(changes)))
        flags = f"--policy={POLICIES[policy]}", f"--runs={runs}", f"--config={config}", "--json"
        return run(sys.executable, "-m", "kpd", "simulate", "--cores", "1", *flags)


def simulate(policy: str, runs: int, changes: dict[str, Any]) -> tuple[Runs, float]:
    """The records and peak memory of `kpd simulate`."""
    process = _simulate(policy, runs, changes)
    return json.loads(process.output)["runs"], process.peak_mb


def total(records: Runs, key: str) -> float:
    return sum(record[key] for record in records)


def exactness(records: Runs) -> dict[str, float]:
    return {
        "proven, %": 100 * total(records, "rounds_optimal") / total(records, "rounds"),
        "gap, %": 100 * total(records, "gap") / total(records, "bound"),
    }


def against_picef(args: Namespace) -> bool:
    """50 paper-scale runs with colgen, and the first of them with picef. Takes some minutes."""
    rows = []
    for policy in POLICIES:
        ours, peak = simulate(policy, 50, {})
        (slow,), slow_peak = simulate(policy, 1, {"matching.engine": "picef"})
        seconds = total(ours, "seconds") / len(ours)
        times = {"colgen, s": seconds, "picef, s": slow["seconds"]}
        ratios = {
            "ratio": slow["seconds"] / seconds,
            "same run": slow["seconds"] / ours[0]["seconds"],
        }
        memory = {"colgen, MB": peak, "picef, MB": slow_peak}
        rows.append({"policy": policy, **times, **ratios, **exactness(ours), **memory})
    print_table(rows)
    return all(
        r["ratio"] >= 300
        and r["proven, %"] >= 99.5
        and r["gap, %"] <= 0.05
        and r["colgen, MB"] < 400
        for r in rows
    )


def against_cbc(args: Namespace) -> bool:
    """The same 20 paper-scale runs with colgen and with cbc, by CPU time, CBC's included."""
    rows = []
    runs = 20
    for policy in POLICIES:
        seconds = {}
        for engine in ("colgen", "cbc"):
            changes = {"matching.engine": engine}
            start_up = _simulate(policy, 1, changes | {"programme.periods": 1}).cpu_seconds
            process = _simulate(policy, runs, changes)
            seconds[f"{engine}, s"] = (process.cpu_seconds - start_up) / runs
        ratio = seconds["cbc, s"] / seconds["colgen, s"]
        on_cbc = exactness(json.loads(process.output)["runs"]) | {"MB": process.peak_mb}
        rows.append({"policy": policy, **seconds, "ratio": ratio, **on_cbc})
    print_table(rows)
    return all(r["ratio"] <= 25 and r["proven, %"] >= 99 and r["MB"] < 400 for r in rows)


def work_limit(args: Namespace) -> bool:
    """The same 50 runs with the work limit and without: does any mean leave its interval?"""
    measures = "transplants wait_recipients wait_all altruist_usage utilitarian nash egalitarian"
    rows = []
    settings = kpd.load_config()
    found = {
        policy: [
            Trial(series=series(simulate(policy, 50, changes)[0]))
            for changes in ({}, {"matching.work_limit": None})
        ]
        for policy in POLICIES
    }
    for policy, both in found.items():
        about = CaseDescription(name=policy, policy=None, settings=settings)
        outcomes = [
            CaseResult(CaseSummary(about=about, trials=[ours], baseline=baseline))
            for ours, baseline in zip(both, found["KPD"], strict=True)
        ]
        for name in measures.split():
            limited, exact = (outcome.estimate(measure(outcome, name)) for outcome in outcomes)
            row = {"policy": policy, "measure": name, "limited": limited.value}
            rows.append(row | {"moved by": exact.value - limited.value, "±": limited.margin})
    print_table(rows)
    return all(abs(row["moved by"]) <= row["±"] for row in rows)


def long_chains(args: Namespace) -> bool:
    """The cost of P = 20 against P = 5, at one and three times the altruist rate."""
    rows = []
    rate = kpd.load_config().programme.altruist_rate
    for policy in POLICIES:
        for times in (1, 3):
            short, long = (
                simulate(
                    policy, 10, {"matching.max_chain": cap, "programme.altruist_rate": times * rate}
                )[0]
                for cap in (5, 20)
            )
            ratio = total(long, "seconds") / total(short, "seconds")
            rows.append({"policy": policy, "altruists ×": times, "ratio": ratio, **exactness(long)})
    print_table(rows)
    return all(row["ratio"] <= 5 for row in rows)


def expected(args: Namespace) -> bool:
    """20 runs of the uk preset under the objective expected, against its own, by CPU time."""
    rows = []
    runs = 20
    for policy in ("myopic", "kpd"):
        seconds = {}
        for objective in ("uk", "expected"):
            config = kpd.load_config(None, {"matching.objective": objective}, preset="uk")
            kpd.simulate(policy, config.with_values({"evaluation.runs": 1}))  # loads the kernels
            began = time.process_time()
            records = kpd.simulate(policy, config.with_values({"evaluation.runs": runs}))
            seconds[f"{objective}, s"] = (time.process_time() - began) / runs
        ratio = seconds["expected, s"] / seconds["uk, s"]
        rows.append({"policy": policy, **seconds, "ratio": ratio, **exactness(records)})
    print_table(rows)
    return all(row["ratio"] <= 3 for row in rows)


def values(args: Namespace) -> bool:
    """Learning the rule values against Exp(1), and 20 runs under it against KPD, by CPU time."""

    def timed(task: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
        began = time.process_time()
        return task(*arguments), time.process_time() - began

    config = kpd.load_config(None, {"evaluation.runs": 20})
    kpd.learn("values", params={"iterations": 1})  # loads the kernels
    learned, learning = timed(kpd.learn, "values")
    _, learning_exp = timed(kpd.learn, "Exp(1)", -1.5)
    _, running = timed(kpd.simulate, learned, config)
    _, running_kpd = timed(kpd.simulate, "kpd", config)
    rows = [
        {"task": "learning", "seconds": learning, "ratio": learning / learning_exp, "target": 1},
        {"task": "20 runs", "seconds": running, "ratio": running / running_kpd, "target": 2},
    ]
    print_table(rows)
    return all(row["ratio"] <= row["target"] for row in rows)


_LIMITS = [
    "donor.age - patient.age <= 15",
    "donor.blood_group != 'O' or patient.blood_group == 'O' or waited >= 12",
    "patient.age >= 30 or donor.age <= 55",
]
_POINTS = {
    "1": 100,
    "patient.cpra >= 0.8": 125,
    "waited >= 24": 20,
    "donor.blood_group == patient.blood_group": 10,
    "abs(donor.age - patient.age) <= 10": 5,
}


class _Limits(kpd.Mechanism):
    def screen(self, arcs: kpd.Arcs) -> Any:
        age, donor_age = arcs.patient("age"), arcs.donor("age")
        keeps_o = (arcs.donor_group != "O") | (arcs.patient_group == "O") | (arcs.waited >= 12)
        return (donor_age - age <= 15) & keeps_o & ((age >= 30) | (donor_age <= 55))


def _points(arcs: kpd.Arcs) -> Any:
    same_group = arcs.donor_group == arcs.patient_group
    close_age = abs(arcs.donor("age") - arcs.patient("age")) <= 10
    for_patient = 100 + 125 * (arcs.cpra >= 0.8) + 20 * (arcs.waited >= 24)
    return for_patient + 10 * same_group + 5 * close_age


def rules(args: Namespace) -> bool:
    """20 runs with three limits and five terms of points, against the same rules in Python."""
    ages = kpd.load_config(None, {"mechanisms.ages.rule": f"{ROOT}/docs/examples/ages.py:Ages"})
    stated = {"limits": _LIMITS, "policies.Ours": {"rule": "points", "points": _POINTS}}
    forms = {
        "as data": ("Ours", ages.with_values(stated)),
        "in Python": (_points, ages.with_values({"mechanisms.limits.rule": _Limits})),
    }
    seconds = dict.fromkeys(forms, 0.0)
    records: dict[str, Runs] = {form: [] for form in forms}
    runs = 20
    for seed in range(runs + 1):  # the forms take turns, and the first turn loads the kernels
        for form, (policy, config) in forms.items():
            one_run = config.with_values({"seed": seed, "evaluation.runs": 1})
            began = time.process_time()
            records[form] += kpd.simulate(policy, one_run)
            seconds[form] += (time.process_time() - began) / runs if seed else 0
    ratio = seconds["as data"] / seconds["in Python"]
    agree = records["as data"] == records["in Python"]
    times = {f"{form}, s": each for form, each in seconds.items()}
    print_table([{**times, "ratio": ratio, "same results": agree}])
    return agree and ratio <= 1.5


def scale(args: Namespace) -> bool:
    """One KPD run at 1, 3 and 10 times the arrival rates and the initial pool."""
    rows = []
    base = kpd.load_config().programme
    for cap in (3, 5):
        for times in (1, 3, 10):
            keys = "pair_rate", "altruist_rate", "initial_pairs"
            changes = {f"programme.{key}": times * getattr(base, key) for key in keys}
            records, peak = simulate("KPD", 1, changes | {"matching.max_cycle": cap})
            cost = {"seconds": records[0]["seconds"], "peak MB": peak}
            rows.append({"C": cap, "size ×": times, **cost, **exactness(records)})
    print_table(rows)
    return all(row["peak MB"] < 2000 for row in rows)
