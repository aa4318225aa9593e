"""A policy's run records."""

from statistics import fmean

from kpd.api.naming import AnyPolicy, named_policy
from kpd.api.runs import evaluate
from kpd.config.settings import Settings
from kpd.model.records import RunRecord


class Runs(list[RunRecord]):
    """A list that prints as a summary."""

    def __repr__(self) -> str:
        if not self:
            return "[]"
        kidneys = fmean(run["kidneys"] for run in self)
        patients = fmean(run["participants"] for run in self)
        means = f"{kidneys:,.1f} kidneys and {patients:,.1f} patients"
        return f"<{len(self)} run records, with on average {means}>"


def simulate(policy: AnyPolicy, config: Settings | None = None) -> list[RunRecord]:
    """One record for each evaluation run. Run i has the same people under every policy."""
    return Runs(evaluate(named_policy(policy, config).policy, config or Settings()))
