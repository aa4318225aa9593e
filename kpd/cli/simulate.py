"""`kpd simulate`, `kpd learn` and `kpd generate`."""

from argparse import Namespace
from typing import Any

from kpd import parallel
from kpd.cli.options import (
    case_from,
    check_suffix,
    config_from,
    cores_from,
    policy_changes,
    simulation_config,
)
from kpd.config.changes import validate
from kpd.config.policy import PolicySpec
from kpd.config.settings import Settings
from kpd.errors import InputError
from kpd.io.files import record_text, write_file
from kpd.io.guard import expand_home
from kpd.io.tables import OLDEST_NOTE
from kpd.measures.own import PREFIX, own_series
from kpd.policies.evaluation import patient_rows, patients_frame
from kpd.policies.naming import learning_history, learning_rule
from kpd.policies.weights import steps_of
from kpd.policies.weights_file import history_text, write_weights
from kpd.pools.generate import generate as generate_pool
from kpd.pools.graphs.writers import write_pool
from kpd.simulation.log import RunLog
from kpd.simulation.records import summarise
from kpd.simulation.run import load_matcher, run_cases


def simulate(args: Namespace) -> None:
    config = simulation_config(args)
    case = case_from(args.policy, args, config)
    check_suffix("--patients", args.patients, ".csv")
    if config.measures:
        from kpd.measures.columns import check_columns  # slow to import

        check_columns((), "", config.measures)
    cores = cores_from(args)
    needs_patients = bool(args.patients or config.measures)
    load_matcher(config)  # so that no run's time includes that

    def record(log: RunLog, settings: Settings) -> tuple[dict[str, Any], Any]:
        rows = patient_rows(log, settings, config.measures) if needs_patients else None
        return {**summarise(log, settings), "seconds": log.seconds}, rows

    (results,) = run_cases([case], record, cores=cores)
    records = [totals for totals, _ in results]
    by_run = [rows for _, rows in results]
    own = own_series(config.measures, by_run)
    if args.patients:
        frame = patients_frame(by_run)
        write_file(args.patients, frame.to_csv(index=False, lineterminator="\n"))
    accounting = config.programme.accounting
    notes = [OLDEST_NOTE] if accounting == "oldest" else []
    if args.json:
        about = {"policy": args.policy, "seed": config.seed, "accounting": accounting}
        for run, totals in enumerate(records if own else ()):
            totals["measures"] = {name: own[PREFIX + name][run] for name in config.measures}
        print(record_text(about | {"notes": notes, "runs": records}), end="")
    else:
        from kpd.measures.tables import describe_runs  # SciPy is slow to import

        print(describe_runs(records, config, own), *notes, sep="\n")


def _objective(text: str) -> dict[str, str]:
    terms = (term.partition("=") for term in text.split(","))
    return {name.strip(): value or "1" for name, _, value in terms}


def learn(args: Namespace) -> None:
    config = simulation_config(args)
    output = expand_home(args.output)
    changes = policy_changes(args)
    if args.objective:
        changes["objective"] = _objective(args.objective)
    spec = learning_rule(args.rule, config, changes)
    if spec.rule == "values" and args.iterations is not None:
        params = spec.params | {"iterations": args.iterations}
        spec = validate(PolicySpec, spec.model_dump() | {"params": params}, "--iterations")
    if output.is_dir() or not output.parent.is_dir():
        raise InputError(f"--output: {output} is a folder, or in a folder that does not exist")
    from kpd.digests import digest
    from kpd.study.inputs import Inputs
    from kpd.study.plan import learning_spec

    job = digest(learning_spec(spec, config, Inputs()).model_dump(mode="json"))
    checkpoint = output.with_name(f"{output.name}.{job}.checkpoint")
    steps = steps_of(learning_history(spec, config, checkpoint, parallel.all_cores()))
    write_weights(steps[-1], output)
    if args.history:
        write_file(args.history, history_text(steps))
    checkpoint.unlink(missing_ok=True)
    print(f"Wrote {output}.")


def generate(args: Namespace) -> None:
    pool = generate_pool(args.pairs, args.altruists, config_from(args))
    form = args.format or ("kep_json" if args.output.lower().endswith(".json") else "kidney_solver")
    written = " and ".join(map(str, write_pool(pool, args.output, form)))
    print(f"Wrote {args.pairs} pairs and {args.altruists} altruists to {written}.")
