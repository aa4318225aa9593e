"""Made-up results, whose answers are known."""

import kpd
from kpd.config.study import Experiment
from kpd.measures.results import Results
from kpd.measures.summaries import CaseDescription, CaseSummary, Summary, Trial
from kpd.study.paper.evidence import Evidence

RATE = "programme.altruist_rate"
RUNS = 10


def case(rule, *transplants, weight=None, accounting="donor", named=True, **varied):
    """One learning seed for each number of transplants. A list gives the runs in turn."""
    varied = {key.replace("__", "."): value for key, value in varied.items()}
    settings = kpd.load_config(None, {"programme.accounting": accounting, RATE: 4} | varied)
    totals = {"participants": 2000, "altruists": 50 * settings.programme.altruist_rate}
    totals |= {"rounds": 50, "rounds_optimal": 50, "gap": 0, "bound": 1}
    totals |= {"wait_total": 40_000, "wait_of_recipients": 20_000}
    totals |= {"final_pool": [80] * 5, "departed": [0] * 5}
    trials = []
    for done in transplants:
        series = {name: [value] * RUNS for name, value in totals.items()}
        series["transplants"] = (done * RUNS)[:RUNS] if isinstance(done, list) else [done] * RUNS
        trials.append(Trial(series=series))
    policy = {"rule": rule, "altruist_weight": weight}
    about = CaseDescription(name=rule, policy=policy, settings=settings, varied=varied, named=named)
    return CaseSummary(about=about, trials=trials, baseline=trials[0])


def results(**experiments):
    experiment = Experiment(grids=[{"policies": ["KPD"]}])
    summaries = {n: Summary(experiment=experiment, cases=c) for n, c in experiments.items()}
    return Results(summaries, 2, 0.95)


def evidence(accounting="donor", **experiments):
    return Evidence(results(**experiments), accounting)
