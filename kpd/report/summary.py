"""What `kpd simulate` prints for a person."""

from typing import Any

from kpd.columns import HEADINGS
from kpd.config import Config
from kpd.report.estimates import Sample, estimate
from kpd.report.results import Outcome
from kpd.report.table import show
from kpd.study.aggregate import series

_SHOWN = ("transplants", "match_rate", "wait_recipients", "wait_all", "altruist_usage")


def describe_runs(records: list[dict[str, Any]], config: Config) -> str:
    outcome = Outcome({"series": series(records), "settings": config.model_dump()})
    departures = ("departed",) if config.programme.departure_probability else ()
    samples: dict[str, Sample] = {HEADINGS[m]: outcome.measure(m) for m in _SHOWN + departures}
    for band, label in enumerate(outcome.band_labels):
        samples[f"Final pool, cPRA {label}"] = outcome.mean("final_pool")[:, band]
    runs, confidence = len(records), config.tables.confidence
    proven, rounds = (
        sum(record[key] for record in records) for key in ("rounds_optimal", "rounds")
    )
    return "\n".join(
        [
            f"Means of {runs} runs, ± half a {100 * confidence:g}% interval",
            *(
                f"  {label:<28}{show(estimate(sample, runs, confidence), config.tables.digits)}"
                for label, sample in samples.items()
            ),
            f"{proven} of {rounds} rounds were proven optimal.",
        ]
    )
