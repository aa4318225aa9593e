"""`kpd simulate`, `kpd learn` and `kpd generate`."""

import time
from argparse import Namespace
from pathlib import Path

from kpd.api import learning, pools, runs
from kpd.cli.options import check_outputs, check_suffix, config_from, policy_from, simulation_config
from kpd.config.policy import PolicySpec
from kpd.config.study import validate
from kpd.errors import InputError
from kpd.files import record_text, write_file
from kpd.formats.graphs.writers import write_pool
from kpd.formats.weights import history_text, write_weights
from kpd.model.records import summarise
from kpd.parallel import all_cores
from kpd.report.markup import OLDEST_NOTE


def simulate(args: Namespace) -> None:
    config = simulation_config(args)
    policy = policy_from(args.policy, args, config)
    check_suffix("--patients", args.patients, ".csv")
    check_outputs([args.patients], args)
    runs.load_matcher(config)
    records = []
    histories = []
    start = time.perf_counter()
    for history in runs.each_run(policy, config):
        records.append({**summarise(history, config), "seconds": time.perf_counter() - start})
        histories += [history] if args.patients else []
        start = time.perf_counter()
    if args.patients:
        from kpd.api.patients import patient_rows  # pandas is slow to import

        rows = patient_rows(histories, config)
        write_file(args.patients, rows.to_csv(index=False, lineterminator="\n"))
    accounting = config.programme.accounting
    notes = [OLDEST_NOTE] * (accounting == "oldest")
    if args.json:
        about = {"policy": args.policy, "seed": config.seed, "accounting": accounting}
        print(record_text(about | {"notes": notes, "runs": records}), end="")
    else:
        from kpd.report.terminal import describe_runs  # SciPy is slow to import

        print(describe_runs(records, config), *notes, sep="\n")


def _objective(text: str | None) -> dict[str, str]:
    terms = (term.partition("=") for term in text.split(",")) if text else ()
    return {name.strip(): value or "1" for name, _, value in terms}


def learn(args: Namespace) -> None:
    config = simulation_config(args)
    output = Path(args.output)
    given = {"rule": args.rule, "altruist_weight": args.altruist_weight}
    spec = validate(PolicySpec, given | {"objective": _objective(args.objective)}, "the options")
    if output.is_dir() or not output.parent.is_dir():
        raise InputError(f"--output: {output} is a folder, or in a folder that does not exist")
    check_outputs([output, args.history], args)
    from kpd.study.digests import digest
    from kpd.study.plan import learning_spec

    job = digest(learning_spec(spec, config).model_dump(mode="json"))
    checkpoint = output.with_name(f"{output.name}.{job}.checkpoint")
    course = learning.learning_course(spec, config, checkpoint, all_cores())[0]
    write_weights(course[-1], output)
    if args.history:
        write_file(args.history, history_text(course))
    checkpoint.unlink(missing_ok=True)
    print(f"Wrote {output}.")


def generate(args: Namespace) -> None:
    check_outputs([args.output], args)
    pool = pools.generate(args.pairs, args.altruists, config_from(args))
    form = args.format or ("kep_json" if args.output.lower().endswith(".json") else "kidney_solver")
    written = " and ".join(map(str, write_pool(pool, args.output, form)))
    print(f"Wrote {args.pairs} pairs and {args.altruists} altruists to {written}.")
