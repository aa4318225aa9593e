"""What `kpd simulate` prints for a person."""

from collections.abc import Mapping, Sequence
from typing import Any

from kpd.analysis.measures import MEASURES, measure
from kpd.analysis.outcomes import alone
from kpd.config.study import Config
from kpd.report.markup import show
from kpd.report.tables import span_note

_SHOWN = "kidneys transplants match_rate wait_recipients wait_all altruist_usage altruists_waiting"


def describe_runs(records: Sequence[Mapping[str, Any]], config: Config) -> str:
    outcome = alone(records, config, config.tables.confidence)
    shown = _SHOWN.split() + ["departed"] * bool(config.programme.departure_probability)
    shown += ["pool_size"] * bool(config.programme.warm_up)
    samples = {MEASURES[name].heading: measure(outcome, name) for name in shown}
    for band, label in enumerate(outcome.band_labels):
        samples[f"Final pool, cPRA {label}"] = outcome.mean("final_pool")[:, band]
    proven, rounds = (sum(run[key] for run in records) for key in ("rounds_optimal", "rounds"))
    return "\n".join(
        [
            f"Means of {len(records)} runs, ± half a {100 * outcome.confidence:g}% interval",
            *(
                f"  {label:<28}{show(outcome.estimate(sample), config.tables.digits)}"
                for label, sample in samples.items()
            ),
            span_note(config),
            f"{proven} of {rounds} rounds were proven optimal.",
        ]
    )
